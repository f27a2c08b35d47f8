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
  using Action = decltype(CheckedStep::action);
  struct Form;
  static const std::vector<Form>& forms();

  Action action(const syntax::WrittenStep& step);
  Action place(const syntax::WrittenStep& step, const Place& meaning);
  /// Reports the fault, and gives the step that stands in for the faulty one.
  Skip malformed(Span span, std::string message, std::string advice = "");
  bool is_well_formed(const syntax::WrittenStep& step, const Form& form);

  Action skip(const syntax::WrittenStep& step);
  Action sleep(const syntax::WrittenStep& step);
  Action choose(const syntax::WrittenStep& step);
  Action branch(const syntax::WrittenStep& step, syntax::ExprId condition);
  Action repeat(const syntax::WrittenStep& step);
  Action with(const syntax::WrittenStep& step);
  Action lookup(const syntax::WrittenStep& step);
  Action visit(const syntax::WrittenStep& step, Visit target, std::span<const syntax::Argument> arguments);

  // In service_steps.cpp.
  struct GroupUse;
  Action any(const syntax::WrittenStep& step);
  Action all(const syntax::WrittenStep& step);
  Action fork(const syntax::WrittenStep& step);
  Action hold(const syntax::WrittenStep& step);
  Action timeout(const syntax::WrittenStep& step);
  Action hedge(const syntax::WrittenStep& step);
  Action async(const syntax::WrittenStep& step);
  std::optional<GroupUse> group_use(const syntax::WrittenStep& step, std::span<const ParameterSpec> parameters);
  /// The step's block, in which its alias stands for the index.
  Path indexed_body(const syntax::WrittenStep& step, TermId index);
  /// A value for each parameter that has an argument, which may depend on the request; a time also on `in_times`.
  std::vector<std::optional<TermId>> values(const syntax::WrittenStep& step, std::span<const ParameterSpec> parameters,
                                            std::span<const std::optional<syntax::ExprId>> bound,
                                            Variables in_times = {});

  static std::span<const syntax::Argument> arguments_of(const syntax::WrittenStep& step);
  /// With the indices of the enclosing blocks in scope.
  TermId expression(syntax::ExprId expr, Words words = {});
  /// The index of `device[subscript]`; false after reporting that it is missing or out of place.
  bool take_index(DeviceId device, const syntax::Name& name, std::optional<syntax::ExprId> subscript,
                  std::optional<TermId>& index);

  Path body(const std::optional<syntax::Block>& block);
  TermId value(syntax::ExprId expr, const Type& type, std::string_view what);
  std::optional<TermId> only_argument(const syntax::WrittenStep& step, const ParameterSpec& parameter);
  /// Those that have a name which is among `names`, and that no earlier one has.
  std::vector<syntax::Property> named(std::span<const syntax::Argument> arguments,
                                      const std::vector<std::string>& names, std::string_view owner);
  FieldSettings request(const std::vector<syntax::Property>& arguments);

  Context& context_;
  ExpressionChecker& expressions_;
  const Lineages& lineages_;
  /// From the outermost block in.
  std::vector<std::pair<std::string, TermId>> indices_;
};

/// Those of the properties that set fields, in the order of the fields. Reports both `op` and `writes` being given.
FieldSettings field_settings(Context& context, const Properties& properties);

}  // namespace headway::check
