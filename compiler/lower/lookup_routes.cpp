// Lookups in caches.
//
//   lookup(c) { miss: fetch, evict: store }
//
// becomes a Lookup whose miss leads to a Loop, with `store` as its body and `fetch` after it. In the body the request
// is a write of the entry that has been pushed out.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "compiler/lower/route_builder.hpp"

namespace headway::lower {

using graph::ExprId;
using graph::Formula;
using graph::NodeId;

NodeId RouteBuilder::lower(const check::Lookup& lookup, Span span, const Request& request, NodeId next) {
  const graph::DeviceId cache = lookup.cache.device;
  Change picking{request};
  graph::Lookup result{cache, member_of(lookup.cache, span, request, picking), path(lookup.if_hit, request, next),
                       path(lookup.if_miss, request, next)};
  const check::Device& device = context_.model.devices[cache];
  devices::VisitWriter writer{
      context_, request, span, stream("lookup " + device.name), device.properties, {cache, {}, {}, next}};
  writer.write();
  result.given = writer.visit.given;
  if (!lookup.on_evict.empty()) add_evictions(result, lookup.on_evict, span, request);
  return apply(picking, add(result, span));
}

void RouteBuilder::add_evictions(graph::Lookup& lookup, const check::Path& steps, Span span, const Request& request) {
  using graph::Given;
  namespace fields = check::fields;
  auto& cache = std::get<graph::Cache>(context_.graph.devices[lookup.cache].kind);
  if (cache.hit_ratio) {
    context_.fail(Problem::MalformedStep, span,
                  fmt::format("with a fixed 'hit_ratio', '{}' has no entries to evict", device_of(lookup.cache).name));
  }
  cache.writes_back = lookup.evicts = true;
  Change entry{request};
  const auto take = [&](check::FieldId field, Given what) {
    const Formula& like = lookup.given.at(what);
    const ExprId variable = entry.request.fields[field] = build_.variable(like.expr);
    entry.assignments.push_back(
        {context_.model.fields[field].name, variable, like, {}, {{lookup.cache, lookup.member, what}}});
  };
  // Where the entry lies is known only of a block.
  entry.request.fields.erase(fields::offset);
  entry.request.fields[fields::op] = build_.constant(1);
  if (cache.block) entry.request.fields[fields::size] = build_.constant(*cache.block);
  if (cache.in_bytes) take(fields::size, Given::Size);
  if (cache.is_driven_by_keys())
    take(cache.block ? fields::offset : fields::key, cache.block ? Given::Offset : Given::Key);

  const NodeId loop = add(graph::Loop{lookup.if_miss, lookup.if_miss}, span);
  const NodeId body = apply(entry, path(steps, entry.request, loop));
  std::get<graph::Loop>(context_.graph.nodes[loop].step).body = body;
  lookup.if_miss = loop;
}

}  // namespace headway::lower
