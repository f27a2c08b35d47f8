#include "compiler/lower/live_values.hpp"

#include <fmt/core.h>

#include "compiler/lower/metrics.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

/// Members that follow each other.
struct Members {
  graph::ExprId first;
  uint32_t count;
};

const graph::Device& lowered_device(Context& context, graph::DeviceId id, Span span) {
  if (context.broken_devices.contains(id)) throw Abandon();
  if (id.index >= context.graph.devices.size())
    context.fail(Problem::NotFixed, span, "this changes during a run, but is used where a value must be fixed");
  return context.graph.devices[id];
}

Members members_of(Evaluation& evaluation, const check::Target& target, Span span);

Members members_of_owner(Evaluation& evaluation, const check::Target& target, Span span) {
  Context& context = evaluation.context();
  if (target.owner) return members_of(evaluation, *target.owner, span);
  const std::optional<graph::DeviceId> owner = context.model.devices[target.device].owner;
  if (!owner || !lowered_device(context, *owner, span).is_group) return {context.build.constant(0), 1};
  const auto member = evaluation.request().members.find(*owner);
  if (member != evaluation.request().members.end()) return members_of(evaluation, *member->second, span);
  if (const std::optional<graph::ExprId> own = evaluation.own_member_of(*owner)) return {*own, 1};
  context.fail(Problem::NotFixed, span,
               fmt::format("this differs among the members of '{}', but is used where all share one value",
                           context.model.devices[*owner].name));
}

Members members_of(Evaluation& evaluation, const check::Target& target, Span span) {
  Context& context = evaluation.context();
  graph::ExprBuilder& build = context.build;
  const Members owners = members_of_owner(evaluation, target, span);
  const bool is_single = !context.model.devices[target.device].members;
  const uint32_t each = is_single ? 1 : lowered_device(context, target.device, span).each();
  const graph::ExprId first = build.multiply(owners.first, build.constant(each));
  if (!target.index) return {first, owners.count * each};
  if (owners.count > 1)
    context.fail(Problem::MalformedStep, span, "this names a member of a part, but not of its component");
  const graph::ExprId index = evaluation.bounded(*target.index, "this index", Allowed::count(0, each - 1));
  if (graph::constant_value(context.graph.exprs, index)) return {build.add(first, index), 1};
  const auto row = static_cast<uint32_t>(context.graph.indices.size());
  context.graph.indices.push_back(
      {index, graph::Role::Member, context.term(*target.index).span, static_cast<double>(each)});
  return {build.add(first, build.live(graph::Op::Index, row, {index})), 1};
}

/// The others need a whole run, or a device's own records.
bool has_recent_value(const graph::Graph& graph, const graph::MetricKey& key) {
  using enum graph::Quantity;
  constexpr std::array lacking{TimeShare, TailShare, Headway, WorkingSet, SectorEmpty, SectorIdle, Overloaded};
  const bool is_of_parts = key.subject.device && !key.subject.part &&
                           facts_of(graph.devices[*key.subject.device]).is_only_its_parts &&
                           (key.quantity == Utilization || key.quantity == HitRatio);
  return !is_of_parts && std::ranges::count(lacking, key.quantity) == 0 && key.statistic != graph::Statistic::Max &&
         key.statistic != graph::Statistic::Sd && key.statistic.kind < graph::Statistic::Poisson;
}

graph::ExprId looked_back(Context& context, graph::Periodic& route, const graph::MetricKey& key, Span span) {
  const auto row = static_cast<size_t>(std::ranges::find(route.looks_back, key) - route.looks_back.begin());
  if (row < route.looks_back.size()) return context.recents[row];
  if (row >= limits::recent_metrics) {
    context.fail(Problem::OverLimit, span,
                 fmt::format("a route can look back on at most {} metrics, counting members",
                             format_count(limits::recent_metrics)));
  }
  route.looks_back.push_back(key);
  context.graph.named_metrics.add(key);
  return context.recents.emplace_back(
      context.build.variable(context.build.live(graph::Op::Recent, static_cast<uint32_t>(row))));
}

}  // namespace

graph::ExprId one_member(Evaluation& evaluation, const check::Target& target, Span span) {
  const Members members = members_of(evaluation, target, span);
  if (members.count == 1) return members.first;
  evaluation.context().fail(Problem::MalformedStep, span,
                            fmt::format("each member has its own '{}', so this must say whose it means",
                                        evaluation.context().model.devices[target.device].name));
}

graph::ExprId lower_state(Evaluation& evaluation, const check::Term& state) {
  const check::Target target = state.target.value_or(check::Target());
  return evaluation.context().build.live(graph::Op::Cell, target.device.index,
                                         {one_member(evaluation, target, state.span)});
}

graph::ExprId lower_count(Evaluation& evaluation, graph::Op what, const check::Term& device) {
  Context& context = evaluation.context();
  const check::Target target = device.target.value_or(check::Target());
  const check::Device& declared = context.model.devices[target.device];
  if (declared.kind->use == devices::Use::Lookup || declared.kind->use == devices::Use::Set)
    context.fail(Problem::WrongType, device.span, fmt::format("nobody spends time at a {}", declared.kind->name));
  if (what == graph::Op::Waiting && !declared.kind->has_one_line) {
    context.fail(Problem::WrongType, device.span, fmt::format("'{}' has no one waiting line", declared.name),
                 "count all who are inside with present(), or name a queue or a pool among its parts");
  }
  const Members members = members_of(evaluation, target, device.span);
  return context.build.live(what, target.device.index, {members.first, context.build.constant(members.count)});
}

graph::ExprId lower_recent(Evaluation& evaluation, const check::Term& metric) {
  Context& context = evaluation.context();
  const std::optional<graph::WorkloadId> workload = evaluation.request().workload;
  auto* route = workload ? std::get_if<graph::Periodic>(&context.graph.workloads[*workload].source) : nullptr;
  if (route == nullptr) {
    context.fail(
        Problem::MisplacedValue, metric.span,
        "recent() can only be used in a route that starts with 'every', and in paths that only such routes reach",
        "let an 'every' route keep it in a state");
  }
  graph::MetricKey key = metric_named(context, metric).value_or(graph::MetricKey());
  if (!has_recent_value(context.graph, key))
    context.fail(Problem::WrongType, metric.span, fmt::format("'{}' is not measured period by period", metric.text));
  if (!metric.target) return looked_back(context, *route, key, metric.span);
  const Members members = members_of(evaluation, *metric.target, metric.span);
  const uint32_t all = context.graph.devices[metric.target->device].members;
  if (members.count == all) return looked_back(context, *route, key, metric.span);
  if (members.count > 1)
    context.fail(Problem::MalformedStep, metric.span, "a metric is of one member or of all, but this names several");
  const std::optional<double> fixed = graph::constant_value(context.graph.exprs, members.first);
  std::vector<graph::ExprId> values;
  for (uint32_t member = 0; member < (fixed ? 1 : all); ++member) {
    key.subject.member = fixed ? static_cast<uint32_t>(*fixed) : member;
    values.push_back(looked_back(context, *route, key, metric.span));
  }
  return fixed ? values.front() : context.build.pick(members.first, values);
}

}  // namespace headway::lower
