// Named paths and components.
#include <fmt/core.h>

#include "compiler/lower/route_builder.hpp"

namespace headway::lower {

using graph::NodeId;

void RouteBuilder::expand_paths() {
  while (!unexpanded_.empty()) {
    const Expansion expansion = unexpanded_.back();
    unexpanded_.pop_back();
    const auto& [id, request, next] = expansion;
    path_ = id;
    const Diagnostics::Within use(context_.diagnostics, context_.model.paths[id].uses);
    const NodeId first = path(context_.model.paths[id].path, request, next);
    std::get<graph::Label>(context_.graph.nodes[labels_[expansion]].step).next = first;
  }
}

NodeId RouteBuilder::label(const Expansion& expansion) {
  if (!labels_.contains(expansion)) {
    const check::NamedPath& named = context_.model.paths[std::get<check::PathId>(expansion)];
    labels_[expansion] = add(graph::Label{named.name, std::get<NodeId>(expansion)}, named.span);
    unexpanded_.push_back(expansion);
  }
  return labels_[expansion];
}

graph::Formula RouteBuilder::member_of(const check::NamedPath& path, Change& change) {
  if (!path.component) return {build_.constant(0), graph::Role::Member, path.span};
  return member_of(*path.component, path.span, change.request, change);
}

graph::Counted RouteBuilder::counted(Change& change) {
  const Request::Counts counts = change.request.counts;
  if (!counts.path) return {counts.is_in_path};
  const check::NamedPath& path = context_.model.paths[*counts.path];
  return {true, context_.path_regions.at(path.subject.value_or(check::PathId())), member_of(path, change)};
}

// A path that leads back to itself finds that it has been entered, and so counts once.
NodeId RouteBuilder::measured(check::PathId id, Request request, NodeId next) {
  const check::NamedPath& named = context_.model.paths[id];
  const auto region = named.subject ? context_.path_regions.find(*named.subject) : context_.path_regions.end();
  if (region == context_.path_regions.end() || request.entered.contains(id)) return label({id, request, next});
  const Expansion outside{id, request, next};
  if (const auto known = entrances_.find(outside); known != entrances_.end()) return known->second;
  Change picking{request};
  const graph::Formula member = member_of(named, picking);
  request.entered.insert(id);
  const NodeId body = label({id, request, add(graph::Leave{next}, named.span)});
  return entrances_[outside] = apply(picking, add(graph::Enter{region->second, member, body, next}, named.span));
}

Request RouteBuilder::request_inside(check::PathId id, Request request) const {
  const check::NamedPath& named = context_.model.paths[id];
  request.cycle = named.cycle;
  if (named.is_callers) request.counts = request.callers_counts.value_or(request.counts);
  if (named.is_callers || (named.subject && !named.component)) request.callers_counts.reset();
  if (named.subject) {
    if (named.component && !request.callers_counts) request.callers_counts = request.counts;
    request.counts = {true, context_.path_regions.contains(*named.subject) ? std::optional(id) : std::nullopt};
  }
  const check::Locals& counted = context_.model.paths[request.counts.path.value_or(id)].locals;
  const check::Locals& callers =
      context_.model.paths[request.callers_counts.value_or(request.counts).path.value_or(id)].locals;
  std::erase_if(request.locals, [&](const auto& local) {
    return !named.locals.contains(local.first) && !counted.contains(local.first) && !callers.contains(local.first);
  });
  if (named.locals.empty()) request.members.clear();
  if (named.component) note_members(request, &*named.component);
  return request;
}

void RouteBuilder::note_members(Request& request, const check::Target* component) const {
  for (; component != nullptr; component = component->owner.get()) {
    if (device_of(component->device).is_group) request.members[component->device] = component;
  }
}

NodeId RouteBuilder::lower(const check::Follow& follow, Span span, const Request& request, NodeId next) {
  const check::NamedPath& named = context_.model.paths[follow.path];
  const bool goes_round = request.cycle == named.cycle;
  Request inside = request_inside(follow.path, request);
  if (!goes_round) inside.entered.clear();
  if (paths_ == Paths::WrittenOut || goes_round || named.follows < 2) return measured(follow.path, inside, next);
  const auto [end, is_new] = returns_.try_emplace({follow.path, inside});
  if (is_new) end->second = add(graph::Return{}, named.span);
  return add(graph::Call{measured(follow.path, inside, end->second), end->second, next}, span);
}

NodeId RouteBuilder::lower(const check::Enter& enter, Span span, const Request& request, NodeId next) {
  const graph::DeviceId id = enter.component.device;
  const std::string& name = device_of(id).name;
  // `cart.cpu.utilization` must not be both a part's and a workload's.
  if (std::ranges::count(context_.graph.devices, name + "." + workload_.name, &graph::Device::name) > 0) {
    context_.fail(Problem::AmbiguousName, workload_.span,
                  fmt::format("the metrics '{0}.{1}' could be those of this workload or of a part of '{0}'", name,
                              workload_.name),
                  "give the workload another name");
  }
  Change picking{request};
  const graph::Formula member = member_of(enter.component, span, request, picking);
  const NodeId body = path(enter.body, request, add(graph::Leave{next}, span));
  return apply(picking, add(graph::Enter{id, member, body, next}, span));
}

}  // namespace headway::lower
