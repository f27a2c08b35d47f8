#include "compiler/lower/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/lower/evaluation.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::lower {
namespace {

/// Tells the terms that people would read as percentages: shares, and their sums, products and complements.
class ShareTerms {
 public:
  explicit ShareTerms(const Context& context) : context_(context) {}

  bool has(check::TermId id) {
    if (const auto known = known_.find(id); known != known_.end()) return known->second;
    const bool is_share = decide(context_.term(id));
    return known_[id] = is_share;
  }

 private:
  bool decide(const check::Term& term) {
    using check::TermKind;
    using graph::Op;
    if (term.kind == TermKind::Metric) {
      const std::optional<graph::MetricKey> key = results::parse_quantity(term.text);
      return key && scale_of(*key).is_share;
    }
    if (term.kind == TermKind::Number) return context_.sources.text(term.span).ends_with('%');
    const bool combines = term.kind == TermKind::Reference || term.kind == TermKind::Conditional ||
                          (term.kind == TermKind::Operation &&
                           (term.op == Op::Add || term.op == Op::Subtract || term.op == Op::Multiply)) ||
                          (term.kind == TermKind::Call &&
                           (term.function == check::Function::Min || term.function == check::Function::Max));
    const auto operands = std::span(term.operands).subspan(term.kind == TermKind::Conditional ? 1 : 0);
    const auto is_share = [&](check::TermId id) { return has(id); };
    const auto fits = [&](check::TermId id) {
      const check::Term& operand = context_.term(id);
      return has(id) || (operand.kind == TermKind::Number && (operand.number == 0 || operand.number == 1));
    };
    return combines && std::ranges::any_of(operands, is_share) && std::ranges::all_of(operands, fits);
  }

  const Context& context_;
  std::map<check::TermId, bool> known_;
};

[[noreturn]] void report_missing(Context& context, const check::Term& term) {
  std::string advice;
  for (const graph::Workload& workload : context.graph.workloads) {
    if (!workload.op &&
        (term.text.starts_with(workload.name + ".read.") || term.text.starts_with(workload.name + ".write.")))
      advice =
          fmt::format("reads and writes are told apart as they arrive, so '{}' needs 'writes' or 'op'", workload.name);
  }
  context.diagnostics.report(Problem::UnknownName, term.span, fmt::format("this model has no metric '{}'", term.text))
      .suggest(advice.empty() ? term.text : "", results::metric_names(context.graph), advice);
  throw Abandon();
}

}  // namespace

std::optional<graph::MetricKey> metric_named(Context& context, const check::Term& term) {
  if (term.kind == check::TermKind::Reference) {
    const auto own = context.own_metrics.find(term.operands.front());
    return own != context.own_metrics.end() ? std::optional(own->second) : std::nullopt;
  }
  if (term.kind != check::TermKind::Metric) return std::nullopt;
  std::optional<graph::MetricKey> key = results::parse_metric(term.text, context.graph);
  if (!key) report_missing(context, term);
  if (key->statistic.kind == graph::Statistic::Within) {
    const double limit =
        Evaluation(context).fixed(term.operands.front(), "the limit of within()", Allowed::at_least(0));
    // Limits that only rounding tells apart have one name.
    key->statistic.argument = std::stod(fmt::format("{:.11e}", std::abs(limit) < 1e-30 ? 0 : limit));
  }
  if (is_path_share(key->quantity)) context.graph.is_traced = true;
  context.graph.named_metrics.add(*key);
  return key;
}

OfMetrics lower_with_metrics(Context& context, check::TermId term) {
  OfMetrics result;
  result.expr = Evaluation(context, result.metrics).lower(term);
  if (!find_all(context.graph.exprs, result.expr, graph::Op::Draw).empty())
    context.fail(Problem::NotFixed, context.term(term).span, "this is random, so it has no one value");
  return result;
}

void lower_own_metrics(Context& context) {
  auto& lowered = context.graph.own_metrics;
  ShareTerms shares(context);
  for (const auto& [name, value] : context.model.metrics) {
    const graph::Scale scale{context.term(value).type.dimension.value_or(dimensions::none), shares.has(value)};
    const graph::MetricKey key{{}, graph::Quantity::Own, {}, {graph::OwnMetricId(lowered.size()), scale}};
    lowered.add({name.text, key, {}, {}});
    context.own_metrics[value] = key;
  }
  for (const graph::OwnMetricId id : lowered.ids()) {
    attempt([&] {
      OfMetrics value = lower_with_metrics(context, context.model.metrics[id.index].value);
      lowered[id].expr = value.expr;
      lowered[id].inputs = std::move(value.metrics);
    });
  }
}

}  // namespace headway::lower
