// The rare and slow things that the kernel asks of the program around it. runtime/sim defines them.
#pragma once

#include "runtime/kernel/random.hpp"
#include "runtime/kernel/state.hpp"

namespace headway::kernel {

extern "C" {
/// Refills the list of spare requests.
[[gnu::cold]] void headway_add_requests(State& state) noexcept;
[[gnu::cold]] void headway_grow_heap(State& state, Heap& heap) noexcept;
[[gnu::cold]] void headway_add_seats(State& state, Seats& seats, Features features) noexcept;
/// Makes the tally's range include the value with these bits.
[[gnu::cold]] void headway_widen(State& state, Tally& tally, uint64_t bits) noexcept;
/// Gives the source its next records, or marks it exhausted.
[[gnu::cold]] void headway_read_records(State& state, Source& source) noexcept;
/// The cases of time_after() and time_by() in which the time is very short, or reaches into longer ticks.
[[gnu::cold]] double headway_time_after(State& state, double now, double delay) noexcept;
[[gnu::cold]] double headway_time_by(State& state, double now, double left) noexcept;
/// At a Crowded station these stand in for taking a seat, and follow leaving one.
void headway_join_crowd(State& state, Station& station, Request* request, double finish) noexcept;
void headway_fill_seats(State& state, Station& station) noexcept;
[[gnu::cold]] void headway_maintain(State& state, Mechanism& mechanism) noexcept;
/// In a traced run, the request has come to a sim::Mark at a node of the graph. The slot is the tracer's.
void headway_trace(State& state, Request* request, uint64_t slot, uint64_t mark, double node, double value) noexcept;
/// Fills State::recent for the `every` route of this source.
void headway_look_back(State& state, Source& source) noexcept;
/// Finish a ziggurat draw that fell outside its layer's rectangle.
[[gnu::cold]] double headway_exponential_edge(Generator& generator, uint64_t layer, double x) noexcept;
[[gnu::cold]] double headway_normal_edge(Generator& generator, uint64_t layer, double x) noexcept;
}

}  // namespace headway::kernel
