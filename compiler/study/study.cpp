#include "compiler/study/study.hpp"

#include "compiler/study/explain.hpp"
#include "compiler/study/fit.hpp"
#include "compiler/study/judge.hpp"
#include "compiler/study/search.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/parallel.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/sim/run/gather.hpp"

namespace headway::study {
namespace {

Changes changes_of(const syntax::Scenario& scenario) {
  Changes changes;
  for (const syntax::Property& property : scenario.body.properties) changes.push_back({property.name, property.value});
  return changes;
}

/// Passes on the errors of a run other than the first, saying which it is.
void pass_on(const Diagnostics& from, const Model& model, const Agenda::Item& item, Diagnostics& to) {
  std::string values;
  for (const check::Change& change : item.changes) values += (values.empty() ? "" : ", ") + model.describe(change);
  for (Diagnostic diagnostic : from.all()) {
    if (diagnostic.is_warning()) continue;
    if (!values.empty())
      diagnostic.message += item.scenario == "sweep" ? fmt::format(" (in the sweep, at {})", values)
                                                     : fmt::format(" (in the scenario '{}')", item.scenario);
    to.add(std::move(diagnostic));
  }
}

void add_points(const lower::Sweep& sweep, Agenda& agenda) {
  std::vector<Changes> points{agenda.items.front().changes};
  results::Sweep listed{{}, agenda.items.size()};
  for (const Changes& axis : sweep.axes) {
    listed.parameters.push_back(axis.front().name.text);
    std::vector<Changes> longer;
    for (const Changes& point : points) {
      for (const check::Change& value : axis) longer.emplace_back(point).push_back(value);
    }
    points = std::move(longer);
  }
  listed.runs = points.size();
  agenda.sweeps.push_back(std::move(listed));
  for (Changes& point : points) agenda.items.push_back({"sweep", std::move(point)});
}

std::optional<Agenda::Item> first_item(const Model& model, const std::optional<std::string>& only,
                                       Diagnostics& diagnostics) {
  if (only.value_or("base") == "base") return Agenda::Item{"base", {}};
  std::vector<std::string> names{"base"};
  for (const syntax::Scenario& scenario : model.scenarios()) {
    if (scenario.name.text == only) return Agenda::Item{scenario.name.text, changes_of(scenario)};
    names.push_back(scenario.name.text);
  }
  diagnostics.add({Problem::UnknownName, fmt::format("the model has no scenario '{}'", only.value_or(""))})
      .suggest(only.value_or(""), names, "it has " + join_words(names, "and"));
  return std::nullopt;
}

std::optional<results::Run> run_item(const Session& session, const Agenda::Item& item, RunOptions options,
                                     Diagnostics& diagnostics) {
  const std::vector<lower::Condition>& expects = item.variant.questions.expects;
  if (item.scenario != "sweep" && !expects.empty()) {
    options.is_enough = [&expects, precision = options.simulation.precision / 4](const results::Run& run) {
      return std::ranges::all_of(expects,
                                 [&](const lower::Condition& each) { return is_settled(each, run, precision); });
    };
  }
  // A sweep may start from no load at all.
  if (Diagnostics ignored; item.scenario == "sweep" && !has_load(*item.variant.graph, ignored))
    return results::Run{item.scenario, item.variant.graph,
                        results::Analytic{{results::Status::Unsupported, "there is no load"}}};
  std::optional<results::Run> result = session.run(item.variant.graph, options, diagnostics);
  session.monitor.has_results = true;
  if (!result) return std::nullopt;
  result->scenario = item.scenario;
  if (result->simulated && (item.scenario == "sweep" || options.insight == Insight::None))
    result->simulated->explanation.reset();
  return result;
}

void watch(const lower::Condition& condition, results::Study& study) {
  for (const results::MetricKey& key : condition.metrics) {
    if (std::ranges::count(study.watched, key) == 0) study.watched.push_back(key);
  }
}

/// Adds the comparisons of a metric with a number that must all hold.
void add_objectives(const lower::Condition& condition, results::Run& run) {
  const graph::Expressions& exprs = run.graph->exprs;
  for (std::vector<graph::ExprId> open{condition.expr}; !open.empty();) {
    const graph::Expr& expr = exprs[open.back()];
    open.pop_back();
    if (expr.op == graph::Op::And) open.insert(open.end(), expr.operands.begin(), expr.operands.end());
    if (expr.op != graph::Op::Less && expr.op != graph::Op::LessEqual) continue;
    for (const bool is_most : {true, false}) {
      const graph::Expr& metric = exprs[expr.operands[is_most ? 0 : 1]];
      const graph::Expr& limit = exprs[expr.operands[is_most ? 1 : 0]];
      if (metric.op == graph::Op::Input && limit.op == graph::Op::Constant && std::isfinite(limit.value))
        run.objectives.push_back({condition.metrics[metric.input], limit.value, is_most});
    }
  }
}

/// Whether all went without a fault.
bool run_all(const Session& session, const Agenda& agenda, results::Study& study) {
  const size_t count = agenda.items.size();
  RunOptions each = session.options;
  Ranks* const ranks = each.simulation.ranks;
  // A run spreads its own replications over the threads or processes, unless there are runs enough to keep all busy.
  const bool by_runs =
      count >= 4 * (ranks != nullptr ? ranks->size() : each.simulation.threads) || each.engines == Engines::Analytic;
  const unsigned at_once = by_runs ? std::exchange(each.simulation.threads, 1) : 1;
  if (by_runs) each.simulation.ranks = nullptr;
  // The ranks hear of an interrupt only between waves.
  const size_t wave = ranks != nullptr ? 64 * ranks->size() : count;
  std::vector<Diagnostics> faults(count);
  std::atomic<size_t> first_fault = count;
  for (size_t first = 0; first < count; first += wave) {
    auto runs = sim::gather(by_runs ? ranks : nullptr, std::min(wave, count - first), at_once, [&](size_t offset) {
      const size_t i = first + offset;
      if (i > first_fault || (i > 0 && session.monitor.interrupted)) return std::optional<results::Run>();
      std::optional<results::Run> run = run_item(session, agenda.items[i], each, faults[i]);
      if (!run) first_fault = std::min<size_t>(first_fault, i);
      return run;
    });
    for (std::optional<results::Run>& run : runs) {
      const size_t i = study.runs.size();
      // What failed in another process is repeated here, for its message.
      if (!run && !faults[i].has_errors() && !session.monitor.interrupted)
        run = run_item(session, agenda.items[i], each, faults[i]);
      pass_on(faults[i], session.model, agenda.items[i], session.workspace.diagnostics);
      if (!run) return !faults[i].has_errors();
      const Variant& variant = agenda.items[i].variant;
      run->graph = variant.graph;
      for (const lower::Condition& expect : variant.questions.expects) add_objectives(expect, *run);
      for (const lower::Find& find : variant.questions.finds) add_objectives(find.condition, *run);
      study.runs.push_back(std::move(*run));
    }
  }
  return true;
}

/// Every run keeps its graph and its results.
bool is_within_limits(const Model& model, const Agenda& agenda, Diagnostics& diagnostics) {
  // The first run's graph also has the values of the sweeps.
  Diagnostics ignored;
  const Agenda::Item& first = agenda.items.front();
  const Variant one = agenda.items.size() > 1
                          ? model.compile(first.changes, ignored, check::Extent::OneRun).value_or(first.variant)
                          : first.variant;
  const graph::Graph& graph = *one.graph;
  size_t size = (graph.nodes.size() + graph.exprs.size()) / 40;
  for (const graph::Device& device : graph.devices) size += device.members * graph.workloads.size();
  if (size * agenda.items.size() <= limits::size_of_all_runs) return true;
  diagnostics
      .add({Problem::OverLimit,
            fmt::format("{} runs of a model of this size are too many; it can have {}",
                        format_count(agenda.items.size()), format_count(limits::size_of_all_runs / size))})
      .help("split the sweep, with --set for its ends");
  return false;
}

results::Study empty_study(const Session& session) {
  const Sources& sources = session.workspace.sources;
  return {sources.path(session.model.file()), std::string(sources.text(session.model.file()))};
}

/// Some params may not have their fitted values yet, so nothing is run.
results::Study interrupted_in_fits(const Session& session, const Agenda::Item& first) {
  results::Study study = empty_study(session);
  const results::Answer none{results::Status::Unsupported, "the command was interrupted during a fit"};
  results::Run& run = study.runs.emplace_back(results::Run{first.scenario, first.variant.graph});
  if (session.options.engines != Engines::Simulator) run.analytic = {none};
  if (session.options.engines != Engines::Analytic) run.simulated = {none};
  study.interrupted = true;
  return study;
}

std::optional<results::Study> fit_and_carry_out(const Session& session, const std::optional<std::string>& only) {
  Model calibrated = session.model;
  std::optional<std::vector<results::Fit>> fits = calibrate(session, calibrated);
  if (!fits || fits->empty()) return std::nullopt;
  calibrated.forget_fits();
  Diagnostics faults;
  const std::optional<Agenda> agenda = prepare(calibrated, only, session.options.simulation.threads, faults);
  pass_on(faults, calibrated, {}, session.workspace.diagnostics);
  if (!agenda) return std::nullopt;
  std::optional<results::Study> study =
      session.monitor.interrupted
          ? interrupted_in_fits(session, agenda->items.front())
          : carry_out({session.workspace, calibrated, session.options, session.jit, session.monitor}, *agenda);
  if (study) study->fits = std::move(*fits);
  return study;
}

}  // namespace

std::optional<Agenda> prepare(const Model& model, const std::optional<std::string>& only, unsigned threads,
                              Diagnostics& diagnostics) {
  std::optional<Variant> base = model.compile({}, diagnostics);
  std::optional<Agenda::Item> first = base ? first_item(model, only, diagnostics) : std::nullopt;
  if (first && !first->changes.empty()) base = model.compile(first->changes, diagnostics);
  if (!base || !first) return std::nullopt;
  first->variant = *base;
  Agenda agenda{.items = {*first}, .only = only};
  for (const syntax::Scenario& scenario : model.scenarios()) {
    if (!only) agenda.items.push_back({scenario.name.text, changes_of(scenario)});
  }
  agenda.scenarios = agenda.items.size() - 1;
  for (const lower::Sweep& sweep : base->questions.sweeps) add_points(sweep, agenda);
  for (const lower::Find& find : base->questions.finds) {
    const syntax::Scenario* under = find.scenario ? &model.scenarios()[*find.scenario] : nullptr;
    agenda.finds.push_back(under != nullptr ? Agenda::Item{under->name.text, changes_of(*under)} : *first);
  }
  if (!is_within_limits(model, agenda, diagnostics)) return std::nullopt;
  std::vector<Agenda::Item*> rest;
  for (Agenda::Item& item : std::span(agenda.items).subspan(1)) rest.push_back(&item);
  for (Agenda::Item& item : agenda.finds) rest.push_back(&item);
  std::vector<Diagnostics> faults(rest.size());
  parallel_for(rest.size(), threads, [&](size_t i) {
    rest[i]->variant = model.compile(rest[i]->changes, faults[i], check::Extent::OneRun).value_or(Variant());
  });
  for (size_t i = 0; i < rest.size() && !diagnostics.has_errors(); ++i)
    pass_on(faults[i], model, *rest[i], diagnostics);
  return diagnostics.has_errors() ? std::nullopt : std::optional(std::move(agenda));
}

std::optional<results::Study> carry_out(const Session& session, const Agenda& agenda) {
  if (session.model.has_fits()) return fit_and_carry_out(session, agenda.only);
  results::Study study = empty_study(session);
  if (!run_all(session, agenda, study)) return std::nullopt;
  study.scenarios = std::min(agenda.scenarios, study.runs.size() - 1);
  for (results::Sweep sweep : agenda.sweeps) {
    if (sweep.first_run >= study.runs.size()) break;
    sweep.runs = std::min(sweep.runs, study.runs.size() - sweep.first_run);
    study.sweeps.push_back(std::move(sweep));
  }
  for (const graph::OwnMetric& metric : agenda.items.front().variant.graph->own_metrics)
    study.watched.push_back(metric.key);
  for (size_t i = 0; i <= study.scenarios; ++i) {
    for (const lower::Condition& expect : agenda.items[i].variant.questions.expects) {
      study.expectations.push_back({expect.text, study.runs[i].scenario, judge(expect, study.runs[i])});
      watch(expect, study);
    }
  }
  for (size_t i = 0; i < agenda.finds.size() && !session.monitor.interrupted; ++i) {
    const Agenda::Item& item = agenda.finds[i];
    watch(item.variant.questions.finds[i].condition, study);
    std::optional<results::Found> found = search(session, item.changes, item.variant, i);
    if (session.workspace.diagnostics.has_errors()) return std::nullopt;
    if (!found) break;
    found->scenario = item.scenario;
    found->parameter.text = report::parameter_or_blank(*item.variant.graph, found->parameter.name).text;
    study.finds.push_back(std::move(*found));
  }
  for (size_t i = 0; i <= study.scenarios && session.options.insight != Insight::None; ++i) {
    if (!session.monitor.interrupted && !explain(session, agenda.items[i].changes, study.runs[i])) return std::nullopt;
  }
  study.interrupted = session.monitor.interrupted;
  return study;
}

}  // namespace headway::study
