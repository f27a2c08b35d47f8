#include "runtime/report/overview.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/causes.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/findings.hpp"

namespace headway::report {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;
using results::Status;
using results::Subject;

Section explain_no_answer(const results::Run& run, bool interrupted) {
  const results::Answer answer = run.failure();
  Section section{Topic::Notes};
  if (answer.status == Status::Unsupported && (run.simulated || interrupted)) {
    section.say(fmt::format("There is no answer: {}.", answer.reason));
  } else if (answer.status == Status::Unsupported) {
    section.say(fmt::format("The analytic engine cannot solve this model: {}. The simulator can: leave out --engine.",
                            answer.reason));
  } else if (answer.status == Status::Deadlock) {
    section.say(fmt::format("There is no answer, because {}.", answer.reason));
    section.say("Have all routes take these in one order, make room, or put the wait in a timeout that cancels.");
  } else {
    section.say(fmt::format("There is no steady state: {}.", answer.reason));
    section.say(
        "Lower the load or add capacity. To see how the backlog builds up, simulate a fixed time with --duration.");
  }
  if (run.simulated && run.simulated->metastable) section.say(*run.simulated->metastable);
  return section;
}

/// With the word that says what it is.
std::string state_figure(const results::Run& run, const MetricKey& key) {
  const results::Estimate estimate = best_estimate(run, key).value_or(results::Estimate());
  const bool is_simulated = run.simulated && best_answer(run, key) == &*run.simulated;
  return fmt::format("{} ({})", Cells().with_interval(estimate, scale_of(key)),
                     is_simulated ? "simulated" : (estimate.exact ? "exact" : "approximate"));
}

std::optional<std::string> describe_response(const results::Run& run, graph::WorkloadId id) {
  const Subject workload{.workload = id};
  const std::string& name = run.graph->workloads[id].name;
  const double failed = best_value(run, {workload, Quantity::Failed});
  for (const Statistic statistic : {Statistic::P99, Statistic(Statistic::Mean)}) {
    const MetricKey key{workload, Quantity::Response, statistic};
    if (!best_estimate(run, key)) continue;
    const std::string figure = fmt::format("a {} of {}", name_of(statistic), state_figure(run, key));
    if (failed < noticeable_failures) return fmt::format("{} has {}.", name, figure);
    return fmt::format("{} of {} fail. The rest have {}.", format_percent(failed), name, figure);
  }
  if (failed < noticeable_failures) return std::nullopt;
  return fmt::format("{} of {} fail.", format_percent(failed), name);
}

/// How often something falls back in a run, and the words for it.
struct Fallbacks {
  double share;
  std::string clause;
};

/// Those of a workload include the ones in its named paths, unless the run has figures for the paths.
Fallbacks fallbacks_of(const results::Run& run, const Subject& subject) {
  double share = best_value(run, {subject, Quantity::Fallbacks});
  const bool has_unlisted = subject.workload && run.simulated && !run.simulated->explanation &&
                            run.simulated->unlisted_fallbacks.contains(*subject.workload);
  if (has_unlisted) share += run.simulated->unlisted_fallbacks.at(*subject.workload);
  return {share, fmt::format("{} falls back {} times in 100 {}{}", name_in(run, subject), format_number(100 * share, 2),
                             subject.device ? "uses" : "requests", has_unlisted ? ", named paths included" : "")};
}

/// A fallback counts as a success, and is often a quick one, so nothing else would show it. A scenario is named if it
/// has twice as many as the first run.
std::optional<std::string> describe_fallbacks(const results::Study& study) {
  constexpr size_t most = 3;
  std::vector<Fallbacks> found;
  const auto consider = [&](const Subject& subject) {
    const double usual = fallbacks_of(study.runs.front(), subject).share;
    for (size_t i = 0; i <= study.scenarios; ++i) {
      const Fallbacks own = fallbacks_of(study.runs[i], subject);
      if (own.share >= 0.01 && (i == 0 || own.share >= 2 * usual)) found.push_back(own);
    }
  };
  for (const graph::WorkloadId id : reported_workloads(*study.runs.front().graph)) consider({.workload = id});
  for (const graph::DeviceId id : study.runs.front().graph->devices.ids()) consider({id});
  if (found.empty()) return std::nullopt;
  std::ranges::sort(found, {}, [](const Fallbacks& each) { return std::pair(-each.share, each.clause); });
  std::vector<std::string> parts;
  for (const Fallbacks& each : std::span(found).first(std::min(most, found.size()))) parts.push_back(each.clause);
  if (found.size() > most) parts.push_back(fmt::format("{} more do less often", found.size() - most));
  return join_words(parts, "and") + " (simulated). These count as successes, so they may hide an outage.";
}

/// There have been no experiments, and the reader has a reason to want them.
bool could_explain(const results::Study& study) {
  const results::Run& run = study.runs.front();
  if (!run.simulated || run.graph->devices.size() < 2 || study.interrupted) return false;
  if (run.simulated->explanation) {
    const graph::WorkloadId id = workloads_by_interest(study).front();
    const std::vector<Cause> causes = causes_of(run, id);
    return !causes.empty() && !causes.front().is_pause && explanation_of(run, id)->experiments.empty();
  }
  return std::ranges::any_of(study.expectations, [](const results::Expectation& each) {
    return each.judgement.verdict == results::Verdict::Fails;
  });
}

}  // namespace

std::vector<graph::WorkloadId> workloads_by_interest(const results::Study& study) {
  const results::Run& run = study.runs.front();
  std::vector<graph::WorkloadId> ids;
  for (const graph::WorkloadId id : reported_workloads(*run.graph)) ids.push_back(id);
  std::ranges::sort(ids, {}, [&](graph::WorkloadId id) {
    const auto is_about = [&](const MetricKey& key) { return key.subject.workload == id; };
    const double p99 = best_value(run, {{.workload = id}, Quantity::Response, Statistic::P99});
    return std::tuple(std::ranges::none_of(study.watched, is_about), ids.size() > 3 ? -p99 : 0, id);
  });
  return ids;
}

Section give_overview(const results::Study& study) {
  constexpr size_t most_workloads = 3;
  const results::Run& run = study.runs.front();
  if (!run.has_answer()) return explain_no_answer(run, study.interrupted);
  Section section{Topic::Overview};
  std::vector<graph::WorkloadId> ids = workloads_by_interest(study);
  ids.resize(std::min(ids.size(), most_workloads));
  const auto say = [&](std::string_view label, const auto& describe) {
    std::string text;
    for (const graph::WorkloadId id : ids) {
      if (const std::optional<std::string> sentence = describe(run, id)) text += (text.empty() ? "" : " ") + *sentence;
    }
    if (!text.empty()) section.state(label, text);
  };
  say("Response", describe_response);
  if (const auto fallbacks = describe_fallbacks(study)) section.state("Fallbacks", *fallbacks, Tone::Bad);
  say("Tail", describe_tail);
  if (const auto bottleneck = describe_bottleneck(run)) section.state("Limit", *bottleneck);
  say("Change", describe_best_change);
  if (could_explain(study)) section.state("Change", "--explain finds out which device it pays most to make faster.");
  return section;
}

}  // namespace headway::report
