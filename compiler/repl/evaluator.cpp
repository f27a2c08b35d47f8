#include "compiler/repl/evaluator.hpp"

#include <cmath>

#include "compiler/study/fit.hpp"
#include "compiler/study/judge.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/report/subject_tables.hpp"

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

std::string notes_of(const results::Run& run) {
  std::string text;
  for (const results::Answer& answer : {results::Answer(run.analytic.value_or(results::Analytic())),
                                        results::Answer(run.simulated.value_or(results::Simulated()))}) {
    for (const std::string& note : answer.notes) text += "\n" + printable(note);
  }
  return text;
}

/// It has only what names, dots and the numbers of members are made of.
bool may_be_subject(const std::string& text) {
  return std::isdigit(static_cast<unsigned char>(text.front())) == 0 && text.front() != '[' &&
         text.find_first_of(" \t\n()+-*/^<>=!%,\"") == std::string::npos;
}

/// Some metrics are measured only for a query that names them, and a path is a device only then.
bool serves(const results::Run& run, const study::Variant& variant) {
  if (!std::ranges::equal(run.graph->devices, variant.graph->devices, {}, &graph::Device::name, &graph::Device::name))
    return false;
  if (!run.has_answer() || variant.questions.queries.empty()) return true;
  return std::ranges::all_of(variant.questions.queries.front().value.metrics, [&](const results::MetricKey& key) {
    return run.graph->named_metrics.has(key) ||
           (run.simulated ? run.simulated->metrics : run.analytic->metrics).contains(key);
  });
}

}  // namespace

study::Model Evaluator::parse(const Draft& draft, const std::vector<std::string>& settings) {
  std::vector<std::string> all = draft.written_settings();
  all.insert(all.end(), settings.begin(), settings.end());
  study::Model model(tools_.workspace, tools_.workspace.sources.add(draft.path, draft.text, Origin::File), all);
  model.adopt_settings();
  return model;
}

std::vector<syntax::Declared> Evaluator::declarations_of(const std::string& name) {
  std::vector<syntax::Declared> all = parse(draft_).tree().outline;
  std::erase_if(all,
                [&](const auto& each) { return each.name != name || each.kind == syntax::Declared::Kind::Import; });
  const auto is_library = [&](const syntax::Declared& each) {
    return tools_.workspace.sources.origin(each.span.file) == Origin::StandardLibrary;
  };
  if (!std::ranges::all_of(all, is_library)) std::erase_if(all, is_library);
  return all;
}

std::shared_ptr<const graph::Graph> Evaluator::compile(const std::vector<std::string>& settings) {
  return parse(draft_, settings).compile({}, tools_.workspace.diagnostics).value_or(study::Variant()).graph;
}

std::optional<study::Variant> Evaluator::compile_query(const std::string& expression) {
  study::Model model = parse(draft_.without_questions());
  model.add_query(tools_.workspace, expression);
  return model.compile({}, tools_.workspace.diagnostics);
}

results::Run Evaluator::run_by(Engines engines, const study::Variant& variant) {
  for (const auto& [by, run] : runs_) {
    if (by == engines && serves(run, variant)) return run;
  }
  auto& [sources, diagnostics] = tools_.workspace;
  std::optional<results::Run> run =
      study::run(sources, diagnostics, variant.graph, {engines, tools_.simulation}, tools_.jit, tools_.monitor);
  if (!run || tools_.monitor.interrupted) throw Abandoned();
  return runs_.emplace(engines, std::move(*run))->second;
}

results::Run Evaluator::run_as_chosen(const study::Variant& variant) {
  if (tools_.engines) return run_by(*tools_.engines, variant);
  const results::Run theory = run_by(Engines::Analytic, variant);
  const bool unsupported = !theory.has_answer() && theory.failure().status == results::Status::Unsupported;
  return unsupported ? run_by(Engines::Both, variant) : theory;
}

results::Run Evaluator::base() {
  const std::optional<study::Variant> variant =
      parse(draft_.without_questions()).compile({}, tools_.workspace.diagnostics);
  if (!variant) throw Abandoned();
  return run_as_chosen(*variant);
}

