#include "compiler/lower/evaluation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "compiler/lower/functions.hpp"
#include "compiler/lower/live_values.hpp"
#include "compiler/lower/metrics.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/data/byte_source.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

using check::TermId;
using check::TermKind;
using graph::ExprId;

constexpr double largest = std::numeric_limits<double>::max();

}  // namespace

Allowed Allowed::any() { return {-largest, largest, "finite"}; }
Allowed Allowed::above(double bound) {
  return {std::nextafter(bound, largest), largest, "more than " + format_number(bound)};
}
Allowed Allowed::at_least(double bound) { return {bound, largest, "at least " + format_number(bound)}; }
Allowed Allowed::share() { return {0, 1, "from 0 to 100%"}; }
Allowed Allowed::count(double low, double high) {
  const std::string range = high >= limits::whole_number
                                ? fmt::format(", at least {}", format_number(low))
                                : fmt::format(" from {} to {}", format_number(low), format_number(high));
  return {low, high, "a whole number" + (low > -limits::whole_number ? range : ""), true};
}

ExprId Evaluation::lower(TermId id) {
  if (const auto known = lowered_.find(id); known != lowered_.end()) return known->second;
  if (context_.graph.exprs.size() > limits::expressions) {
    context_.fail(Problem::OverLimit, context_.term(id).span,
                  fmt::format("the model expands to more than {} operations", format_count(limits::expressions)));
  }
  const ExprId expr = translate(id);
  return lowered_[id] = expr;
}

graph::Formula Evaluation::formula(TermId id, graph::Role role) { return {lower(id), role, context_.term(id).span}; }

ExprId Evaluation::translate(TermId id) {
  const check::Term& term = context_.term(id);
  if (const auto metric = metrics_ != nullptr ? metric_named(context_, term) : std::nullopt) return input_for(*metric);
  switch (term.kind) {
    case TermKind::Number: return context_.build.constant(term.number);
    case TermKind::Local:
      if (request_.locals.contains(id)) return request_.locals[id];
      context_.fail(Problem::NotFixed, term.span,
                    "this varies from request to request, but is used where a value must be fixed");
    case TermKind::Variable: return term.variable == check::Variable::Count ? of_batch(id) : variable(term);
    case TermKind::State: return lower_state(*this, term);
    case TermKind::Metric: return lower_recent(*this, term);
    case TermKind::Reference: return lower(term.operands.front());
    case TermKind::Operation: return operation(term);
    case TermKind::Conditional: {
      const ExprId condition = lower(term.operands[0]);
      if (const auto holds = graph::constant_value(context_.graph.exprs, condition))
        return lower(term.operands[*holds != 0 ? 1 : 2]);
      const ExprId if_true = lower(term.operands[1]);
      return context_.build.pick(condition, {lower(term.operands[2]), if_true});
    }
    case TermKind::ColumnEquals: return column(resolve(term.operands[0]), resolve(term.operands[1]).text);
    case TermKind::Call:
      if (term.function == check::Function::Sum) return of_batch(id);
      return term.function == check::Function::Column ? column(term, std::nullopt) : lower_call(*this, id);
    default: report_broken_invariant("the checker lets only numbers, conditions and words be evaluated");
  }
}

ExprId Evaluation::variable(const check::Term& term) {
  if (variables_.contains(term.variable)) return variables_[term.variable];
  if (term.variable == check::Variable::Live) return context_.build.live(graph::Op::Now);
  if (term.variable == check::Variable::Attempt)
    return request_.attempt ? *request_.attempt : context_.build.constant(1);
  return field(check::field_of(term.variable), term.span);
}

Evaluation& Evaluation::with(check::Variable variable, ExprId value) {
  variables_[variable] = value;
  return *this;
}

ExprId Evaluation::field(check::FieldId id, Span place) {
  if (request_.fields.contains(id)) return request_.fields[id];
  invariant(id.index < context_.model.fields.size(), "the checker allows a variable only where it is given a value");
  const std::string& name = context_.model.fields[id].name;
  const check::Workload& workload = context_.model.workloads[request_.workload.value_or(graph::WorkloadId())];
  context_.diagnostics
      .report(Problem::MissingAttribute, place, fmt::format("requests of '{}' have no {}", workload.name, name))
      .label(workload.span, check::is_built_in(id)
                                ? fmt::format("give this workload a property '{}'", name)
                                : fmt::format("give this workload a variable, as in 'let {} = ...'", name));
  throw Abandon();
}

ExprId Evaluation::of_batch(TermId id) {
  const check::Term& term = context_.term(id);
  const bool is_count = term.kind == TermKind::Variable;
  if (request_.count) return is_count ? *request_.count : request_.sums.at(id);
  Diagnostic& error =
      context_.diagnostics.report(Problem::MisplacedValue, term.span,
                                  fmt::format("{} can only be used inside batch()", is_count ? "'count'" : "sum()"));
  if (request_.workload) {
    const check::Workload& workload = context_.model.workloads[*request_.workload];
    error.label(workload.span, fmt::format("requests of '{}' come to it by themselves", workload.name));
  }
  throw Abandon();
}

