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
  Located group;
  /// Of the parameters after the group.
  std::vector<std::optional<TermId>> options;
  std::vector<syntax::Argument> for_visit;
  TermId index;

  /// Through a parameter, one device or one member is a group of one.
  bool has_choice() const { return group.device->is_group() && !group.target.index; }
};

std::vector<std::optional<TermId>> StepChecker::values(const syntax::WrittenStep& step,
                                                       std::span<const ParameterSpec> parameters,
                                                       std::span<const std::optional<syntax::ExprId>> bound) {
  std::vector<std::optional<TermId>> terms(parameters.size());
  for (size_t i = 0; i < terms.size(); ++i) {
    const std::optional<syntax::ExprId> argument = bound[i];
    if (!argument) continue;
    const Type& type = parameters[i].type;
    const std::string what = fmt::format("'{}' of {}()", parameters[i].name, step.name.text);
    terms[i] = expect_value(context_, expression(*argument, type.words), type, what, per_visit);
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
  const syntax::ExprId named = bound->front().value_or(syntax::ExprId());
  const std::optional<Located> group = device_at(named);
  if (!group) return std::nullopt;
  GroupUse use{*group, std::move(options), std::move(for_visit),
               add_local(types::plain, step.alias.value_or(step.name).span)};
  if (!use.has_choice() && !group->is_parameter) {
    const std::string name(context_.sources.text(context_.tree.exprs[named].span));
    malformed(step.alias ? step.name.span : step.span, fmt::format("'{}' is one device, not a group", name),
              group->target.index ? "" : fmt::format("a group is declared as 'device {}[4] : ...'", name));
  }
  return use;
}

Path StepChecker::for_member(const syntax::WrittenStep& step, const GroupUse& use) {
  if (!step.alias) {
    Located member = use.group;
    if (use.has_choice()) member.target.index = use.index;
    return {add(visit(step, member, {}, use.for_visit), step.block ? step.name.span : step.span)};
  }
  Surroundings block = *here_;
  block.names.push_back(
      {step.alias->text,
       use.has_choice() ? use.index
                        : context_.add({.kind = TermKind::Number, .type = types::plain, .span = step.alias->span})});
  return in(block, [&] { return body(step.block); });
}

StepChecker::Action StepChecker::any(const syntax::WrittenStep& step) {
  constexpr Type policies = types::one_of({Word::Random, Word::RoundRobin, Word::Fewest, Word::TwoChoices, Word::Hash});
  constexpr std::array parameters{ParameterSpec{"group"}, optional("by", policies)};
  const std::optional<GroupUse> use = group_use(step, parameters);
  if (!use) return Skip{};
  if (!use->has_choice()) return With{{}, for_member(step, *use)};
  if (step.alias || use->group.device->is_component())
    return Any{use->group.target, use->options[0], use->index, for_member(step, *use)};
  return visit(step, use->group, {.target = {}, .is_any = true, .policy = use->options[0]}, use->for_visit);
}

StepChecker::Action StepChecker::all(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"group"}, wait, cancel};
  const std::optional<GroupUse> use = group_use(step, parameters);
  if (!use) return Skip{};
  const auto group = use->has_choice() ? std::optional(use->group.target) : std::nullopt;
  return Fork{{for_member(step, *use)}, use->options[0], use->options[1], std::nullopt, group, use->index};
}

StepChecker::Action StepChecker::fork(const syntax::WrittenStep& step) {
  constexpr std::array parameters{wait, cancel, optional("copies", types::plain)};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const auto options = values(step, parameters, *bound);
  Fork result{{}, options[0], options[1], options[2]};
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
  const std::optional<Located> pool = device_at(named);
  Hold result{pool ? pool->target : Target(),
              values(step, std::span(parameters).subspan(1), std::span(*bound).subspan(1))[0], body(step.block)};
  if (!pool) return Skip{};
  if (context_.model.devices[pool->target.device].kind->use != devices::Use::Hold) {
    return malformed(expr.span, fmt::format("'{}' is not a pool", expr.name.text),
                     "a pool is declared as 'device NAME : pool { tokens = 10 }'");
  }
  result.properties = pool->device->properties;
  return is_one_member(*pool, expr.name) ? Action(result) : Skip{};
}

StepChecker::Action StepChecker::timeout(const syntax::WrittenStep& step) {
  constexpr std::array parameters{ParameterSpec{"time", Fit::Exactly, types::time}, optional("retries", types::plain),
                                  optional("backoff", types::time), cancel};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return Skip{};
  const bool followed = context_.model.follows_attempts;
  const auto options = values(step, parameters, *bound);
  context_.model.follows_attempts = followed;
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

StepChecker::Action StepChecker::batch(const syntax::WrittenStep& step) {
  const ParameterSpec parameter{"batcher"};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), {&parameter, 1});
  if (!bound) return Skip{};
  const syntax::ExprId named = bound->front().value_or(syntax::ExprId());
  const syntax::Expr& expr = context_.tree.exprs[named];
  const std::optional<Located> batcher = device_at(named);
  const Batch result{batcher ? batcher->target : Target(), body(step.block)};
  if (!batcher) return Skip{};
  if (context_.model.devices[batcher->target.device].kind->use != devices::Use::Batch) {
    return malformed(expr.span, fmt::format("'{}' is not a batcher", expr.name.text),
                     "a batcher is declared as 'device NAME : batcher { limit = 100 }'");
  }
  return is_one_member(*batcher, expr.name) ? Action(result) : Skip{};
}

}  // namespace headway::check
