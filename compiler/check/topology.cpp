#include "compiler/check/topology.hpp"

#include "compiler/check/batches.hpp"
#include "runtime/base/digraph.hpp"
#include "runtime/base/overloaded.hpp"

namespace headway::check {
namespace {

struct PathUse {
  PathId path;
  Span span;
  /// Nothing is left to do after it.
  bool is_last;
};

void collect_uses(const Model& model, const Path& path, bool is_last, std::vector<PathUse>& uses) {
  for (const StepId id : path) {
    const bool last = is_last && id == path.back();
    std::visit(Overloaded{
                   [&](const Follow& follow) { uses.push_back({follow.path, model.steps[id].span, last}); },
                   [&](const Choose& choose) {
                     for (const Choose::Arm& arm : choose.arms) collect_uses(model, arm.path, last, uses);
                   },
                   [&](const Branch& branch) {
                     collect_uses(model, branch.if_true, last, uses);
                     collect_uses(model, branch.if_false, last, uses);
                   },
                   [&](const Lookup& lookup) {
                     collect_uses(model, lookup.if_hit, last, uses);
                     collect_uses(model, lookup.if_miss, last, uses);
                     collect_uses(model, lookup.on_evict, false, uses);
                   },
                   [&](const OneOf<Repeat, Hold, Hedge, Async, Batch, Enter> auto& block) {
                     collect_uses(model, block.body, false, uses);
                   },
                   [&](const With& with) {
                     collect_uses(model, with.body, last && with.request.empty() && with.locals.empty(), uses);
                   },
                   [&](const Any& any) { collect_uses(model, any.body, last, uses); },
                   [&](const Fork& fork) {
                     for (const Path& arm : fork.arms) collect_uses(model, arm, false, uses);
                   },
                   [&](const Timeout& timeout) {
                     collect_uses(model, timeout.body, false, uses);
                     collect_uses(model, timeout.fallback.value_or(Path()), last, uses);
                   },
                   [](const OneOf<Skip, Fail, Set, Visit, Sleep> auto&) {},
               },
               model.steps[id].action);
  }
}

// A path that had work left after leading back to itself would need a stack in every request.
void check_recursion(Context& context) {
  Model& model = context.model;
  IdVector<PathId, std::vector<PathUse>> uses(model.paths.size());
  Digraph leads_to(model.paths.size());
  for (const PathId id : model.paths.ids()) {
    collect_uses(model, model.paths[id].path, true, uses[id]);
    for (const PathUse& use : uses[id]) leads_to[id.index].push_back(use.path.index);
  }
  for (const auto& component : strong_components(leads_to)) {
    for (const uint32_t member : component) {
      model.paths[PathId(member)].cycle = component.front();
      model.paths[PathId(member)].cycle_size = is_cycle(leads_to, component) ? component.size() : 0;
    }
  }
  for (const PathId id : model.paths.ids()) {
    for (const PathUse& use : uses[id]) {
      if (use.is_last || model.paths[use.path].cycle != model.paths[id].cycle) continue;
      context.diagnostics
          .report(Problem::RecursivePath, use.span,
                  fmt::format("'{}' can lead back to itself only as its last step", model.paths[id].name))
          .help(
              "nothing may follow it, and it may stand inside 'choose', 'if', 'lookup', 'any' and a fallback, but no "
              "other block");
    }
  }
}

void check_routes(Context& context, StepChecker& steps) {
  std::map<WorkloadId, Span> routed;
  std::vector<std::string> names;
  for (const Workload& workload : context.model.workloads) names.push_back(workload.name);
  bool all_known = !context.tree.incomplete;
  for (const syntax::Route& route : context.tree.routes) {
    if (route.arguments) continue;
    const Path path = steps.check(route.path);
    const auto* entry = context.places.find(route.name);
    const WorkloadId* workload = entry != nullptr ? std::get_if<WorkloadId>(&entry->meaning) : nullptr;
    if (workload == nullptr) {
      all_known = false;
      context.report_unknown(route.name, "workload", names,
                             "a route starts with a workload; a named path is written 'NAME = STEP -> STEP'");
    } else if (const auto [earlier, first] = routed.emplace(*workload, route.name.span); !first) {
      context.diagnostics
          .report(Problem::DuplicateName, route.name.span, fmt::format("'{}' has two routes", route.name.text))
          .label(earlier->second, "the other is here")
          .help("to split its requests, use 'choose' or 'if'");
    } else {
      context.model.workloads[*workload].route = path;
    }
  }
  for (const WorkloadId id : context.model.workloads.ids()) {
    const Workload& workload = context.model.workloads[id];
    const auto* entry = context.places.find({workload.name, workload.span});
    if (routed.contains(id) || !all_known || entry->span != workload.span) continue;
    context.diagnostics.report(Problem::MissingRoute, workload.span, fmt::format("'{}' has no route", workload.name))
        .help(fmt::format("add one, as in 'topology {{ {} -> DEVICE }}'", workload.name));
  }
}

// It goes by the text, so that every variant of a model has the same subjects, whichever questions are checked for it.
void count_uses_of_paths(Context& context) {
  std::set<std::string> subjects;
  for (const syntax::Expr& expr : context.tree.exprs) {
    std::string name;
    for (size_t i = 0; i + 1 < expr.segments.size(); ++i)
      subjects.insert(name += (i > 0 ? "." : "") + expr.segments[i].name.text);
  }
  for (const Term& term : context.model.terms) {
    for (size_t dot = 0; term.kind == TermKind::Metric && (dot = term.text.find('.', dot + 1)) != std::string::npos;)
      subjects.insert(term.text.substr(0, dot));
  }
  for (NamedPath& path : context.model.paths) path.is_asked_about = subjects.contains(path.name);
  for (const CheckedStep& step : context.model.steps) {
    if (const auto* follow = std::get_if<Follow>(&step.action)) ++context.model.paths[follow->path].follows;
  }
}

void warn_of_unused_devices(Context& context) {
  IdVector<DeviceId, bool> used(context.model.devices.size());
  for (const CheckedStep& step : context.model.steps) {
    std::visit(Overloaded{
                   [&](const Visit& visit) { used[visit.target.device] = true; },
                   [&](const Lookup& lookup) { used[lookup.cache.device] = true; },
                   [&](const Hold& hold) { used[hold.pool.device] = true; },
                   [&](const Batch& batch) { used[batch.batcher.device] = true; },
                   [&](const Enter& enter) { used[enter.component.device] = true; },
                   [](const OneOf<Skip, Fail, Set, Sleep, Choose, Branch, Repeat, With, Follow, Any, Fork, Timeout,
                                  Hedge, Async> auto&) {},
               },
               step.action);
  }
  for (const Term& term : context.model.terms) {
    if (term.target && term.kind != TermKind::Metric) used[term.target->device] = true;
  }
  for (const NamedPath& path : context.model.paths) {
    if (path.component) used[path.component->device] = true;
  }
  // A part comes after its component.
  for (size_t i = used.size(); i-- > 0;) {
    if (const auto owner = context.model.devices[DeviceId(i)].owner; owner && used[DeviceId(i)]) used[*owner] = true;
  }
  for (const DeviceId id : used.ids()) {
    const Device& device = context.model.devices[id];
    if (!used[id] && !device.owner && !context.state_types.contains(id))
      context.diagnostics.report(Problem::UnusedDevice, device.span, fmt::format("no route visits '{}'", device.name));
  }
}

}  // namespace

void check_topology(Context& context, StepChecker& steps) {
  steps.check_named_paths();
  check_routes(context, steps);
  for (const syntax::Route& route : context.tree.routes) {
    if (route.arguments) steps.check_every(route);
  }
  steps.check_routes_of_components();
  steps.finish();
  check_recursion(context);
  count_uses_of_paths(context);
  if (!context.diagnostics.has_errors()) plan_batches(context.model);
  if (!context.diagnostics.has_errors() && !context.model.workloads.empty()) warn_of_unused_devices(context);
}

}  // namespace headway::check
