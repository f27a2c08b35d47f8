#pragma once

#include "compiler/check/instance.hpp"

namespace headway::check {

/// Gives the steps of routes their meaning. The devices must have been checked.
class StepChecker {
 public:
  using Lineages = IdVector<DeviceId, std::optional<Lineage>>;

  StepChecker(Context& context, ExpressionChecker& expressions, const Lineages& lineages)
      : context_(context), expressions_(expressions), lineages_(lineages) {}

  Path check(const syntax::Path& path);

 private:
  using Action = decltype(Step::action);
  struct Form;
  static const std::vector<Form>& forms();

  Action action(const syntax::Step& step);
  Action place(const syntax::Step& step, const Place& meaning);
  bool is_well_formed(const syntax::Step& step, const Form& form);

  Action skip(const syntax::Step& step);
  Action sleep(const syntax::Step& step);
  Action choose(const syntax::Step& step);
  Action branch(const syntax::Step& step, syntax::ExprId condition);
  Action repeat(const syntax::Step& step);
  Action with(const syntax::Step& step);
  Action lookup(const syntax::Step& step);
  Action any(const syntax::Step& step);
  Action visit(const syntax::Step& step, Visit target, std::span<const syntax::Argument> arguments);

  Path body(const std::optional<syntax::Block>& block);
  TermId value(syntax::ExprId expr, const Type& type, std::string_view what);
  std::optional<TermId> only_argument(const syntax::Step& step, const ParameterSpec& parameter);
  /// Those that have a name which is among `names`, and that no earlier one has.
  std::vector<syntax::Property> named(std::span<const syntax::Argument> arguments,
                                      const std::vector<std::string>& names, std::string_view owner);
  Properties request(const std::vector<syntax::Property>& arguments);

  Context& context_;
  ExpressionChecker& expressions_;
  const Lineages& lineages_;
};

/// Reports a request that is given both `op` and `writes`.
void check_one_operation(Context& context, const Properties& request);

}  // namespace headway::check
