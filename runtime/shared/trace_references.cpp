#include "runtime/shared/trace_references.hpp"

#include <absl/container/flat_hash_map.h>

#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/evaluator.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/shared/blocks.hpp"

namespace headway::graph {
namespace {

/// One of a lookup's formulas, as a function of the trace's record.
class RecordValue {
 public:
  RecordValue(const Expressions& exprs, const Formula& formula)
      : formula_(formula), inputs_(find_all(exprs, formula.expr, Op::Input)), evaluator_(exprs, formula.expr, inputs_) {
    for (const ExprId input : inputs_) fields_.push_back(exprs[input].input);
  }

  double of(const data::TraceRecord& record) {
    for (size_t i = 0; i < fields_.size(); ++i) evaluator_.set(i, record.fields[fields_[i]]);
    const double value = evaluator_.evaluate();
    if (!bounds_of(formula_).allow(value)) throw ValueError(formula_, value);
    return value;
  }

 private:
  Formula formula_;
  std::vector<ExprId> inputs_;
  std::vector<uint32_t> fields_;
  Evaluator<double> evaluator_;
};

}  // namespace

bool follows_from_record(const Graph& graph, const Lookup& lookup) {
  return std::ranges::all_of(lookup.given, [&](const auto& given) {
    const auto varies = [&](ExprId part) { return graph.exprs[part].op == Op::Draw || is_live(graph.exprs[part].op); };
    return given.first == Given::Writes ||
           std::ranges::none_of(closure(graph.exprs, {&given.second.expr, 1}, Variables::ThroughDefinitions), varies);
  });
}

std::vector<std::string> for_each_reference(const Graph& graph, const Trace& trace, const Lookup& lookup,
                                            const std::function<void(const Reference&)>& take) {
  const auto& cache = std::get<Cache>(graph.devices[lookup.cache].kind);
  std::map<Given, RecordValue> values;
  for (const auto& [what, formula] : lookup.given) {
    if (what != Given::Writes) values.try_emplace(what, graph.exprs, formula);
  }
  data::TraceReader reader(trace, graph.exprs);
  while (const std::optional<data::TraceRecord> record = reader.next()) {
    const auto value = [&](Given what) { return values.at(what).of(*record); };
    const Blocks blocks = cache.block ? blocks_of(value(Given::Offset), value(Given::Size), *cache.block)
                                      : Blocks{static_cast<int64_t>(value(Given::Key)), 1};
    const Resizing resizing = values.contains(Given::Op) ? resizing_by(value(Given::Op)) : Resizing::Never;
    for (int64_t i = 0; i < blocks.count; ++i)
      take({blocks.first + i, cache.in_bytes ? value(Given::Size) : 1, resizing});
  }
  return reader.notes();
}

std::vector<uint64_t> next_uses(const Graph& graph, DeviceId cache) {
  const auto node = std::ranges::find(graph.nodes, std::optional(cache), device_of);
  if (node == graph.nodes.end()) return {};
  constexpr uint64_t never = INT64_MAX;
  std::vector<uint64_t> next;
  absl::flat_hash_map<int64_t, uint64_t> last;
  for_each_reference(graph, std::get<Trace>(graph.workloads[node->workload].source), std::get<Lookup>(node->step),
                     [&](const Reference& each) {
                       const auto [known, is_new] = last.try_emplace(each.key, next.size());
                       if (!is_new) next[std::exchange(known->second, next.size())] = next.size();
                       next.push_back(never);
                     });
  return next;
}

}  // namespace headway::graph
