#include "runtime/report/formats.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "runtime/base/limits.hpp"

namespace headway::report {
namespace {

using Json = nlohmann::ordered_json;

constexpr int format_version = 1;

Json number(double value) {
  const bool whole = value == std::floor(value) && std::abs(value) <= limits::whole_number;
  return whole ? Json(static_cast<int64_t>(value)) : Json(value);
}

Json parameters(const std::vector<graph::Parameter>& list) {
  Json all = Json::object();
  for (const graph::Parameter& parameter : list) {
    all[parameter.name] = parameter.value
                              ? Json{{"value", number(*parameter.value)}, {"unit", base_unit(parameter.dimension)}}
                              : Json{{"text", parameter.text}};
  }
  return all;
}

Json outcome(const results::Answer& answer) {
  Json json{{"status", name_of(answer.status)}};
  if (answer.status == results::Status::Ok) {
    json["method"] = answer.method;
  } else {
    json["reason"] = answer.reason;
  }
  if (!answer.notes.empty()) json["notes"] = answer.notes;
  return json;
}

enum class Engine : uint8_t { Analytic, Simulator };

void add_results(Json& json, const results::Answer& answer, Engine engine, const graph::Graph& graph) {
  Json::object_t all;
  all.reserve(answer.metrics.size());
  for (const auto& [key, estimate] : answer.metrics) {
    Json metric{{"value", number(estimate.value)}, {"unit", base_unit(scale_of(key).dimension)}};
    if (engine == Engine::Analytic) metric["exact"] = estimate.exact;
    if (std::isinf(estimate.value)) metric["infinite"] = true;
    if (estimate.interval) {
      metric["low"] = number(estimate.interval->low);
      metric["high"] = number(estimate.interval->high);
    }
    // Names are unique, and looking each one up first would take quadratic time.
    all.emplace_back(name_of(key, graph), std::move(metric));
  }
  json["metrics"] = std::move(all);
  for (const auto& [key, curve] : answer.curves) {
    Json& entry = json["curves"][name_of(key, graph)] = {{"unit", base_unit(curve.x_dimension)}};
    if (engine == Engine::Analytic) entry["exact"] = curve.exact;
    entry["points"] = Json::array();
    for (const auto& [x, y] : curve.points) entry["points"].push_back({number(x), number(y)});
  }
}

Json series_as_json(const results::TimeSeries& series, const graph::Graph& graph) {
  Json edges = Json::array();
  for (const double edge : series.edges) edges.push_back(number(edge));
  Json::object_t all;
  for (const auto& [key, values] : series.values) {
    Json metric{{"unit", base_unit(scale_of(key).dimension)}};
    const bool has_intervals = std::ranges::any_of(values, [](const auto& each) { return each && each->interval; });
    for (const std::optional<results::Estimate>& each : values) {
      metric["values"].push_back(each ? number(each->value) : Json());
      if (!has_intervals) continue;
      metric["low"].push_back(each && each->interval ? number(each->interval->low) : Json());
      metric["high"].push_back(each && each->interval ? number(each->interval->high) : Json());
    }
    all.emplace_back(name_of(key, graph), std::move(metric));
  }
  return {{"edges", std::move(edges)}, {"metrics", std::move(all)}};
}

Json estimate_as_json(const results::Estimate& estimate) {
  Json json{{"value", number(estimate.value)}};
  if (estimate.interval)
    json.update({{"low", number(estimate.interval->low)}, {"high", number(estimate.interval->high)}});
  return json;
}

Json waterfall_as_json(const results::Waterfall& waterfall, const graph::Graph& graph) {
  constexpr auto activities = std::to_array<std::string_view>(
      {"request", "visit", "hold", "region", "sleep", "backoff", "arm", "attempt", "copy", "async", "batch"});
  constexpr auto endings =
      std::to_array<std::string_view>({"completed", "failed", "timed_out", "abandoned", "cancelled"});
  Json spans = Json::array();
  for (const results::TracedSpan& span : waterfall.spans) {
    Json& json = spans.emplace_back(Json{{"kind", activities.at(static_cast<size_t>(span.activity))}});
    if (span.device) json["name"] = name_of(results::Subject{span.device, span.member}, graph);
    if (span.number > 0) json["number"] = span.number;
    if (span.parent) json["parent"] = *span.parent;
    json.update({{"start", number(span.start)},
                 {"end", number(span.end)},
                 {"waited", number(span.waited)},
                 {"ending", endings.at(static_cast<size_t>(span.ending))},
                 {"critical", span.is_critical}});
  }
  return {{"spans", std::move(spans)}, {"left_out", waterfall.left_out}};
}

Json experiment_as_json(const results::Experiment& experiment, const graph::Graph& graph) {
  const auto change = [](const results::Change& each) {
    return Json{{"before", number(each.before)}, {"change", estimate_as_json(each.by)}};
  };
  Json json{{"device", graph.devices[experiment.device].name},
            {"text", experiment.change},
            {"response.mean", change(experiment.mean)},
            {"response.p99", change(experiment.p99)}};
  if (experiment.failed) json["failed"] = change(*experiment.failed);
  return json;
}

Json explanation_as_json(const results::Explanation& explanation, const graph::Graph& graph) {
  const auto shares = [](const results::Shares& each) {
    return Json{{"time_share", estimate_as_json(each.time)}, {"tail_share", estimate_as_json(each.tail)}};
  };
  Json json{{"workloads", Json::object()}};
  for (const auto& [id, workload] : explanation.workloads) {
    Json& entry =
        json["workloads"][graph.workloads[id].name] = {{"requests", workload.requests},
                                                       {"sleep", shares(workload.sleep)},
                                                       {"backoff", shares(workload.backoff)},
                                                       {"experiments", Json::array()},
                                                       {"typical", waterfall_as_json(workload.typical, graph)},
                                                       {"slow", waterfall_as_json(workload.slow, graph)}};
    for (const results::Experiment& each : workload.experiments)
      entry["experiments"].push_back(experiment_as_json(each, graph));
  }
  if (!explanation.notes.empty()) json["notes"] = explanation.notes;
  return json;
}

Json run_as_json(const results::Run& run) {
  Json json{{"scenario", run.scenario}, {"params", parameters(run.graph->parameters)}};
  if (run.analytic) {
    Json& analytic = json["analytic"] = outcome(*run.analytic);
    add_results(analytic, *run.analytic, Engine::Analytic, *run.graph);
  }
  if (const auto& simulated = run.simulated) {
    Json& sim = json["sim"] = outcome(*simulated);
    sim.update({{"seed", simulated->seed},
                {"visits", simulated->visits},
                {"converged", simulated->converged},
                {"interrupted", simulated->interrupted},
                {"replications", simulated->replications},
                {"warmup", number(simulated->warm_up)},
                {"duration", number(simulated->duration)}});
    add_results(sim, *simulated, Engine::Simulator, *run.graph);
    if (simulated->series) sim["series"] = series_as_json(*simulated->series, *run.graph);
    if (simulated->explanation) sim["explanation"] = explanation_as_json(*simulated->explanation, *run.graph);
  }
  return json;
}

Json found_as_json(const results::Found& found) {
  const graph::Parameter& parameter = found.parameter;
  Json json{{"param", parameter.name},
            {"value", parameter.value ? number(*parameter.value) : Json()},
            {"unit", base_unit(parameter.dimension)},
            {"text", found.text},
            {"scenario", found.scenario},
            {"basis", name_of(found.basis)}};
  if (found.undecided) json["undecided"] = true;
  if (found.range) json.update({{"low", number(found.range->low)}, {"high", number(found.range->high)}});
  if (!found.notes.empty()) json["notes"] = found.notes;
  return json;
}

void add_fit(const results::Fit& fit, Json& json) {
  for (const graph::Parameter& parameter : fit.parameters) {
    Json& entry = json["fits"].emplace_back(Json{{"param", parameter.name},
                                                 {"value", number(parameter.value.value_or(0))},
                                                 {"unit", base_unit(parameter.dimension)},
                                                 {"text", fit.text},
                                                 {"basis", name_of(fit.basis)}});
    if (!fit.warnings.empty()) entry["warnings"] = fit.warnings;
    if (!fit.notes.empty()) entry["notes"] = fit.notes;
  }
  for (const results::Fit::Row& row : fit.rows) {
    for (const results::Fit::Match& match : row.matches) {
      const auto& [value, exact, interval] = match.predicted.estimate;
      Json& entry = json["measurements"].emplace_back(Json{{"source", row.source},
                                                           {"params", parameters(row.settings)},
                                                           {"metric", match.predicted.name},
                                                           {"unit", base_unit(scale_of(match.predicted.key).dimension)},
                                                           {"measured", number(match.measured)},
                                                           {"predicted", number(value)},
                                                           {"basis", name_of(match.predicted.basis)}});
      if (interval) entry.update({{"low", number(interval->low)}, {"high", number(interval->high)}});
      if (const std::optional<double> error = match.error()) entry["error"] = *error;
    }
  }
}

Json expectation_as_json(const results::Expectation& expectation) {
  constexpr auto verdicts = std::to_array<std::string_view>({"holds", "fails", "too_close", "undecided"});
  const results::Judgement& judgement = expectation.judgement;
  Json json{{"text", expectation.text},
            {"scenario", expectation.scenario},
            {"holds", judgement.verdict == results::Verdict::Holds},
            {"verdict", verdicts[static_cast<size_t>(judgement.verdict)]}};
  if (judgement.verdict != results::Verdict::Undecided) json["basis"] = name_of(judgement.basis);
  if (!judgement.reason.empty()) json["reason"] = judgement.reason;
  if (!judgement.doubt.empty()) json["reason"] = judgement.doubt;
  return json;
}

}  // namespace

std::string as_json(const results::Study& study) {
  Json json{{"format", format_version},
            {"runs", Json::array()},
            {"finds", Json::array()},
            {"fits", Json::array()},
            {"expects", Json::array()}};
  for (const results::Run& run : study.runs) json["runs"].push_back(run_as_json(run));
  for (const results::Found& found : study.finds) json["finds"].push_back(found_as_json(found));
  for (const results::Fit& fit : study.fits) add_fit(fit, json);
  for (const results::Expectation& each : study.expectations) json["expects"].push_back(expectation_as_json(each));
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace headway::report
