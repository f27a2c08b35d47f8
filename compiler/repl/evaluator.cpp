#include "compiler/repl/evaluator.hpp"

#include <cmath>

#include "compiler/study/fit.hpp"
#include "compiler/study/judge.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::repl {
namespace {

using results::Basis;
using results::Verdict;
using study::Engines;

std::string describe(const lower::Query& query, const results::Judgement& judgement, const results::Run& run) {
  const results::Estimate& value = judgement.value;
  std::string text = format_quantity(value.value, query.dimension, judgement.basis == Basis::Exact ? 6 : 3);
  if (query.is_condition && judgement.verdict == Verdict::Undecided) return "undecided: " + printable(judgement.doubt);
  if (std::isinf(value.value)) return "infinite";
  if (query.is_condition) {
    text = judgement.verdict == Verdict::TooClose ? "too close to call" : (judgement.seems_to_hold ? "true" : "false");
  } else if (query.is_share) {
    text = format_percent(value.value, judgement.basis == Basis::Exact ? 6 : 3);
  }
  if (judgement.basis == Basis::Approximate)
    return fmt::format("{}{} (approximate: {})", query.is_condition ? "" : "~", text,
                       run.analytic.value_or(results::Analytic()).method);
  if (value.interval && !query.is_condition && value.value != 0)
    text += " ±" + format_percent((value.interval->high - value.interval->low) / 2 / std::abs(value.value), 2);
  return judgement.basis == Basis::Simulated ? text + " (simulated)" : text;
}

}  // namespace

study::Model Evaluator::parse(const Draft& draft, const std::vector<std::string>& settings) {
  return {tools_.workspace, tools_.workspace.sources.add(draft.path, draft.text, Origin::File), settings};
}

std::shared_ptr<const graph::Graph> Evaluator::compile(const std::vector<std::string>& settings) {
  return parse(draft_, settings).compile({}, tools_.workspace.diagnostics).value_or(study::Variant()).graph;
}

const results::Run& Evaluator::run_by(Engines engines, const std::string& query) {
  const std::pair key(engines, query);
  if (!runs_.contains(key)) runs_[key] = carry_out(draft_.without_questions(), "base", engines, query).runs.front();
  return runs_[key];
}

results::Run Evaluator::base(const std::string& query) {
  if (tools_.engines) return run_by(*tools_.engines, query);
  const results::Run& theory = run_by(Engines::Analytic, query);
  const bool unsupported = !theory.has_answer() && theory.failure().status == results::Status::Unsupported;
  return unsupported ? run_by(Engines::Both, query) : theory;
}

std::string Evaluator::value_of(const std::string& expression) {
  const std::shared_ptr<const graph::Graph> graph = compile();
  if (!graph) throw Abandoned();
  if (const graph::Parameter* parameter = report::parameter_named(*graph, expression))
    return report::format_value(*parameter);
  tools_.workspace.diagnostics = {};
  study::Model model = parse(draft_.without_questions());
  model.add_query(tools_.workspace, expression);
  const std::optional<study::Variant> variant = model.compile({}, tools_.workspace.diagnostics);
  if (!variant) throw Abandoned();
  const lower::Query& query = variant->questions.queries.front();
  results::Run run{"", nullptr, results::Analytic()};
  const auto evaluate = [&] {
    run.graph = variant->graph;
    return study::evaluate(query.value, run);
  };
  const auto is_on_demand = [&](const results::MetricKey& key) { return results::is_on_demand(key, *variant->graph); };
  const std::string demand = std::ranges::any_of(query.value.metrics, is_on_demand) ? expression : "";
  if (!query.value.metrics.empty()) run = base(demand);
  results::Judgement judgement = evaluate();
  if (judgement.verdict == Verdict::Undecided && !tools_.engines) {
    run = run_by(Engines::Both, demand);
    judgement = evaluate();
  }
  std::string text = judgement.reason.empty() ? describe(query, judgement, run) : "no value: " + judgement.reason;
  for (const results::Answer& answer : {results::Answer(run.analytic.value_or(results::Analytic())),
                                        results::Answer(run.simulated.value_or(results::Simulated()))}) {
    for (const std::string& note : answer.notes) text += "\n" + printable(note);
  }
  return text;
}

results::Study Evaluator::carry_out(const Draft& draft, const std::optional<std::string>& only, Engines engines,
                                    const std::string& query) {
  study::Model model = parse(draft);
  model.forget_fits();
  if (!query.empty()) model.add_query(tools_.workspace, query);
  const std::optional<study::Agenda> agenda =
      prepare(model, only, tools_.simulation.threads, tools_.workspace.diagnostics);
  if (!agenda) throw Abandoned();
  std::optional<results::Study> study =
      study::carry_out({tools_.workspace, model, {engines, tools_.simulation}, tools_.jit, tools_.monitor}, *agenda);
  if (!study || study->interrupted) throw Abandoned();
  return std::move(*study);
}

std::vector<results::Fit> Evaluator::fit(const std::optional<std::string>& question) {
  const study::Model model =
      parse(question ? Draft{draft_.path, draft_.without_questions().text + *question + "\n"} : draft_);
  if (tools_.workspace.diagnostics.has_errors()) throw Abandoned();
  if (!model.has_fits()) return {};
  study::Model calibrated = model;
  const study::RunOptions options{tools_.engines.value_or(Engines::Both), tools_.simulation};
  auto fits = calibrate({tools_.workspace, model, options, tools_.jit, tools_.monitor}, calibrated);
  if (!fits) throw Abandoned();
  return std::move(*fits);
}

results::Study Evaluator::run() { return carry_out(draft_, std::nullopt, tools_.engines.value_or(Engines::Both)); }

results::Study Evaluator::ask(const std::string& question, bool is_sweep) {
  Draft asked = draft_.without_questions();
  asked.text += question + "\n";
  const bool by_theory = is_sweep && !tools_.engines && !base().simulated;
  return carry_out(asked, "base", tools_.engines.value_or(by_theory ? Engines::Analytic : Engines::Both));
}

}  // namespace headway::repl
