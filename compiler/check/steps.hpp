#pragma once

#include <tuple>

#include "compiler/check/surroundings.hpp"

namespace headway::check {

struct StepUsage {
  std::string_view name;
  std::string_view usage;
  std::string_view help;
};

/// Gives the steps of routes their meaning. A path is checked once for each set of arguments that it is given, and a
/// component's once for each way of naming the member.
class StepChecker {
 public:
  StepChecker(Context& context, ExpressionChecker& expressions, DeviceChecker& devices)
      : context_(context), expressions_(expressions), devices_(devices) {}

  /// The paths of the model's own topology.
  void check_named_paths();
  Path check(const syntax::Path& path);
  /// Adds the workload of an `every` route, which may stand in a layer of a component.
  void check_every(const syntax::Route& route, const Build* component = nullptr, size_t layer = 0);
  void check_routes_of_components();
  /// Checks the paths that the others have led to, and what can only be judged after all of them.
  void finish();
  /// Of the built-in steps, for help.
  static std::vector<StepUsage> usages();

 private:
  using Action = decltype(CheckedStep::action);
  using Arguments = std::span<const syntax::Argument>;
  struct Form;
  static const std::vector<Form>& forms();

  Action action(const syntax::WrittenStep& step);
  StepId add(Action action, Span span) { return context_.model.steps.add({std::move(action), span}); }
  /// Reports the fault, and gives the step that stands in for the faulty one.
  Skip malformed(Span span, std::string message, std::string advice = "");
  bool is_well_formed(const syntax::WrittenStep& step, const Form& form);
  Skip unknown_step(const syntax::WrittenStep& step);

  Action skip(const syntax::WrittenStep& step);
  Action sleep(const syntax::WrittenStep& step);
  Action choose(const syntax::WrittenStep& step);
  Action branch(const syntax::WrittenStep& step, syntax::ExprId condition);
  Action repeat(const syntax::WrittenStep& step);
  Action with(const syntax::WrittenStep& step);
  Action lookup(const syntax::WrittenStep& step);
  void check_locals();

  static Arguments arguments_of(const syntax::WrittenStep& step);
  /// Runs the action as if the step that is being checked stood there.
  template <class Work>
  auto in(const Surroundings& where, Work work) {
    const Surroundings* before = std::exchange(here_, &where);
    auto result = work();
    here_ = before;
    return result;
  }
  TermId expression(syntax::ExprId expr, Words words = {});
  TermId add_local(const Type& type, Span span);
  Path body(const std::optional<syntax::Block>& block);
  TermId value(syntax::ExprId expr, const Type& type, std::string_view what);
  std::optional<TermId> only_argument(const syntax::WrittenStep& step, const ParameterSpec& parameter);
  /// Those that have a name which is among `names`, and that no earlier one has.
  std::vector<syntax::Property> named(Arguments arguments, const std::vector<std::string>& names,
                                      std::string_view owner);
  /// What `with` and a visit's arguments can set for the request, as seen from this step.
  std::vector<std::string> carried_names(const syntax::WrittenStep& step);
  FieldSettings request(const std::vector<syntax::Property>& arguments);

  // In places.cpp.
  struct Located {
    const Build* device;
    Target target;
    /// The visit to it whose block the name stands in.
    const Inside* visited = nullptr;
    /// Then one device is a group of one.
    bool is_parameter = false;
  };
  struct Callee {
    const syntax::Route* route;
    /// One of the model's own topology, or else one of a component.
    std::optional<PathId> declared{};
    std::optional<Located> component{};
    size_t layer = 0;
  };
  /// After an error, or for an argument that is not known.
  struct Nothing {};
  using Meaning = std::variant<Nothing, Located, Callee, WorkloadId>;
  using Segments = std::span<const syntax::Segment>;

  /// Reports nothing about a name that the surroundings and the model lack.
  std::optional<Meaning> find_place(const syntax::Name& name);
  /// The device that the name stands for, if it plainly is one. It reports nothing.
  const Build* peek(const syntax::Name& name, const Surroundings& where) const;
  Meaning resolve(Segments segments);
  Meaning resolve(syntax::ExprId expr);
  static Meaning part_of(const Located& component, const std::string& name);
  Meaning part_of(Meaning owner, const syntax::Name& owner_name, const syntax::Name& name);
  Meaning member_of(Meaning group, const syntax::Segment& segment);
  /// Gives nothing after an error, also if it is no device.
  std::optional<Located> device_at(syntax::ExprId expr);
  std::optional<NamedPlace> place_in_expression(Segments segments);
  /// Reports a group of which no member is named.
  bool is_one_member(const Located& at, const syntax::Name& name);

