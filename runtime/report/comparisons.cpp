#include "runtime/report/comparisons.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "runtime/graph/queries.hpp"
#include "runtime/report/causes.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/overview.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/results/failures.hpp"

namespace headway::report {
namespace {

using results::Estimate;
using results::MetricKey;
using results::Quantity;
using results::Run;
using results::Statistic;
using Runs = std::span<const Run>;

/// Those that the questions are about come first.
std::vector<MetricKey> metrics_to_compare(const results::Study& study, Runs runs, size_t most_devices) {
  const graph::Graph& graph = *runs.front().graph;
  std::vector<MetricKey> keys = study.watched;
  const auto add = [&](const MetricKey& key, bool only_if_it_varies) {
    const bool known = std::ranges::any_of(runs, [&](const Run& run) { return best_value(run, key) >= 1e-9; });
    if (known && std::ranges::count(keys, key) == 0 && (!only_if_it_varies || varies(runs, key))) keys.push_back(key);
  };
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    const results::Subject workload{.workload = id};
    add({workload, Quantity::Response, Statistic::Mean}, false);
    add({workload, Quantity::Response, Statistic::P99}, false);
    add({workload, Quantity::Failed}, false);
    add({workload, Quantity::Fallbacks}, false);
    add({workload, Quantity::Retries}, true);
    if (std::holds_alternative<graph::Users>(graph.workloads[id].source)) add({workload, Quantity::Throughput}, true);
  }
  for (const graph::DeviceId id : graph.devices.ids()) add({{id}, Quantity::Fallbacks}, true);
  for (const graph::DeviceId id : busiest_devices(runs, most_devices)) add({{id}, Quantity::Utilization}, false);
  for (const graph::DeviceId id : graph.devices.ids()) {
    add({{id}, Quantity::MissRatio}, true);
    add({{id}, Quantity::WorkingSet, Statistic::Mean}, true);
  }
  return keys;
}

std::string value_in(const Run& run, const std::string& name) {
  return format_value(parameter_or_blank(*run.graph, name));
}

bool is_unstable(const Run& run) { return run.failure().status == results::Status::Unstable; }

std::string status_of(const Run& run) {
  const results::Status status = run.failure().status;
  return status == results::Status::Unsupported ? "no answer" : std::string(name_of(status));
}

/// Nothing for the mean of a run that fails many of its requests, since it leaves those out.
std::optional<Estimate> fit_to_compare(const Run& run, const MetricKey& key) {
  const results::Answer* answer = best_answer(run, key);
  if (answer == nullptr) return std::nullopt;
  const bool flatters = !share_of(key.statistic) && failures_behind(answer->metrics, key).value >= noticeable_failures;
  return flatters ? std::nullopt : comparable_estimate(*answer, key);
}

void explain_failures(Section& section, Cells& cells) {
  if (std::exchange(cells.shows_failures, false))
    section.say("Here a percentile counts failed requests as never ending. A mean is of those that succeed.");
}

/// Nothing where the intervals could account for it.
std::string change_from(const Run& base, const Run& run, const MetricKey& key) {
  const auto before = fit_to_compare(base, key);
  const auto after = fit_to_compare(run, key);
  if (!before || !after || !(before->value > 0) || scale_of(key).is_share) return "";
  const auto width = [](const Estimate& estimate) {
    return estimate.interval ? (estimate.interval->high - estimate.interval->low) / 2 : 0;
  };
  const double ratio = after->value / before->value;
  if (!std::isfinite(ratio) || std::isinf(before->value) || std::abs(ratio - 1) < 0.005 ||
      std::abs(after->value - before->value) <= std::hypot(width(*before), width(*after)))
    return "";
  return ratio >= 3 ? fmt::format(" (×{})", format_number(ratio, 2))
                    : fmt::format(" ({}{})", ratio > 1 ? "+" : "-", format_percent(std::abs(ratio - 1), 2));
}

/// What a reader must know of runs other than the first, which has its own notes.
void add_notes(Section& section, const Run& first, Runs runs, const std::function<std::string(const Run&)>& name) {
  constexpr size_t most = 6;
  std::set<std::string> said;
  const auto notes_of = [](const Run& run) {
    std::vector<std::string> notes = run.analytic ? run.analytic->notes : std::vector<std::string>();
    if (run.simulated) notes.insert(notes.end(), run.simulated->notes.begin(), run.simulated->notes.end());
    if (!run.has_answer()) notes.push_back(run.failure().reason + ".");
    return notes;
  };
  for (const std::string& note : notes_of(first)) said.insert(note);
  size_t count = 0;
  bool has_unstable = false;
  for (const Run& run : runs) {
    if (run.scenario == "sweep" && is_unstable(run) && std::exchange(has_unstable, true)) continue;
    for (const std::string& note : notes_of(run)) {
      if (said.insert(note).second && ++count <= most) section.say(name(run) + ": " + note);
    }
  }
  if (count > most) section.say(fmt::format("There are {} more such notes; --format json has them all.", count - most));
}

}  // namespace

