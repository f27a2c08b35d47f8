#include "runtime/solvers/outlook/outlook.hpp"

#include "runtime/graph/control.hpp"
#include "runtime/solvers/outlook/offered_load.hpp"
#include "runtime/solvers/outlook/rare_events.hpp"
#include "runtime/solvers/outlook/storms.hpp"
#include "runtime/solvers/outlook/time_scales.hpp"

namespace headway::solvers {
namespace {

/// Its loads at the start prove nothing, but they hint at how long a run must be.
void guess_time_scales(const graph::Graph& graph, results::Outlook& outlook) {
  constexpr double highest_load = 0.98;
  const graph::Graph at_first = frozen(graph);
  results::Outlook guess;
  try {
    OfferedLoad offered(at_first);
    add_time_scales(offered, guess);
  } catch (const std::runtime_error&) {
    return;
  }
  std::tie(outlook.lag, outlook.users, outlook.requests, outlook.events) =
      std::tie(guess.lag, guess.users, guess.requests, guess.events);
  for (const results::QueueOutlook& queue : guess.queues) {
    if (queue.load < highest_load) outlook.queues.push_back({queue.subject, queue.load, 0, queue.variance, queue.room});
  }
}

}  // namespace

results::Outlook outlook_of(const graph::Graph& graph) {
  results::Outlook outlook;
  outlook.heavy_tail = heaviest_tail(graph);
  add_cycles(graph, outlook);
  if (reaction_in(graph)) {
    guess_time_scales(graph, outlook);
    return outlook;
  }
  try {
    OfferedLoad offered(graph);
    outlook.overload = offered.certain_overload();
    add_time_scales(offered, outlook);
    add_rare_events(offered, outlook);
    if (!outlook.overload) outlook.metastable = describe_storm(offered);
  } catch (const Unsupported&) {
    outlook.surely_stable = false;
  } catch (const Unstable& overload) {
    if (overload.certain) outlook.overload = overload.what();
  }
  return outlook;
}

}  // namespace headway::solvers