  // In visits.cpp.
  struct VisitArguments;
  Action place(const syntax::WrittenStep& step, const Meaning& meaning);
  /// Of one member, unless the visit picks it.
  Action visit(const syntax::WrittenStep& step, const Located& at, Visit result, Arguments arguments);
  Action enter(const syntax::WrittenStep& step, const Located& at, const VisitArguments& given);
  VisitArguments visit_arguments(const syntax::WrittenStep& step, const Located& at, Arguments arguments);
  /// The step must set the locals that this adds.
  const Inside& inside(const Located& at, With& step);
  Action with_locals(With step, Action inner, Span span);

  // In named_paths.cpp.
  struct Unchecked {
    PathId id;
    std::variant<const syntax::Route*, const GivenBlock*> text;
    Surroundings where;
  };
  /// How a path came to be checked with its arguments.
  struct Lead {
    const syntax::Route* route;
    std::optional<DeviceId> component;
    const Lead* parent;
  };
  using Given = std::vector<Argument*>;
  using PathKey = std::tuple<const syntax::Route*, const Inside*, Given, GivenBlock*>;
  using ArgumentKey = std::tuple<syntax::ExprId, std::vector<Surroundings::Binding>, std::vector<const Inside*>,
                                 const Inside*, GivenBlock*>;

  Action follow(const syntax::WrittenStep& step, const Callee& callee);
  Action own_body(const syntax::WrittenStep& step);
  std::optional<Given> bind(const syntax::WrittenStep& step, const syntax::Route& route);
  Argument* argument(syntax::ExprId expr, const Surroundings& where);
  void gather(syntax::ExprId expr, const Surroundings& from, Surroundings& needed) const;
  TermId value_of(Argument& argument, Span use);
  /// Null if the step has none.
  GivenBlock* block_of(const syntax::WrittenStep& step);
  /// What `body` stands for here, in the visits that this step is in. Null if it stands for nothing.
  GivenBlock* body_here();
  Action instance(const PathKey& key, size_t layer, const syntax::Name& use);
  static bool grows_for_ever(const Lead& origin);
  void check_instances();
  void report_idle_blocks();

  // In control_steps.cpp.
  Action set(const syntax::WrittenStep& step);
  Action fail(const syntax::WrittenStep& step);
  Action attempt(const syntax::WrittenStep& step);
  /// Each member in turn, with a new local for each index.
  Target every_member(const Build& component);

  // In service_steps.cpp.
  struct GroupUse;
  Action any(const syntax::WrittenStep& step);
  Action all(const syntax::WrittenStep& step);
  Action fork(const syntax::WrittenStep& step);
  Action hold(const syntax::WrittenStep& step);
  Action timeout(const syntax::WrittenStep& step);
  Action hedge(const syntax::WrittenStep& step);
  Action async(const syntax::WrittenStep& step);
  Action batch(const syntax::WrittenStep& step);
  std::optional<GroupUse> group_use(const syntax::WrittenStep& step, std::span<const ParameterSpec> parameters);
  /// What is done for the member that `any` or `all` has picked.
  Path for_member(const syntax::WrittenStep& step, const GroupUse& use);
  /// A value for each parameter that has an argument, which may depend on the request; a time also on `in_times`.
  std::vector<std::optional<TermId>> values(const syntax::WrittenStep& step, std::span<const ParameterSpec> parameters,
                                            std::span<const std::optional<syntax::ExprId>> bound);

  Context& context_;
  ExpressionChecker& expressions_;
  DeviceChecker& devices_;
  const Surroundings top_;
  const Surroundings* here_ = &top_;
  /// In an expression, a part of a group stands for that part of all its members.
  bool allows_whole_groups_ = false;

  std::map<std::pair<const Build*, std::vector<TermId>>, Inside> insides_;
  std::map<std::pair<const Build*, std::map<std::string, Argument*>>, const Build*> overridden_;
  std::map<ArgumentKey, Argument> arguments_;
  Argument unknown_;
  std::map<PathKey, PathId> instances_;
  std::map<PathId, Lead> origins_;
  std::map<std::string, PathId> subjects_;
  std::map<std::string, size_t> periodic_counts_;
  std::deque<Unchecked> unchecked_;
  std::deque<GivenBlock> blocks_;
  std::map<std::pair<const GivenBlock*, std::vector<const Inside*>>, GivenBlock> blocks_in_visits_;
  /// The variables that `with` has made, and the places of those that have been read.
  std::map<TermId, syntax::Name> made_;
  std::set<Span> read_;
};

/// Those of the properties that set fields, in the order of the fields. Reports both `op` and `writes` being given.
FieldSettings field_settings(Context& context, const Properties& properties);

}  // namespace headway::check