Runs runs_of(const results::Study& study, const results::Sweep& sweep) {
  return Runs(study.runs).subspan(sweep.first_run, sweep.runs);
}

bool varies(Runs runs, const MetricKey& key) {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (const Run& run : runs) {
    const results::Answer* answer = best_answer(run, key);
    if (const auto estimate = answer != nullptr ? comparable_estimate(*answer, key) : std::nullopt)
      std::tie(least, most) = std::pair(std::min(least, estimate->value), std::max(most, estimate->value));
  }
  return most > least + (0.03 * std::abs(least));
}

std::vector<graph::DeviceId> busiest_devices(Runs runs, size_t most) {
  std::vector<std::pair<double, graph::DeviceId>> loads;
  for (const graph::DeviceId id : runs.front().graph->devices.ids()) {
    double highest = 0;
    for (const Run& run : runs) highest = std::max(highest, load_of(run, {id}).value_or(0));
    if (highest > 0) loads.emplace_back(-highest, id);
  }
  std::ranges::sort(loads);
  std::vector<graph::DeviceId> ids(std::min(most, loads.size()));
  for (size_t i = 0; i < ids.size(); ++i) ids[i] = loads[i].second;
  std::ranges::sort(ids);
  return ids;
}

Section compare_scenarios(const results::Study& study, Cells& cells) {
  const Runs runs = Runs(study.runs).first(study.scenarios + 1);
  const Run& base = runs.front();
  Table table;
  const auto add_row = [&](const std::string& title, const std::function<std::string(const Run&)>& cell) {
    Row& row = table.rows.emplace_back(Row{title});
    for (const Run& run : runs) row.push_back(cell(run));
  };
  add_row("Scenario", &Run::scenario);
  for (const graph::Parameter& parameter : base.graph->parameters) {
    const auto value = [&](const Run& run) { return value_in(run, parameter.name); };
    if (std::ranges::any_of(runs, [&](const Run& run) { return value(run) != value(base); }))
      add_row(parameter.name, value);
  }
  if (!std::ranges::all_of(runs, &Run::has_answer))
    add_row("status", [](const Run& run) { return run.has_answer() ? "ok" : status_of(run); });
  for (const MetricKey& key : metrics_to_compare(study, runs, 4))
    add_row(name_of(key, *base.graph), [&](const Run& run) {
      return cells.compared(run, best_answer(run, key), key) + change_from(base, run, key);
    });
  Section section{Topic::Scenarios, {table}};
  explain_failures(section, cells);
  const graph::WorkloadId id = workloads_by_interest(study).front();
  for (const Run& run : runs.subspan(1)) {
    if (const auto tail = describe_tail(run, id)) section.state("Tail", *tail);
    if (const auto change = describe_best_change(run, id)) section.state("Change", *change);
  }
  add_notes(section, base, runs.subspan(1), &Run::scenario);
  return section;
}

Section tabulate_sweep(const results::Study& study, const results::Sweep& sweep, Cells& cells) {
  constexpr size_t most_metrics = 4;
  const Runs runs = runs_of(study, sweep);
  std::vector<MetricKey> keys = metrics_to_compare(study, runs, 1);
  if (std::ranges::any_of(keys, [&](const MetricKey& key) { return varies(runs, key); }))
    std::erase_if(keys, [&, first = keys.front()](const MetricKey& key) { return key != first && !varies(runs, key); });
  keys.resize(std::min(keys.size(), std::max(most_metrics, study.watched.size())));
  // The first metric is shown by both engines.
  const bool both = !keys.empty() && std::ranges::any_of(runs, [&](const Run& run) {
    return run.analytic && run.simulated && run.analytic->metrics.contains(keys.front());
  });
  Table table{{sweep.parameters}};
  for (const MetricKey& key : keys) table.rows[0].push_back(name_of(key, *runs.front().graph));
  if (both) {
    table.rows[0].insert(table.rows[0].begin() + static_cast<ptrdiff_t>(sweep.parameters.size()) + 1, "");
    Row& engines = table.rows.emplace_back(sweep.parameters.size());
    engines.insert(engines.end(), {"analytic", "simulated"});
    table.header_rows = 2;
  }
  for (const Run& run : runs) {
    Row& row = table.rows.emplace_back();
    for (const std::string& name : sweep.parameters) row.push_back(value_in(run, name));
    if (!run.has_answer()) row.push_back(status_of(run));
    for (size_t i = 0; run.has_answer() && i < keys.size(); ++i) {
      const bool twice = i == 0 && both && run.analytic && run.simulated;
      if (twice) row.push_back(cells.compared(run, &*run.analytic, keys[i]));
      row.push_back(cells.compared(run, twice ? &*run.simulated : best_answer(run, keys[i]), keys[i]));
    }
  }
  Section section{Topic::Sweep, {table}};
  explain_failures(section, cells);
  add_notes(section, study.runs.front(), runs, [&](const Run& run) {
    std::string point;
    for (const std::string& name : sweep.parameters)
      point += fmt::format("{}{} = {}", point.empty() ? "At " : ", ", name, value_in(run, name));
    return point;
  });
  return section;
}

}  // namespace headway::report
