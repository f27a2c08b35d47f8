// How slowly a model changes: its cycles, the lag of its requests' work, and the swings of its queues.
//
// 5,020 agents take 3 minutes a call, and are 99.6% busy. They take 20 minutes to fill, but their queue swings with a
// relaxation time of 2.5 hours, so a simulation of one hour looks steady and is not.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/solvers/outlook/offered_load.hpp"

namespace headway::solvers {

/// Those of load profiles, bursts and outages.
void add_cycles(const graph::Graph& graph, results::Outlook& outlook);

void add_time_scales(OfferedLoad& offered, results::Outlook& outlook);

/// The most work that can wait at a center with a queue, in seconds of the whole device.
double room_at(const OfferedLoad& offered, const Center& center);

}  // namespace headway::solvers
