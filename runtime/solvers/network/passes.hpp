// The passes that fill in a Network, in the order of their first use. decomposition.cpp runs them, and each one's file
// opens with an example. Any of them may throw Unsupported.
#pragma once

#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {

/// Fills in the traffic and the states. Throws Unstable.
void build_chain(Network& network);
/// Adds the centers, and the flows of each state that takes time. Throws ValueError.
void build_centers(Network& network);

/// Solves the traffic equations for the present shares of drops: visits per request, and the rates of open flows.
void solve_traffic(Network& network);
/// The same again and again, until the chances of the lookups and the traffic agree.
void settle_lookups(Network& network, LookupModel& lookups);

/// Offsets that are not uniform, a scheduler and lookups by key can all leave a device far less to do than estimated.
bool rests_on_estimates(const Network& network, const Center& center);
/// The centers to look at. Those that no dropping queue leads to can be judged before the drops are known.
enum class Suspects : uint8_t { BeforeDrops, All };
/// Throws Unstable if open flows alone bring some center all the work that it can do.
void require_stability(const Network& network, Suspects suspects);

/// Says that the center is offered so many times what it can do, at this rate. It is for the simulator to confirm.
Unstable overload_of(const Network& network, const Center& center, double load, double rate);

/// Solves a center that only open flows visit, by the best formula that applies.
void solve_open_center(Network& network, Center& center);

/// Exact in the mean for one server, Poisson arrivals and exponential uptimes (Avi-Itzhak and Naor), and in the limit
/// of long, fixed outages.
void add_outages(Network& network);

/// For a load with more than two phases, or with fixed ones. Each queue is solved with exponential service under the
/// load's phases, at a time scale that gives it its own variability. A phase of fixed length is a row of exponential
/// stages.
void add_bursts(Network& network);

/// Makes the mean wait of requests that arrive together exact, for Poisson arrivals straight to one server (M[X]/G/1).
void add_groups(Network& network);

/// Solves the closed workloads and the centers that they visit, open flows there included.
void solve_closed_centers(Network& network);

/// Solves all centers and blocks again and again, until they agree with each other and with the traffic. Throws
/// Unstable.
void settle(Network& network, LookupModel& lookups);

/// Each state's chance of success.
void solve_success(Network& network);
/// The distribution of the time that a passage takes, for those who get through. Null where that of a visit is not
/// known, or where service times depend on each other.
TimeDistributionPtr response_distribution(Network& network, const Passage& passage);
/// Of any passage, by its visits' distributions on a coarser grid.
Outcome outcome_of(Network& network, const Passage& passage);
/// Tells a flow's time how it moves with its queue, from the variance that the queue's length causes.
void set_swing(const Network& network, Flow& flow, double variance, double memory);
/// The metrics of a solved network. Those that are unknown are left out, and those that are infinite listed apart.
void collect_metrics(Network& network, results::Analytic& result);
/// For a result that has its metrics.
void note_unchecked_range(Network& network, results::Analytic& result);

}  // namespace headway::solvers
