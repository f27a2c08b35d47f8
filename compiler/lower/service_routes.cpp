// The steps that spread a request over a group, run parts of it side by side, or guard it.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "compiler/lower/route_builder.hpp"
#include "runtime/base/limits.hpp"

namespace headway::lower {

using check::Word;
using graph::ExprId;
using graph::Formula;
using graph::NodeId;
using graph::Role;

ExprId RouteBuilder::counter(double low, double high) {
  return build_.variable(build_.draw({.family = graph::Family::Integer, .low = low, .high = high}, {}));
}

bool RouteBuilder::is_set(std::optional<check::TermId> flag, const Request& request) {
  return flag && Evaluation(context_, request).fixed(*flag, "'cancel'", Allowed::any()) != 0;
}

std::pair<ExprId, std::optional<graph::Balance>> RouteBuilder::any_member(const check::Target& group,
                                                                          std::optional<check::TermId> policy,
                                                                          Span span, Change& change) {
  const graph::Device& device = device_of(group.device);
  const double last = device.each() - 1;
  const Word by = policy ? Evaluation(context_, change.request).word(*policy, "'by'") : Word::Random;
  const uint64_t own_stream = stream("any " + device.name);
  Evaluation choice(context_, change.request, own_stream);
  if (by == Word::Random && !device.active)
    return {choice.draw({.family = graph::Family::Integer, .high = last}, span), std::nullopt};
  const auto key = by == Word::Hash ? std::optional(choice.field(check::fields::key, span)) : std::nullopt;
  if (key && !device.active)
    return {build_.binary(graph::Op::Hash, *key, build_.constant(device.each())), std::nullopt};
  using graph::Policy;
  const std::map<Word, Policy> policies{{Word::Random, Policy::Random},
                                        {Word::Hash, Policy::Hash},
                                        {Word::RoundRobin, Policy::RoundRobin},
                                        {Word::Fewest, Policy::Fewest},
                                        {Word::TwoChoices, Policy::TwoChoices}};
  const ExprId index = counter(0, last);
  return {index, graph::Balance{group.device,
                                policies.at(by),
                                index,
                                graph::StreamKey{own_stream},
                                {},
                                component_around(group, span, change),
                                device.active.has_value(),
                                key}};
}

std::optional<ExprId> RouteBuilder::component_around(const check::Target& group, Span span, Change& change) {
  const graph::Device& device = device_of(group.device);
  if (!group.owner || device.each() == device.members) return std::nullopt;
  return pinned(change, "member", member_of(*group.owner, span, change.request, change));
}

NodeId RouteBuilder::lower(const check::Any& any, Span span, const Request& request, NodeId next) {
  Change change{request};
  auto [member, balance] = any_member(any.group, any.policy, span, change);
  change.request.locals[any.index] = balance ? member : pinned(change, "member", {member, Role::Number, span});
  next = path(any.body, change.request, next);
  if (balance) balance->next = next;
  return apply(change, balance ? add(*balance, span) : next);
}

void RouteBuilder::count_copies(graph::Fork& fork, check::TermId copies, const Request& request) {
  const ExprId count = evaluation(request, "copies").bounded(copies, "'copies'", Allowed::count(0, limits::copies));
  if (const auto fixed = graph::constant_value(context_.graph.exprs, count)) {
    fork.copies = static_cast<uint32_t>(*fixed);
  } else {
    fork.drawn_copies = Formula{count, Role::Copies, context_.term(copies).span};
  }
}

NodeId RouteBuilder::lower(const check::Fork& fork, Span span, const Request& request, NodeId next) {
  graph::Fork result{.arms = {}, .cancel = is_set(fork.cancel, request), .next = next};
  Request inside = request;
  Change picking{request};
  if (fork.group) {
    result.copies = device_of(fork.group->device).each();
    result.index = inside.locals[fork.index] = counter(0, result.copies - 1);
  }
  if (fork.group && device_of(fork.group->device).active) {
    result.active_of = fork.group->device;
    result.within = component_around(*fork.group, span, picking);
  }
  if (fork.copies) count_copies(result, *fork.copies, request);
  if (result.copies == 0) return next;
  // Each arm has its own Join, so that arms which name the same path do not share their random numbers.
  for (const check::Path& arm : fork.arms) result.arms.push_back(path(arm, inside, add(graph::Join{next}, span)));
  const auto all = static_cast<double>(result.branches() * (result.drawn_copies ? limits::copies : 1));
  if (all > UINT32_MAX) context_.fail(Problem::OverLimit, span, "this fork can have too many branches");
  result.wait = static_cast<uint32_t>(
      fork.wait ? Evaluation(context_, request).fixed(*fork.wait, "'wait'", Allowed::count(1, all)) : all);
  return apply(picking, add(result, span));
}

NodeId RouteBuilder::lower(const check::Hold& hold, Span span, const Request& request, NodeId next) {
  const graph::Device& pool = device_of(hold.pool.device);
  const auto size = static_cast<double>(std::get<graph::Pool>(pool.kind).tokens);
  Formula tokens{build_.constant(1), Role::Tokens, span, size};
  if (hold.tokens) {
    tokens.expr =
        evaluation(request, "hold " + pool.name)
            .bounded(*hold.tokens, fmt::format("the tokens taken from '{}'", pool.name), Allowed::count(1, size));
    tokens.span = context_.term(*hold.tokens).span;
  }
  Change picking{request};
  const Formula member = member_of(hold.pool, span, request, picking);
  const NodeId body = path(hold.body, request, add(graph::Release{next}, span));
  devices::VisitWriter writer{
      context_, request, span, stream("wait for " + pool.name), hold.properties, {hold.pool.device, {}, {}, next}};
  writer.write();
  return apply(
      picking,
      add(graph::Hold{hold.pool.device, member, tokens, body, next, writer.visit.priority, writer.visit.given}, span));
}

NodeId RouteBuilder::lower(const check::Timeout& timeout, Span span, const Request& request, NodeId next) {
  const double retries =
      timeout.retries
          ? Evaluation(context_, request).fixed(*timeout.retries, "'retries'", Allowed::count(0, limits::retries))
          : 0;
  const ExprId attempt = counter(1, std::max(1.0, retries));
  const auto time = [&](check::TermId term, std::string_view purpose) {
    return evaluation(request, purpose).with(check::Variable::Attempt, attempt).formula(term, Role::Time);
  };
  constexpr double never = 1e300;
  Request inside = request;
  if (timeout.time && context_.model.follows_attempts) inside.attempt = attempt;
  graph::Timeout result{
      path(timeout.body, inside, add(graph::Join{next}, span)),
      timeout.time ? time(*timeout.time, "timeout") : Formula{build_.constant(never), Role::Time, span},
      timeout.backoff ? time(*timeout.backoff, "backoff") : Formula{build_.constant(0), Role::Time, span},
      attempt,
      static_cast<uint32_t>(retries),
      is_set(timeout.cancel, request),
      next};
  result.has_deadline = timeout.time.has_value();
  if (timeout.fallback) result.fallback = path(*timeout.fallback, request, next);
  Change picking{request};
  result.counted = counted(picking);
  return apply(picking, add(result, span));
}

NodeId RouteBuilder::lower(const check::Hedge& hedge, Span span, const Request& request, NodeId next) {
  return add(
      graph::Hedge{path(hedge.body, request, add(graph::Join{next}, span)),
                   evaluation(request, "hedge").formula(hedge.after, Role::Time), is_set(hedge.cancel, request), next},
      span);
}

NodeId RouteBuilder::lower(const check::Async& async, Span span, const Request& request, NodeId next) {
  return add(graph::Async{path(async.body, request, add(graph::Join{}, span)), next}, span);
}

}  // namespace headway::lower
