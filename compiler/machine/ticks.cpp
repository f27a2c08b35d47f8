#include "compiler/machine/ticks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/graph/queries.hpp"

namespace headway::machine {
namespace {

/// Dividing the ticks further would leave too few digits for decimal times.
constexpr uint32_t largest_divisor = 99;

/// Whether it has at most nine significant digits.
bool is_short_decimal(double value) {
  const double digits = value * std::pow(10.0, 8 - std::floor(std::log10(value)));
  return std::abs(digits - std::round(digits)) <= 1e-15 * digits;
}

/// What makes the number a decimal, as 3 does for 1/60; or 1 if nothing small does.
uint32_t divisor_for(double number) {
  for (uint32_t divisor = 1; number > 0 && divisor <= largest_divisor; divisor += 2) {
    if (is_short_decimal(number * divisor)) return divisor;
  }
  return 1;
}

bool is_exact(const graph::Graph& graph, const graph::Spreads& spreads, const graph::Formula& formula) {
  return formula.role == graph::Role::Time && spreads[formula.expr].has_atoms &&
         graph::constant_value(graph.exprs, formula.expr) != 0;
}

/// Those of the routes, the sources and the outages. A deadline that is the only one gives none: all that can meet are
/// then its own multiples, which are rounded alike.
std::vector<graph::ExprId> exact_times(const graph::Graph& graph, const graph::Spreads& spreads) {
  std::vector<graph::ExprId> times;
  std::set<std::optional<double>> deadlines;
  const auto add = [&](const graph::Formula& formula, bool is_deadline) {
    if (!is_exact(graph, spreads, formula)) return;
    times.push_back(formula.expr);
    deadlines.insert(is_deadline ? graph::constant_value(graph.exprs, formula.expr) : std::nullopt);
  };
  for (const graph::Formula& formula : timing_formulas(graph)) add(formula, false);
  for (const graph::Node& node : graph.nodes) {
    for (const graph::Formula& formula : formulas(node)) add(formula, starts_branches(node));
  }
  const auto starts_at_exact_times = [&](const graph::Workload& workload) {
    const auto* users = std::get_if<graph::Users>(&workload.source);
    return users != nullptr ? spreads[users->think.expr].has_atoms : has_finite_arrivals(workload);
  };
  const bool has_other_times = std::ranges::any_of(graph.workloads, starts_at_exact_times) ||
                               std::ranges::any_of(graph.devices, graph::is_storage);
  if (deadlines.size() == 1 && deadlines.begin()->has_value() && !has_other_times) times.clear();
  return times;
}

/// The numbers that the model's exact times are made of.
std::vector<double> parts_of_exact_times(const graph::Graph& graph, const graph::Spreads& spreads) {
  std::vector<double> parts;
  for (const graph::ExprId id :
       closure(graph.exprs, exact_times(graph, spreads), graph::Variables::ThroughDefinitions)) {
    const graph::Expr& expr = graph.exprs[id];
    parts.push_back(expr.value);
    if (expr.op == graph::Op::Divide)
      parts.push_back(1 / graph::constant_value(graph.exprs, expr.operands[1]).value_or(1));
  }
  for (const graph::Workload& workload : graph.workloads) {
    if (const auto* load = std::get_if<graph::Modulated>(&workload.source); load != nullptr && !load->bursts)
      parts.insert(parts.end(), load->durations.begin(), load->durations.end());
    if (const auto* schedule = std::get_if<graph::Schedule>(&workload.source))
      parts.insert(parts.end(), schedule->times.begin(), schedule->times.end());
    if (const auto* trace = std::get_if<graph::Trace>(&workload.source); trace != nullptr && trace->time)
      parts.push_back(1 / trace->speed);
  }
  for (const graph::Level* level : levels_in(graph))
    parts.insert(parts.end(), level->durations.begin(), level->durations.end());
  return parts;
}

}  // namespace

TickPlan plan_ticks(const graph::Graph& graph, const graph::Spreads& spreads) {
  std::vector<double> parts = parts_of_exact_times(graph, spreads);
  if (parts.empty()) return {};
  TickPlan plan{1};
  for (const graph::DeviceId id : graph.devices.ids()) {
    if (!is_storage(graph.devices[id])) plan.continuous.insert(id);
  }
  for (const graph::Node& node : graph.nodes) {
    const auto* visit = std::get_if<graph::Visit>(&node.step);
    if (visit == nullptr || !is_exact(graph, spreads, visit->service)) continue;
    plan.continuous.erase(visit->device);
    // Sharing makes thirds, and thirds of those, out of decimal times.
    const graph::Queue* queue = queue_in(graph.devices[visit->device]);
    if (queue != nullptr && queue->discipline == graph::Discipline::ProcessorSharing) parts.push_back(1.0 / 9);
  }
  for (const double part : parts) {
    if (const uint32_t both = std::lcm(plan.divisor, divisor_for(part)); both <= largest_divisor) plan.divisor = both;
  }
  return plan;
}

}  // namespace headway::machine
