#include "runtime/solvers/network/pools_as_queues.hpp"

#include <algorithm>

#include "runtime/graph/builder.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::solvers {
namespace {

/// The steps of the hold's body, if it takes one token and they are only pauses.
std::optional<std::vector<graph::NodeId>> pauses_in(const graph::Graph& graph, const graph::Hold& hold) {
  if (graph::constant_value(graph.exprs, hold.tokens.expr) != 1) return std::nullopt;
  std::vector<graph::NodeId> body{hold.body};
  while (!std::holds_alternative<graph::Release>(graph.nodes[body.back()].step)) {
    const graph::Node& node = graph.nodes[body.back()];
    const bool only_pauses =
        std::holds_alternative<graph::Sleep>(node.step) || std::holds_alternative<graph::Label>(node.step);
    if (!only_pauses || body.size() > graph.nodes.size()) return std::nullopt;
    body.push_back(successors(node).front());
  }
  return body;
}

bool is_a_queue(const graph::Graph& graph, graph::DeviceId id) {
  const auto* pool = std::get_if<graph::Pool>(&graph.devices[id].kind);
  if (pool == nullptr || pool->level || pool->capacity.value_or(pool->tokens) < pool->tokens) return false;
  if (pool->discipline == graph::Discipline::Fcfs && !pool->capacity && !pool->abandons && !pool->keep_warm)
    return false;
  return std::ranges::all_of(graph.nodes, [&](const graph::Node& node) {
    return device_of(node) != id || pauses_in(graph, std::get<graph::Hold>(node.step));
  });
}

void rewrite(const graph::Graph& original, graph::DeviceId id, graph::Graph& graph) {
  const auto& pool = std::get<graph::Pool>(original.devices[id].kind);
  graph.devices[id].kind = graph::Queue{
      .discipline = pool.discipline, .servers = pool.tokens, .capacity = pool.capacity, .abandons = pool.abandons};
  for (const graph::NodeId at : original.nodes.ids()) {
    if (device_of(original.nodes[at]) != id) continue;
    const auto& hold = std::get<graph::Hold>(original.nodes[at].step);
    graph::ExprBuilder build(graph.exprs);
    std::optional<graph::Formula> time;
    for (const graph::NodeId inner : pauses_in(original, hold).value_or(std::vector<graph::NodeId>())) {
      if (const auto* sleep = std::get_if<graph::Sleep>(&original.nodes[inner].step))
        time = {time ? build.add(time->expr, sleep->time.expr) : sleep->time.expr, graph::Role::Time, sleep->time.span};
      graph.nodes[inner].step = graph::Label{"", hold.next};
    }
    graph::Visit visit{
        id,        hold.member,   time.value_or(graph::Formula{build.constant(0), graph::Role::Time, {}}),
        hold.next, hold.priority, hold.given};
    if (stays_warm(pool)) visit.given.erase(graph::Given::Startup);
    graph.nodes[at].step = visit;
  }
}

}  // namespace

std::optional<graph::Graph> with_pools_as_queues(const graph::Graph& graph) {
  std::optional<graph::Graph> rewritten;
  for (const graph::DeviceId id : graph.devices.ids()) {
    if (!is_a_queue(graph, id)) continue;
    if (!rewritten) rewritten = graph;
    rewrite(graph, id, *rewritten);
  }
  return rewritten;
}

}  // namespace headway::solvers
