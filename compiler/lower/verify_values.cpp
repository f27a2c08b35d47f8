#include "compiler/lower/verify_values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/evaluator.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

using graph::Op;
using graph::Role;

/// The two ends come first. They are pulled in a little where they cannot be drawn themselves.
std::vector<double> probes(const graph::Distribution& distribution) {
  constexpr double far = 1e15;
  std::vector<double> points{std::max(lowest(distribution), -far), std::min(highest(distribution), far)};
  if (!is_discrete(distribution)) {
    const double margin = 1e-12 * std::min(1.0, points[1] - points[0]);
    points[0] = std::nextafter(points[0] + margin, far);
    points[1] = std::nextafter(points[1] - margin, -far);
  }
  for (const double p : {0.0137, 0.1931, 0.3719, 0.5623, 0.7841, 0.9677})
    points.push_back(quantile(distribution, Probability::of(p)));
  return points;
}

std::optional<double> find_violation(const graph::Expressions& exprs, const graph::Formula& formula) {
  const std::vector<graph::ExprId> draws = find_all(exprs, formula.expr, Op::Draw);
  std::vector<std::vector<double>> points;
  for (const graph::ExprId draw : draws) points.push_back(probes(exprs[draw].distribution));
  graph::Evaluator<double> evaluator(exprs, formula.expr, draws);
  const graph::Bounds bounds = bounds_of(formula);
  constexpr uint64_t trials_of_a_kind = 48;
  for (uint64_t trial = 0; trial < (draws.empty() ? 1 : 2 * trials_of_a_kind); ++trial) {
    const bool at_ends = trial >= trials_of_a_kind;
    for (size_t i = 0; i < draws.size(); ++i) {
      const uint64_t choice = combine_hash(trial, i);
      evaluator.set(i, points[i][at_ends ? choice % 2 : 2 + (choice % (points[i].size() - 2))]);
    }
    const double value = evaluator.evaluate();
    // Far out in a tail, overflow and rounding prove nothing; a wrong sign does.
    if (at_ends ? value < 0 && bounds.low == 0 : !bounds.allow(value)) return value;
    if (at_ends && (formula.role == Role::Member || formula.role == Role::Tokens) && value > bounds.high) return value;
  }
  return std::nullopt;
}

/// Where a route branches on the request, a step may never see the values that would be wrong for it.
IdVector<graph::WorkloadId, bool> branches_on_requests(const graph::Graph& graph) {
  IdVector<graph::WorkloadId, bool> branches(graph.workloads.size());
  for (const graph::Node& node : graph.nodes) {
    if (!std::holds_alternative<graph::Branch>(node.step) && !std::holds_alternative<graph::Repeat>(node.step))
      continue;
    if (!find_all(graph.exprs, effects(node).front(), Op::Variable).empty()) branches[node.workload] = true;
  }
  return branches;
}

}  // namespace

void verify_values(const Context& context) {
  const graph::Graph& graph = context.graph;
  Diagnostics& diagnostics = context.diagnostics;
  const auto verify = [&](const graph::Formula& formula) {
    const auto is_known_later = [&](graph::ExprId id) {
      const Op op = graph.exprs[id].op;
      return op == Op::Input || op == Op::Piece || op == Op::Sum || is_live(op);
    };
    if (std::ranges::any_of(closure(graph.exprs, {&formula.expr, 1}, graph::Variables::ThroughDefinitions),
                            is_known_later))
      return;
    if (const auto value = find_violation(graph.exprs, formula))
      report({formula, *value}, context.sources, diagnostics);
  };
  for (const graph::Formula& formula : timing_formulas(graph)) verify(formula);
  const auto branches = branches_on_requests(graph);
  // A wrong size makes the times that depend on it wrong too; that is one error.
  for (const bool uses_variables : {false, true}) {
    for (const graph::NodeId id : graph.nodes.ids()) {
      const graph::Node& node = graph.nodes[id];
      if (uses_variables && branches[node.workload]) continue;
      const std::optional<check::PathId> path = context.paths_of_nodes[id];
      const Diagnostics::Within use(diagnostics, path ? context.model.paths[*path].uses : std::vector<Label>());
      for (const graph::Formula& formula : formulas(node)) {
        if (find_all(graph.exprs, formula.expr, Op::Variable).empty() != uses_variables) verify(formula);
      }
    }
    if (diagnostics.has_errors()) return;
  }
}

void report(const graph::ValueError& error, const Sources& sources, Diagnostics& diagnostics) {
  const graph::Formula& formula = error.formula;
  const std::string text = sources.quote(formula.span);
  const auto say = [&](const std::string& message, const std::string& hint = "") {
    diagnostics.report(Problem::OutOfRange, formula.span, message).help(hint);
  };
  const std::string value = format_number(error.value, 6);
  if (!std::isfinite(error.value) && !(error.value < 0)) {
    say(fmt::format("{} can be {}", text, value),
        "look for a division by zero, or the root or logarithm of a negative number");
  } else if (formula.role == Role::Blocks && error.value > 0) {
    say(fmt::format("the size can be {} here, which is more than {} of the cache's blocks",
                    format_quantity(error.value, dimensions::size), format_count(limits::blocks_of_a_request)),
        "give the cache larger blocks");
  } else if (formula.role == Role::Time || formula.role == Role::Size || formula.role == Role::Blocks) {
    say(fmt::format("the {} {} can be negative", formula.role == Role::Time ? "time" : "size", text),
        "if such values should count as zero, write max(0, ...)");
  } else if (formula.role == Role::Offset) {
    say(fmt::format("the offset can be {} here, but the device holds only {}",
                    format_quantity(error.value, dimensions::size), format_quantity(formula.limit, dimensions::size)),
        "give it a larger capacity, or fold the offsets with mod()");
  } else if (formula.role == Role::Member) {
    say(fmt::format("the index {} can be {}, but the members are numbered from 0 to {}", text, value,
                    formula.limit - 1));
  } else if (formula.role == Role::Tokens) {
    say(fmt::format("{} can be {}, but a request must hold a whole number of tokens from 1 to the pool's {}", text,
                    value, formula.limit));
  } else if (formula.role == Role::Rate) {
    say(fmt::format("the rate {} can be negative", text), "if such values should count as zero, write max(0, ...)");
  } else if (formula.role == Role::Level) {
    say(fmt::format("{} can be {}, but it must be a whole number from 0 to {}", text, value,
                    format_count(static_cast<uint64_t>(formula.limit))),
        "min(), max() and ceil() keep it so");
  } else if (formula.role == Role::Copies || formula.role == Role::Requests) {
    say(fmt::format("{} can be {}, but it must be a whole number from {} to {}", text, value, bounds_of(formula).low,
                    format_count(limits::copies)));
  } else {
    const std::string_view rule = formula.role == Role::Key ? "a key must be a whole number up to 2^53"
                                                            : "a count must be a whole number, at least 0";
    say(fmt::format("{} can be {}, but {}", text, value, rule),
        error.value != std::floor(error.value) ? "use integer(), or round it with floor() or ceil()" : "");
  }
}

}  // namespace headway::lower