std::string Evaluator::summary_of(const study::Variant& variant) {
  const results::Subject subject = variant.questions.queries.front().value.metrics.front().subject;
  results::Run run = run_as_chosen(variant);
  if (!tools_.engines && run.has_answer() && report::describe_subject(run, subject).blocks.empty())
    run = run_by(Engines::Both, variant);
  if (!run.has_answer()) return "no value: " + printable(run.failure().reason);
  const report::Section summary = report::describe_subject(run, subject);
  if (summary.blocks.empty())
    return fmt::format("no value: there is no metric of '{}'", printable(name_of(subject, *run.graph)));
  std::string text = as_text(summary);
  while (text.ends_with('\n')) text.pop_back();
  return text + notes_of(run);
}

std::string Evaluator::value_of(const std::string& expression) {
  const std::shared_ptr<const graph::Graph> graph = compile();
  if (!graph) throw Abandoned();
  if (const graph::Parameter* parameter = report::parameter_named(*graph, expression))
    return report::format_value(*parameter);
  tools_.workspace.diagnostics = {};
  // Every subject has a throughput, and a name that is also a value stands for that.
  const std::vector<syntax::Declared> namesakes = declarations_of(expression);
  if (may_be_subject(expression) &&
      std::ranges::count(namesakes, syntax::Declared::Kind::Value, &syntax::Declared::kind) == 0) {
    if (const auto variant = compile_query(expression + ".throughput")) return summary_of(*variant);
    if (expression.ends_with(']')) throw Abandoned();
    tools_.workspace.diagnostics = {};
  }
  const std::optional<study::Variant> variant = compile_query(expression);
  if (!variant) throw Abandoned();
  const lower::Query& query = variant->questions.queries.front();
  results::Run run{"", nullptr, results::Analytic()};
  const auto evaluate = [&] {
    run.graph = variant->graph;
    return study::evaluate(query.value, run);
  };
  if (!query.value.metrics.empty()) run = run_as_chosen(*variant);
  results::Judgement judgement = evaluate();
  if (judgement.verdict == Verdict::Undecided && !tools_.engines) {
    run = run_by(Engines::Both, *variant);
    judgement = evaluate();
  }
  return (judgement.reason.empty() ? describe(query, judgement, run) : "no value: " + judgement.reason) + notes_of(run);
}

results::Study Evaluator::carry_out(const Draft& draft, const std::optional<std::string>& only, Engines engines,
                                    study::Insight insight) {
  study::Model model = parse(draft);
  model.forget_fits();
  const std::optional<study::Agenda> agenda =
      prepare(model, only, tools_.simulation.threads, tools_.workspace.diagnostics);
  if (!agenda) throw Abandoned();
  const study::RunOptions options{.engines = engines, .simulation = tools_.simulation, .insight = insight};
  std::optional<results::Study> study =
      study::carry_out({tools_.workspace, model, options, tools_.jit, tools_.monitor}, *agenda);
  if (!study || study->interrupted) throw Abandoned();
  return std::move(*study);
}

std::vector<results::Fit> Evaluator::fit(const std::optional<std::string>& question) {
  Draft asked = question ? draft_.without_questions() : draft_;
  if (question) asked.text += *question + "\n";
  const study::Model model = parse(asked);
  if (tools_.workspace.diagnostics.has_errors()) throw Abandoned();
  if (!model.has_fits()) return {};
  study::Model calibrated = model;
  const study::RunOptions options{tools_.engines.value_or(Engines::Both), tools_.simulation};
  auto fits = calibrate({tools_.workspace, model, options, tools_.jit, tools_.monitor}, calibrated);
  if (!fits) throw Abandoned();
  return std::move(*fits);
}

results::Study Evaluator::run() { return carry_out(draft_, std::nullopt, tools_.engines.value_or(Engines::Both)); }

results::Study Evaluator::run_for_page() {
  return carry_out(draft_, std::nullopt, tools_.engines.value_or(Engines::Both),
                   explained_ ? study::Insight::Experiments : study::Insight::Trace);
}

const results::Run& Evaluator::explain() {
  if (explained_) return *explained_;
  return explained_.emplace(
      carry_out(draft_.without_questions(), "base", Engines::Simulator, study::Insight::Experiments).runs.front());
}

results::Study Evaluator::ask(const std::string& question, bool is_sweep) {
  Draft asked = draft_.without_questions();
  asked.text += question + "\n";
  const bool by_theory = is_sweep && !tools_.engines && !base().simulated;
  return carry_out(asked, "base", tools_.engines.value_or(by_theory ? Engines::Analytic : Engines::Both));
}

}  // namespace headway::repl
