// The ways to run a model, which differ in when they stop.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

class Replication;

/// Tells it when it is finished, and warms it up if the options ask for that.
void start_fixed_length(Replication& replication, const graph::Graph& graph, const Options& options);

/// Runs from an empty system for a number of requests or a time, or until the finite arrivals have been served. Throws
/// Backlog if the requests in flight would not fit in memory.
results::Simulated run_fixed_length(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                                    Monitor& monitor);

/// Warms the replications up for as long as the outlook demands and until their average response has settled, forgets
/// all that, and then measures for twice as long each round, until it has covered the model's slowest changes and
/// reached the precision, or the work cap. Throws Backlog if there is no steady state.
results::Simulated run_to_steady_state(const Simulator& simulator, const results::Outlook& outlook,
                                       const Options& options, Monitor& monitor);

/// One run of fixed length often has no intervals. If a verdict needs them, this repeats the whole run with other
/// seeds, until the options' `is_enough` accepts the means or the work cap is near. The run's own figures stay.
void repeat_until_enough(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                         Monitor& monitor, results::Simulated& first);

}  // namespace headway::sim
