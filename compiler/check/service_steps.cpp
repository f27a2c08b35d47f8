// The steps that spread a request over a group, run parts of it side by side, or guard it.
#include <algorithm>

#include "compiler/check/arguments.hpp"
#include "compiler/check/expectations.hpp"
#include "compiler/check/steps.hpp"

namespace headway::check {
namespace {

constexpr ParameterSpec wait = optional("wait", types::plain);
constexpr ParameterSpec cancel = optional("cancel", types::condition);

}  // namespace

struct StepChecker::GroupUse {
  DeviceId group;
  /// Of the parameters after the group.
  std::vector<std::optional<TermId>> options;
  std::vector<syntax::Argument> for_visit;
  TermId index;
};

std::vector<std::optional<TermId>> StepChecker::values(const syntax::WrittenStep& step,
                                                       std::span<const ParameterSpec> parameters,
                                                       std::span<const std::optional<syntax::ExprId>> bound,
                                                       Variables in_times) {
  std::vector<std::optional<TermId>> terms(parameters.size());
  for (size_t i = 0; i < terms.size(); ++i) {
    const std::optional<syntax::ExprId> argument = bound[i];
    if (!argument) continue;
    const Type& type = parameters[i].type;
    const std::string what = fmt::format("'{}' of {}()", parameters[i].name, step.name.text);
    const Variables available = type.dimension == dimensions::time ? request_variables | in_times : request_variables;
    terms[i] = expect_value(context_, expression(*argument, type.words), type, what, available);
  }
  return terms;
}

std::optional<StepChecker::GroupUse> StepChecker::group_use(const syntax::WrittenStep& step,
                                                            std::span<const ParameterSpec> parameters) {
  std::vector<syntax::Argument> own;
  std::vector<syntax::Argument> for_visit;
  for (const syntax::Argument& argument : arguments_of(step)) {
    const bool is_own = step.alias || !argument.name ||
                        std::ranges::count(parameters.subspan(1), argument.name->text, &ParameterSpec::name) > 0;
    (is_own ? own : for_visit).push_back(argument);
  }
  const auto bound = bind_arguments(context_, step.name, own, parameters);
  if (!bound) return std::nullopt;
  auto options = values(step, parameters.subspan(1), std::span(*bound).subspan(1));
  const std::optional<DeviceId> device = context_.device_named(bound->front().value_or(syntax::ExprId()));
  if (!device) return std::nullopt;
  if (!context_.model.devices[*device].members && lineages_[*device]) {
    const std::string& name = context_.model.devices[*device].name;
    malformed(step.alias ? step.name.span : step.span, fmt::format("'{}' is one device, not a group", name),
              fmt::format("a group is declared as 'device {}[4] : ...'", name));
  }
  return GroupUse{
      *device, std::move(options), std::move(for_visit),
      context_.add({.kind = TermKind::Index, .type = types::plain, .span = step.alias.value_or(step.name).span})};
}

Path StepChecker::indexed_body(const syntax::WrittenStep& step, TermId index) {
  indices_.emplace_back(step.alias.value_or(step.name).text, index);
  Path path = body(step.block);
  indices_.pop_back();
  return path;
}

StepChecker::Action StepChecker::any(const syntax::WrittenStep& step) {
  constexpr Type policies = types::one_of({Word::Random, Word::RoundRobin, Word::Fewest, Word::TwoChoices, Word::Hash});
  constexpr std::array parameters{ParameterSpec{"group"}, optional("by", policies)};
  const std::optional<GroupUse> use = group_use(step, parameters);
  if (!use) return Skip{};
  if (step.alias) return Any{use->group, use->options[0], use->index, indexed_body(step, use->index)};
  return visit(step, {.device = use->group, .is_any = true, .policy = use->options[0]}, use->for_visit);
}

StepChecker::Action StepChecker::all(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"group"}, wait, cancel};
  const std::optional<GroupUse> use = group_use(step, parameters);
  if (!use) return Skip{};
  const Path arm = step.alias
                       ? indexed_body(step, use->index)
                       : Path{context_.model.steps.add(
                             {visit(step, {.device = use->group, .index = use->index}, use->for_visit), step.span})};
  return Fork{{arm}, use->options[0], use->options[1], use->group, use->index};
}

StepChecker::Action StepChecker::fork(const syntax::WrittenStep& step) {
  constexpr std::array parameters{wait, cancel};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const auto options = values(step, parameters, *bound);
  Fork result{{}, options[0], options[1]};
  const syntax::Block block = step.block.value_or(syntax::Block());
  for (const syntax::Arm& arm : block.arms) result.arms.push_back(body(syntax::Block{{arm}}));
  if (result.arms.empty() && !block.broken) malformed(step.name.span, "'fork' needs at least one path");
  return result;
}

StepChecker::Action StepChecker::hold(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"pool"}, optional("tokens", types::plain)};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const syntax::ExprId named = bound->front().value_or(syntax::ExprId());
  const syntax::Expr& expr = context_.tree.exprs[named];
  const bool indexed = expr.kind == syntax::ExprKind::Member;
  const std::optional<DeviceId> pool = indexed ? context_.device_named(expr.name) : context_.device_named(named);
  Hold result{pool.value_or(DeviceId()),
              {},
              values(step, std::span(parameters).subspan(1), std::span(*bound).subspan(1))[0],
              body(step.block)};
  if (!pool || !lineages_[*pool]) return Skip{};
  if (context_.model.devices[*pool].kind->use != devices::Use::Hold) {
    return malformed(expr.span, fmt::format("'{}' is not a pool", expr.name.text),
                     "a pool is declared as 'device NAME : pool { tokens = 10 }'");
  }
  take_index(*pool, expr.name, indexed ? std::optional(expr.operands.front()) : std::nullopt, result.member);
  return result;
}

StepChecker::Action StepChecker::timeout(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"time", Fit::Exactly, types::time}, optional("retries", types::plain),
                                  optional("backoff", types::time), cancel};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const auto options = values(step, parameters, *bound, {Variable::Attempt});
  return Timeout{options[0].value_or(TermId()),
                 options[1],
                 options[2],
                 options[3],
                 body(step.block),
                 step.otherwise ? std::optional(body(step.otherwise)) : std::nullopt};
}

StepChecker::Action StepChecker::hedge(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"after", Fit::Exactly, types::time}, cancel};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const auto options = values(step, parameters, *bound);
  return Hedge{options[0].value_or(TermId()), options[1], body(step.block)};
}

StepChecker::Action StepChecker::async(const syntax::WrittenStep& step) { return Async{body(step.block)}; }

}  // namespace headway::check
