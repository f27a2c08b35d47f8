#include "compiler/check/check.hpp"

#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "compiler/check/questions.hpp"
#include "compiler/check/topology.hpp"
#include "compiler/check/workloads.hpp"
#include "runtime/base/limits.hpp"

namespace headway::check {
namespace {

bool is_within_limits(const syntax::Tree& tree, Diagnostics& diagnostics) {
  if (tree.workloads.size() > limits::workloads) {
    diagnostics.report(Problem::OverLimit, tree.workloads[limits::workloads].name.span,
                       fmt::format("a model can have at most {} workloads", format_count(limits::workloads)));
    return false;
  }
  size_t questions = 0;
  for (const syntax::Declared& each : tree.outline) {
    questions += each.kind == syntax::Declared::Kind::Scenario || each.kind == syntax::Declared::Kind::Question ? 1 : 0;
    if (questions <= limits::questions) continue;
    diagnostics
        .report(Problem::OverLimit, each.span,
                fmt::format("a model can have at most {} scenarios and other questions", limits::questions))
        .help("one sweep can stand for many scenarios");
    return false;
  }
  return true;
}

void declare_names(Context& context) {
  const syntax::Tree& tree = context.tree;
  for (const auto& value : tree.values) context.values.declare(value.name, &value, context.diagnostics);
  for (const auto& metric : tree.metrics) context.values.declare(metric.name, &metric, context.diagnostics);
  for (const auto& type : tree.types) context.types.declare(type.name, &type, context.diagnostics);
  for (const auto& device : tree.devices) {
    context.places.declare(device.name, context.model.devices.add({device.name.text, device.name.span}),
                           context.diagnostics);
  }
  for (size_t i = 0; i < tree.workloads.size(); ++i)
    context.places.declare(tree.workloads[i].name, WorkloadId(i), context.diagnostics);
  for (const auto& path : tree.paths) {
    context.places.declare(path.name, context.model.paths.add({path.name.text, path.name.span}), context.diagnostics);
  }
}

void check_values(Context& context, ExpressionChecker& expressions, Extent extent) {
  for (const syntax::ValueDeclaration& value : context.tree.values) {
    if (extent == Extent::OneRun && !value.is_parameter) continue;
    const TermId term = expressions.value_of(value);
    const bool is_set = std::ranges::any_of(context.changes, [&](const auto& setting) {
      const auto* entry = context.values.find(setting.name);
      return entry != nullptr && entry->meaning == &value;
    });
    const bool is_users = context.sources.origin(value.name.span.file) != Origin::StandardLibrary;
    if (value.is_parameter && (is_users || is_set)) context.model.parameters.push_back({value.name.text, term});
  }
}

}  // namespace

Model check(const syntax::Tree& tree, std::span<const Change> changes, Extent extent, const Sources& sources,
            Diagnostics& diagnostics) {
  Context context(tree, sources, diagnostics);
  context.changes.assign(changes.begin(), changes.end());
  if (!is_within_limits(tree, diagnostics)) return {};
  try {
    declare_names(context);
    ExpressionChecker expressions(context);
    DeviceChecker devices(context, expressions);
    check_values(context, expressions, extent);
    devices.check_properties();
    for (const auto& workload : tree.workloads)
      context.model.workloads.add(check_workload(context, expressions, workload));
    StepChecker steps(context, expressions, devices);
    check_topology(context, steps);
    check_questions(context, expressions, extent);
  } catch (const TooManyErrors&) {
    return {};
  }
  return std::move(context.model);
}

std::pair<Model, TermId> check_value(const syntax::Tree& tree, syntax::ExprId expr, const Type& wanted,
                                     std::string_view what, const Sources& sources, Diagnostics& diagnostics) {
  Context context(tree, sources, diagnostics);
  try {
    const TermId term = expect_value(context, ExpressionChecker(context).check(expr), wanted, what);
    return {std::move(context.model), term};
  } catch (const TooManyErrors&) {
    return {};
  }
}

}  // namespace headway::check
