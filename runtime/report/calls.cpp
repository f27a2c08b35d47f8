#include "runtime/report/calls.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "runtime/graph/nesting.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/outline.hpp"

namespace headway::report {
namespace {

using results::Subject;

/// For each caller its callees, and whether it never waits for them.
using Links = std::map<Subject, std::map<Subject, bool>>;

/// A part is drawn in its component's box, unless it is a component itself.
Subject box_of(const graph::Graph& graph, graph::DeviceId id) {
  const graph::Device& device = graph.devices[id];
  return {is_component(device) ? id : owner_of(device).value_or(id)};
}

/// A step is called by the innermost component or named path that it is in, or else by its workload.
Links links_by_nesting(const graph::Graph& graph) {
  const graph::Nesting nesting = nesting_of(graph);
  std::map<graph::NodeId, std::vector<graph::NodeId>> calls_of_body;
  for (const graph::NodeId id : graph.nodes.ids()) {
    if (const auto* call = std::get_if<graph::Call>(&graph.nodes[id].step)) calls_of_body[call->body].push_back(id);
  }
  Links links;
  for (const graph::NodeId id : graph.nodes.ids()) {
    const std::optional<graph::DeviceId> device = device_of(graph.nodes[id]);
    if (!device) continue;
    const auto link = [&, callee = box_of(graph, *device)](const Subject& caller, bool is_async) {
      if (callee != caller) links[caller].try_emplace(callee, true).first->second &= is_async;
    };
    std::set<std::pair<graph::NodeId, bool>> seen;
    for (std::vector<std::pair<graph::NodeId, bool>> open{{id, false}}; !open.empty();) {
      const auto [inner, is_async] = open.back();
      open.pop_back();
      if (!seen.emplace(inner, is_async).second) continue;
      const auto* block = nesting[inner] ? &graph.nodes[*nesting[inner]].step : nullptr;
      if (block == nullptr) {
        link({.workload = graph.nodes[inner].workload}, is_async);
      } else if (const auto* enter = std::get_if<graph::Enter>(block)) {
        link(box_of(graph, enter->region), is_async);
      } else if (const auto* call = std::get_if<graph::Call>(block)) {
        for (const graph::NodeId each : calls_of_body[call->body]) open.emplace_back(each, is_async);
      } else {
        open.emplace_back(*nesting[inner], is_async || std::holds_alternative<graph::Async>(*block));
      }
    }
  }
  return links;
}

/// From each device to those that a request can meet next, looking past those to skip.
Links links_by_sequence(const graph::Graph& graph, const std::set<Subject>& skipped) {
  std::map<Subject, std::vector<graph::NodeId>> starts;
  for (const graph::WorkloadId id : reported_workloads(graph)) starts[{.workload = id}] = {graph.workloads[id].entry};
  for (const graph::Node& node : graph.nodes) {
    const std::optional<graph::DeviceId> device = device_of(node);
    if (device && !skipped.contains({device}))
      std::ranges::copy(successors(node), std::back_inserter(starts[{device}]));
  }
  Links links;
  for (auto& [from, open] : starts) {
    for (std::set<graph::NodeId> seen; !open.empty();) {
      const graph::NodeId id = open.back();
      open.pop_back();
      if (!seen.insert(id).second) continue;
      const Subject met{device_of(graph.nodes[id])};
      if (met.device && met != from) links[from][met] = false;
      if (!met.device || skipped.contains(met))
        std::ranges::copy(successors(graph.nodes[id]), std::back_inserter(open));
    }
  }
  return links;
}

std::map<Subject, std::vector<Subject>> callers_in(const Links& links) {
  std::map<Subject, std::vector<Subject>> callers;
  for (const auto& [caller, callees] : links) {
    for (const auto& [callee, is_async] : callees) callers[callee].push_back(caller);
  }
  return callers;
}

/// A delay that several use is a network or the like. Anything else must be used by many, and call nothing itself.
std::set<Subject> widely_used(const graph::Graph& graph, const Links& links, bool is_sequence) {
  std::set<Subject> found;
  for (const auto& [callee, callers] : callers_in(links)) {
    const graph::Device& device = graph.devices[*callee.device];
    const bool is_delay = facts_of(device).is_unlimited && !is_region(device);
    const size_t onward = links.contains(callee) ? links.at(callee).size() : 0;
    const bool is_hub = callers.size() >= std::max<size_t>(8, links.size() / 3) && onward == 0;
    if (is_sequence ? is_delay && callers.size() >= 3 && onward >= 3 : is_hub || (is_delay && callers.size() >= 3))
      found.insert(callee);
  }
  return found;
}

/// For each callee that is drawn inside a path's box, that path: its own devices, and a component that is all it calls.
std::map<Subject, Subject> merge_into_paths(const graph::Graph& graph, const Links& links) {
  std::map<Subject, Subject> hosts;
  for (const auto& [callee, callers] : callers_in(links)) {
    const Subject& caller = callers.front();
    if (callers.size() > 1 || !caller.device || !is_path(graph.devices[*caller.device])) continue;
    const graph::Device& device = graph.devices[*callee.device];
    if (!is_region(device) || (is_component(device) && links.at(caller).size() == 1)) hosts[callee] = caller;
  }
  return hosts;
}

}  // namespace

Calls calls_in(const graph::Graph& graph) {
  Calls calls{.is_sequence = std::ranges::none_of(graph.devices, is_region)};
  Links links = calls.is_sequence ? links_by_sequence(graph, {}) : links_by_nesting(graph);
  const std::set<Subject> shared = widely_used(graph, links, calls.is_sequence);
  const std::map<Subject, std::vector<Subject>> callers = callers_in(links);
  if (calls.is_sequence) links = links_by_sequence(graph, shared);
  for (auto& [caller, callees] : links)
    std::erase_if(callees, [&](const auto& link) { return shared.contains(link.first); });
  const std::map<Subject, Subject> hosts = merge_into_paths(graph, links);

  std::map<Subject, size_t> places;
  const auto place_of = [&](const Subject& subject) {
    const Subject& host = hosts.contains(subject) ? hosts.at(subject) : subject;
    const auto [place, is_new] = places.try_emplace(host, calls.boxes.size());
    if (is_new) calls.boxes.push_back({{host}, shared.contains(host) ? callers.at(host) : std::vector<Subject>()});
    return place->second;
  };
  const auto put = [&](const Subject& subject, const Subject& box) {
    std::vector<Subject>& subjects = calls.boxes[place_of(box)].subjects;
    if (subject != subjects.front()) subjects.push_back(subject);
  };
  for (const graph::WorkloadId id : reported_workloads(graph)) place_of({.workload = id});
  for (const auto [id, depth] : outline_of(graph, [](graph::DeviceId) { return 0; })) put({id}, box_of(graph, id));
  for (const graph::DeviceId id : graph.devices.ids()) {
    if (is_path(graph.devices[id])) put({id}, box_of(graph, id));
  }

  std::map<std::pair<size_t, size_t>, bool> arrows;
  for (const auto& [caller, callees] : links) {
    for (const auto& [callee, is_async] : callees)
      arrows.try_emplace({place_of(caller), place_of(callee)}, true).first->second &= is_async;
  }
  for (const auto& [ends, is_async] : arrows) {
    if (ends.first != ends.second) calls.arrows.push_back({ends.first, ends.second, is_async});
  }
  return calls;
}

}  // namespace headway::report
