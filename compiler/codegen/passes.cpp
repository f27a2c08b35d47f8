#include "compiler/codegen/passes.hpp"

#include <fmt/core.h>

#include "runtime/graph/queries.hpp"

namespace headway::codegen {

std::string describe(const PassReport& report, const Passes& passes) {
  std::string text;
  for (const auto& [pass, outcome] : report)
    text += fmt::format("{:<15}{}\n", pass_names[static_cast<size_t>(pass)], passes.has(pass) ? outcome : "left out");
  return text;
}

sim::SamplerChoices choose_samplers(const graph::Graph& graph, const Passes& passes, bool for_events,
                                    PassReport& report) {
  // The batches of more streams than this would push the stations out of the fastest cache.
  constexpr size_t most_at_hand = 48;
  std::vector<graph::ExprId> roots;
  size_t tables = 0;
  size_t streams = 0;
  for (const graph::Node& node : graph.nodes) {
    for (const graph::ExprId expr : effects(node)) roots.push_back(expr);
    if (const auto* choose = std::get_if<graph::Choose>(&node.step)) ++(choose->arms.size() == 2 ? streams : tables);
  }
  for (const graph::Formula& formula : timing_formulas(graph)) roots.push_back(formula.expr);
  for (const graph::ExprId id : closure(graph.exprs, roots, graph::Variables::ThroughDefinitions)) {
    if (graph.exprs[id].op == graph::Op::Draw)
      ++(graph.exprs[id].distribution.family == graph::Family::Table ? tables : streams);
  }
  const bool fits = !for_events || streams <= most_at_hand;
  report[Pass::AliasTables] = fmt::format("tables of chances that take one step to draw from: {}", tables);
  report[Pass::Batches] =
      fits ? fmt::format("random streams, drawn eight values at a time where they can be: {}", streams)
           : fmt::format("not applied: the batches of {} streams would not stay in the cache", streams);
  return {passes.has(Pass::Batches) && fits, passes.has(Pass::AliasTables)};
}

}  // namespace headway::codegen
