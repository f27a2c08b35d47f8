// The steps that spread a request over a group, run parts of it side by side, or guard it.
#include <fmt/core.h>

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

Formula RouteBuilder::member_at(graph::DeviceId group, check::TermId index, const Request& request) {
  const graph::Device& device = context_.graph.devices[group];
  return {evaluation(request, "any " + device.name).lower(index), Role::Member, context_.term(index).span,
          static_cast<double>(device.members)};
}

std::pair<ExprId, std::optional<graph::Balance>> RouteBuilder::any_member(graph::DeviceId group,
                                                                          std::optional<check::TermId> policy,
                                                                          Span span, const Request& request) {
  if (context_.broken_devices.contains(group)) throw Abandon();
  const graph::Device& device = context_.graph.devices[group];
  const double last = device.members - 1;
  const Word by = policy ? Evaluation(context_, request).word(*policy, "'by'") : Word::Random;
  const uint64_t own_stream = stream("any " + device.name);
  Evaluation choice(context_, request, own_stream);
  if (by == Word::Random) return {choice.draw({.family = graph::Family::Integer, .high = last}, span), std::nullopt};
  if (by == Word::Hash) {
    const ExprId key = choice.field(check::fields::key, span);
    return {build_.binary(graph::Op::Hash, key, build_.constant(device.members)), std::nullopt};
  }
  graph::Balance balance{group, graph::Policy::RoundRobin, counter(0, last), graph::StreamKey{own_stream}, {}};
  if (by != Word::RoundRobin) balance.policy = by == Word::Fewest ? graph::Policy::Fewest : graph::Policy::TwoChoices;
  return {balance.index, balance};
}

NodeId RouteBuilder::lower(const check::Any& any, Span span, const Request& request, NodeId next) {
  auto [member, balance] = any_member(any.group, any.policy, span, request);
  Request inside = request;
  const ExprId index = inside.indices[any.index] = balance ? member : build_.variable(member);
  const NodeId body = path(any.body, inside, next);
  if (!balance) return add(graph::Assign{"member", index, {member, Role::Number, span}, body}, span);
  balance->next = body;
  return add(*balance, span);
}

NodeId RouteBuilder::lower(const check::Fork& fork, Span span, const Request& request, NodeId next) {
  graph::Fork result{.arms = {}, .cancel = is_set(fork.cancel, request), .next = next};
  Request inside = request;
  if (fork.group) {
    if (context_.broken_devices.contains(*fork.group)) throw Abandon();
    result.copies = context_.graph.devices[*fork.group].members;
    result.index = inside.indices[fork.index] = counter(0, result.copies - 1);
  }
  // Each arm has its own Join, so that arms which name the same path do not share their random numbers.
  for (const check::Path& arm : fork.arms) result.arms.push_back(path(arm, inside, add(graph::Join{next}, span)));
  const auto all = static_cast<double>(result.branches());
  result.wait = static_cast<uint32_t>(
      fork.wait ? Evaluation(context_, request).fixed(*fork.wait, "'wait'", Allowed::count(1, all)) : all);
  return add(result, span);
}

NodeId RouteBuilder::lower(const check::Hold& hold, Span span, const Request& request, NodeId next) {
  if (context_.broken_devices.contains(hold.pool)) throw Abandon();
  const graph::Device& pool = context_.graph.devices[hold.pool];
  const auto size = static_cast<double>(std::get<graph::Pool>(pool.kind).tokens);
  Formula tokens{build_.constant(1), Role::Tokens, span, size};
  if (hold.tokens) {
    tokens.expr =
        evaluation(request, "hold " + pool.name)
            .bounded(*hold.tokens, fmt::format("the tokens taken from '{}'", pool.name), Allowed::count(1, size));
    tokens.span = context_.term(*hold.tokens).span;
  }
  const Formula member =
      hold.member ? member_at(hold.pool, *hold.member, request) : Formula{build_.constant(0), Role::Member, span};
  return add(graph::Hold{hold.pool, member, tokens, path(hold.body, request, add(graph::Release{next}, span)), next},
             span);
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
  graph::Timeout result{
      path(timeout.body, request, add(graph::Join{next}, span)),
      time(timeout.time, "timeout"),
      timeout.backoff ? time(*timeout.backoff, "backoff") : Formula{build_.constant(0), Role::Time, span},
      attempt,
      static_cast<uint32_t>(retries),
      is_set(timeout.cancel, request),
      next};
  if (timeout.fallback) result.fallback = path(*timeout.fallback, request, next);
  return add(result, span);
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
