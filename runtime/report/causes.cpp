#include "runtime/report/causes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/outline.hpp"

namespace headway::report {
namespace {

using results::Change;
using results::Estimate;
using results::Experiment;
using results::Quantity;

std::optional<double> half_width(const Estimate& estimate) {
  if (!estimate.interval) return std::nullopt;
  return std::max(estimate.interval->high - estimate.value, estimate.value - estimate.interval->low);
}

std::string name_of(const Experiment& experiment, const graph::Graph& graph) {
  return graph.devices[experiment.device].name + " " + experiment.change;
}

/// "-12.5 ms ±1.1 ms (-8.1%)"
std::string format_change(const Change& change, Quantity quantity) {
  const auto amount = [&](double value, int digits) {
    return quantity == Quantity::Failed ? format_percent(value, digits)
                                        : format_quantity(value, dimensions::time, digits);
  };
  const double by = change.by.value;
  if (by == 0 && half_width(change.by).value_or(0) == 0) return "none";
  const std::string_view sign = by < 0 ? "-" : "+";
  std::string text = fmt::format("{}{}", sign, amount(std::abs(by), 3));
  if (const auto width = half_width(change.by); width > 0) text += " ±" + amount(*width, 2);
  if (!change.is_resolved()) return text + " (unclear)";
  if (quantity == Quantity::Failed || !(change.before > 0)) return text;
  return fmt::format("{} ({}{})", text, sign, format_percent(std::abs(by) / change.before, 2));
}

}  // namespace

const results::WorkloadExplanation* explanation_of(const results::Run& run, graph::WorkloadId id) {
  if (!run.simulated || !run.simulated->explanation) return nullptr;
  const auto& workloads = run.simulated->explanation->workloads;
  return workloads.contains(id) ? &workloads.at(id) : nullptr;
}

std::vector<Cause> causes_of(const results::Run& run, graph::WorkloadId id) {
  const results::WorkloadExplanation* explanation = explanation_of(run, id);
  if (explanation == nullptr) return {};
  const auto shares_of = [&](graph::DeviceId device) {
    const auto share = [&](Quantity quantity) {
      return find(run.simulated->metrics, {{device, std::nullopt, id}, quantity}).value_or(Estimate());
    };
    return results::Shares{share(Quantity::TimeShare), share(Quantity::TailShare)};
  };
  std::vector<Cause> causes;
  for (const auto [device, depth] :
       outline_of(*run.graph, [&](graph::DeviceId each) { return shares_of(each).tail.value; }))
    causes.push_back({run.graph->devices[device].name, shares_of(device), depth});
  for (const Cause& pause :
       {Cause{"sleep", explanation->sleep, 0, true}, Cause{"backoff", explanation->backoff, 0, true}}) {
    const auto is_smaller = [&](const Cause& other) {
      return other.depth == 0 && other.shares.tail.value < pause.shares.tail.value;
    };
    causes.insert(std::ranges::find_if(causes, is_smaller), pause);
  }
  std::erase_if(causes, [](const Cause& cause) { return cause.shares.time.value + cause.shares.tail.value <= 0; });
  // A component whose time is all in one part is listed as that part.
  for (size_t i = causes.size(); i-- > 1;) {
    const bool is_last_part = i + 1 == causes.size() || causes[i + 1].depth < causes[i].depth;
    if (causes[i].depth <= causes[i - 1].depth || !is_last_part) continue;
    causes[i - 1].name = causes[i].name;
    causes.erase(causes.begin() + static_cast<ptrdiff_t>(i));
  }
  return causes;
}

std::string format_share(const Estimate& share) {
  if (share.value > 0 && share.value < 0.0005) return "<0.1%";
  const std::optional<double> width = half_width(share);
  return fmt::format("{:.1f}%", 100 * share.value) +
         (width > 0 ? fmt::format(" ±{:.1f}", std::max(0.1, 100 * *width)) : "");
}

std::string describe_shares(const results::WorkloadExplanation& explanation) {
  return fmt::format("Shares of the critical path, simulated with {} traced requests; ± is in percentage points.",
                     format_count(explanation.requests));
}

std::optional<std::string> describe_tail(const results::Run& run, graph::WorkloadId id) {
  const std::vector<Cause> causes = causes_of(run, id);
  std::vector<Cause> largest;
  for (const Cause& cause : causes) {
    // A part that is nearly all of its component says more than the component does.
    if (cause.depth == 0) {
      if (largest.size() == 3 || cause.shares.tail.value < (largest.empty() ? 1e-9 : 0.05)) break;
      largest.push_back(cause);
    } else if (!largest.empty() && cause.shares.tail.value >= 0.8 * largest.back().shares.tail.value) {
      largest.back() = cause;
    }
  }
  if (largest.empty() || causes.size() == 1) return std::nullopt;
  std::vector<std::string> parts;
  for (const Cause& cause : largest)
    parts.push_back(fmt::format("{}{} {} {}", format_percent(cause.shares.tail.value, 2),
                                parts.empty() ? " of their time" : "", cause.is_pause ? "in" : "at", cause.name));
  std::string text = fmt::format("The slowest 1% of {} spend {} (simulated).", name_in(run, {.workload = id}),
                                 join_words(parts, "and"));
  const results::Shares& first = largest.front().shares;
  if (first.tail.value > 1.5 * first.time.value)
    text += fmt::format(" Over all requests, the share of {} is only {}.", largest.front().name,
                        format_percent(first.time.value, 2));
  return text;
}

std::optional<std::string> describe_best_change(const results::Run& run, graph::WorkloadId id) {
  const results::WorkloadExplanation* explanation = explanation_of(run, id);
  if (explanation == nullptr || explanation->experiments.empty()) return std::nullopt;
  const std::vector<Experiment>& tried = explanation->experiments;
  const std::string workload = name_in(run, {.workload = id});
  const auto best = std::ranges::find_if(
      tried, [](const Experiment& each) { return each.p99.is_resolved() && each.p99.by.value < 0; });
  if (best == tried.end())
    return fmt::format("No change that was tried lowers the p99 of {} by more than chance explains.", workload);
  std::string text = fmt::format("{} lowers the p99 of {} by {} ({}, simulated)", name_of(*best, *run.graph), workload,
                                 format_percent(-best->p99.by.value / best->p99.before, 2),
                                 format_quantity(-best->p99.by.value, dimensions::time));
  if (tried.size() > 1 && best == tried.begin())
    text += fmt::format(", the most of the {} changes tried", tried.size());
  if (best->failed && best->failed->is_resolved() && best->failed->by.value > 0)
    text += fmt::format(". But {} more of the requests fail", format_percent(best->failed->by.value, 2));
  return text + ".";
}

Section tabulate_causes(const results::Run& run) {
  Section section{Topic::Causes};
  for (const graph::WorkloadId id : reported_workloads(*run.graph)) {
    Table table{.rows = {{"Time of " + run.graph->workloads[id].name, "slowest 1%", "all requests"}}, .most_lines = 16};
    for (const Cause& cause : causes_of(run, id))
      table.rows.push_back({std::string(2 * cause.depth, ' ') + cause.title(), format_share(cause.shares.tail),
                            format_share(cause.shares.time)});
    if (table.rows.size() == 1) continue;
    section.blocks.emplace_back(std::move(table));
    section.say(describe_shares(*explanation_of(run, id)));
  }
  return section;
}

Section tabulate_experiments(const results::Run& run) {
  Section section{Topic::Experiments};
  for (const graph::WorkloadId id : reported_workloads(*run.graph)) {
    const results::WorkloadExplanation* explanation = explanation_of(run, id);
    if (explanation == nullptr || explanation->experiments.empty()) continue;
    Table table{{{"Change for " + run.graph->workloads[id].name, "response p99", "response mean", ""}}};
    const bool changes_failures = std::ranges::any_of(
        explanation->experiments, [](const Experiment& each) { return each.failed && each.failed->is_resolved(); });
    if (changes_failures) table.rows[0].back() = "failed";
    for (const Experiment& each : explanation->experiments) {
      table.rows.push_back({name_of(each, *run.graph), format_change(each.p99, Quantity::Response),
                            format_change(each.mean, Quantity::Response),
                            changes_failures && each.failed ? format_change(*each.failed, Quantity::Failed) : ""});
    }
    section.blocks.emplace_back(std::move(table));
  }
  if (!section.blocks.empty())
    section.say("Each change was simulated alone, with the same random numbers as without it.");
  return section;
}

}  // namespace headway::report