ExprId Evaluation::operation(const check::Term& term) {
  const TermId first = term.operands.front();
  if (context_.term(first).type.sort == check::Sort::Text) {
    const bool same = resolve(first).text == resolve(term.operands.back()).text;
    return context_.build.constant(same == (term.op == graph::Op::Equal) ? 1 : 0);
  }
  const ExprId left = lower(first);
  return term.operands.size() == 1 ? context_.build.unary(term.op, left)
                                   : context_.build.binary(term.op, left, lower(term.operands[1]));
}

ExprId Evaluation::input_for(const graph::MetricKey& metric) {
  const auto index = static_cast<uint32_t>(std::ranges::find(*metrics_, metric) - metrics_->begin());
  if (index == metrics_->size()) metrics_->push_back(metric);
  return context_.build.input(index);
}

ExprId Evaluation::column(const check::Term& call, std::optional<std::string> equals) {
  const TermId which = call.operands.front();
  graph::Column wanted{{}, std::move(equals), cells_};
  if (context_.term(which).type.sort == check::Sort::Text) {
    wanted.place = resolve(which).text;
  } else {
    wanted.place = static_cast<uint32_t>(fixed(which, "the number of a column", Allowed::count(1, limits::line_bytes)));
  }
  return context_.build.input(file_->want(wanted));
}

ExprId Evaluation::bounded(TermId id, std::string_view what, const Allowed& allowed) {
  const ExprId expr = lower(id);
  const std::optional<double> value = graph::constant_value(context_.graph.exprs, expr);
  return value ? context_.build.constant(require(*value, id, what, allowed)) : expr;
}

double Evaluation::require(double value, TermId id, std::string_view what, const Allowed& allowed) {
  // 30 * 10% is meant to be whole.
  if (allowed.whole && std::abs(value - std::round(value)) < 1e-9) value = std::round(value);
  if (graph::Bounds{allowed.low, allowed.high, allowed.whole}.allow(value)) return value;
  const check::Term& term = context_.term(id);
  const std::string shown = allowed.high == 1 && !allowed.whole
                                ? format_percent(value, 6)
                                : format_quantity(value, term.type.dimension.value_or(dimensions::none), 6);
  context_.fail(Problem::OutOfRange, term.span,
                fmt::format("{} must be {}, but is {}", what, std::isinf(value) ? "finite" : allowed.text, shown));
}

double Evaluation::fixed(TermId id, std::string_view what, const Allowed& allowed) {
  if (const auto value = graph::constant_value(context_.graph.exprs, bounded(id, what, allowed))) return *value;
  context_.fail(Problem::NotFixed, context_.term(id).span,
                fmt::format("{} must be fixed, but this is random or varies from request to request", what));
}

std::vector<double> Evaluation::fixed_list(TermId id, std::string_view what, const Allowed& allowed) {
  std::vector<double> values;
  for (const TermId item : resolve(id).operands) values.push_back(fixed(item, what, allowed));
  return values;
}

check::Word Evaluation::word(TermId id, std::string_view what) {
  return static_cast<check::Word>(fixed(id, what, Allowed::any()));
}

const check::Term& Evaluation::resolve(TermId id) {
  const check::Term& term = context_.term(id);
  if (term.kind == TermKind::Reference) return resolve(term.operands.front());
  if (term.kind != TermKind::Conditional) return term;
  const std::string what = "a condition that picks " + check::describe(term.type);
  return resolve(term.operands[fixed(term.operands[0], what, Allowed::any()) != 0 ? 1 : 2]);
}

graph::DataFile Evaluation::data_file(TermId id, std::optional<TermId> format) {
  const check::Term& name = resolve(id);
  graph::DataFile file{context_.sources.resolve(name.span.file, name.text)};
  context_.reading(name.span, [&] { data::require_readable(file.path); });
  context_.data_files.insert(file.path);
  if (format && context_.term(*format).kind != TermKind::Absent) {
    file.format = static_cast<graph::DataFormat>(static_cast<int>(word(*format, "'format'")) -
                                                 static_cast<int>(check::Word::Msr));
  }
  return file;
}

ExprId Evaluation::draw(graph::Distribution distribution, Span span) {
  if (file_ != nullptr) {
    context_.fail(Problem::NotFixed, span, "a value that is read from a file cannot be random",
                  "put the random part outside trace() or empirical()");
  }
  return context_.build.draw(std::move(distribution), graph::StreamKey{combine_hash(stream_, draws_++)});
}

std::vector<double> normalized_weights(Context& context, std::vector<double> weights, Span place, std::string hint,
                                       std::string_view what) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  // As much as rounding each to a tenth of a percent can explain.
  const double tolerance = std::min(5e-4 * static_cast<double>(weights.size()), 5e-3);
  if (std::abs(total - 1) > tolerance) {
    context.fail(Problem::BadWeights, place,
                 fmt::format("these {} add up to {}, not 100%", what, format_percent(total, 6)),
                 total < 1 ? std::move(hint) : "");
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace headway::lower
