#include "compiler/lower/lower.hpp"

#include <fmt/core.h>

#include "compiler/lower/devices.hpp"
#include "compiler/lower/evaluation.hpp"
#include "compiler/lower/route_builder.hpp"
#include "compiler/lower/sources.hpp"
#include "compiler/lower/verify_routes.hpp"
#include "compiler/lower/verify_values.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

graph::Parameter lower_parameter(Context& context, const check::Parameter& parameter) {
  const check::Term& term = context.term(parameter.value);
  graph::Parameter result{parameter.name, std::nullopt, term.type.dimension.value_or(dimensions::none),
                          std::string(context.sources.text(term.span))};
  if (term.type.sort == check::Sort::Number && !term.type.is_list && term.variables.empty()) {
    const graph::ExprId value =
        Evaluation(context).bounded(parameter.value, fmt::format("'{}'", parameter.name), Allowed::any());
    result.value = graph::constant_value(context.graph.exprs, value);
  }
  return result;
}

graph::Device as_part(Context& context, graph::Device device, std::optional<graph::DeviceId> owner) {
  if (!owner) return device;
  if (context.broken_devices.contains(*owner)) throw Abandon();
  const graph::Device& component = context.graph.devices[*owner];
  device.owner = {*owner, device.members, device.is_group};
  device.is_group = device.is_group || component.is_group;
  device.members *= component.members;
  return device;
}

void lower_devices(Context& context) {
  size_t members = 0;
  for (const check::Device& device : context.model.devices) {
    graph::Device lowered{device.name, device.span, graph::Delay{}};
    const Diagnostics::Within component(context.diagnostics, device.uses);
    if (attempt([&] { lowered = as_part(context, lower_device(context, device), device.owner); })) {
      members += count_queues(lowered);
    } else {
      context.broken_devices.insert(graph::DeviceId(context.graph.devices.size()));
    }
    context.graph.devices.add(lowered);
    if (members > limits::devices || members * context.model.workloads.size() > limits::device_workload_pairs) {
      context.fail(Problem::OverLimit, device.span,
                   fmt::format("a model can have at most {} devices, and {} pairs of a device and a workload",
                               format_count(limits::devices), format_count(limits::device_workload_pairs)));
    }
  }
}

// They come after all devices, and those that are asked about come first, so that measuring the rest changes no id.
void add_path_regions(Context& context, PathMetrics which) {
  constexpr size_t most_unasked = 1000;
  const auto add = [&](check::PathId id) {
    const check::NamedPath& path = context.model.paths[id];
    if (path.subject != id) return;
    attempt([&] {
      const graph::Device region{path.name, path.span, graph::Region{graph::Region::Role::Path}};
      const auto owner = path.component ? std::optional(path.component->device) : std::nullopt;
      context.path_regions[id] = context.graph.devices.add(as_part(context, region, owner));
    });
  };
  for (const check::PathId id : context.model.paths.ids()) {
    if (context.model.paths[id].is_asked_about) add(id);
  }
  for (const check::PathId id : context.model.paths.ids()) {
    const check::NamedPath& path = context.model.paths[id];
    // Paths that lead to each other would have to be written out for every order in which they can be entered.
    const bool is_cheap =
        path.follows > 0 && !path.component && path.cycle_size <= 1 && context.path_regions.size() < most_unasked;
    if (which == PathMetrics::All && is_cheap && !path.is_asked_about) add(id);
  }
}

void lower_workloads(Context& context, RouteBuilder::Paths paths) {
  for (const graph::WorkloadId id : context.model.workloads.ids()) {
    const check::Workload& workload = context.model.workloads[id];
    context.graph.workloads.add({workload.name, workload.span, graph::Idle{}, {}});
    attempt([&] {
      context.graph.workloads[id].source = lower_source(context, workload);
      context.graph.workloads[id].at_once = lower_at_once(context, workload, context.graph.workloads[id]);
      context.graph.workloads[id].entry = RouteBuilder(context, id, paths).build();
    });
  }
}

void lower_workloads(Context& context) {
  const graph::Graph without_routes = context.graph;
  try {
    lower_workloads(context, RouteBuilder::Paths::WrittenOut);
  } catch (const RouteBuilder::TooLarge&) {
    context.graph = without_routes;
    context.paths_of_nodes = {};
    lower_workloads(context, RouteBuilder::Paths::Shared);
  }
}

}  // namespace

std::optional<Lowered> lower(const check::Model& model, const Sources& sources, EmpiricalTables& tables,
                             Diagnostics& diagnostics, PathMetrics paths) {
  Context context(model, sources, tables, diagnostics);
  context.graph.follows_attempts = model.follows_attempts;
  for (const check::Parameter& parameter : model.parameters) {
    attempt([&] { context.graph.parameters.push_back(lower_parameter(context, parameter)); });
  }
  if (attempt([&] { lower_devices(context); })) {
    add_path_regions(context, paths);
    lower_workloads(context);
  }
  if (diagnostics.has_errors()) return std::nullopt;
  verify_values(context);
  verify_routes(context.graph, diagnostics);
  Questions questions = lower_questions(context);
  if (diagnostics.has_errors()) return std::nullopt;
  return Lowered{
      std::move(context.graph), std::move(questions), {context.data_files.begin(), context.data_files.end()}};
}

std::optional<double> lower_constant(const check::Model& model, check::TermId term, std::string_view what,
                                     const Sources& sources, Diagnostics& diagnostics) {
  EmpiricalTables tables;
  Context context(model, sources, tables, diagnostics);
  std::optional<double> value;
  attempt([&] { value = Evaluation(context).fixed(term, what, Allowed::any()); });
  return value;
}

}  // namespace headway::lower
