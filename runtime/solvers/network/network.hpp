// A graph as a queueing network. passes.hpp lists the passes that fill it in.
#pragma once

#include <optional>
#include <ranges>
#include <set>
#include <vector>

#include "runtime/base/digraph.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/base/overloaded.hpp"
#include "runtime/graph/graph.hpp"
#include "runtime/solvers/formulas/birth_death.hpp"
#include "runtime/solvers/kinds.hpp"
#include "runtime/solvers/methods.hpp"
#include "runtime/solvers/network/route_time.hpp"
#include "runtime/solvers/network/technique.hpp"

namespace headway::solvers {

using graph::DeviceId;
using graph::ExprId;
using graph::Given;
using graph::Op;
using results::Quantity;
using results::Statistic;

using StateId = Id<struct StateTag>;
using FlowId = Id<struct FlowTag>;

/// It enters no block. A region is none, since it does nothing to those inside it.
template <class Step>
concept PlainStep = OneOf<Step, graph::Finish, graph::Fail, graph::Set, graph::Visit, graph::Sleep, graph::Assign,
                          graph::Choose, graph::Branch, graph::Repeat, graph::Loop, graph::Label, graph::Lookup,
                          graph::Join, graph::Release, graph::Balance, graph::Enter, graph::Leave, graph::Return>;

struct Transition {
  StateId to;
  /// Into a branch, the number of its copies.
  double chance;
  /// It leads into a block: a branch, or the body of a hold. That ends in a state with no transitions, and the request
  /// goes on by another transition.
  bool enters = false;
  /// It is taken when the block has failed.
  bool falls_back = false;
};

/// A node of a route, together with what is known there about the request. The states form a Markov chain.
struct RouteState {
  graph::NodeId node;
  graph::WorkloadId workload;
  /// What is known, as the weights of a Conditioned.
  std::vector<ExprId> weights{};
  std::vector<Transition> next{};
  std::vector<FlowId> flows{};
  /// Per request.
  double visits = 0;
  /// The chance of success for a request that has got past this state.
  double success = 1;
  bool visits_exact = true;
  /// It is inside a block, so its times count only through that block's.
  bool nested = false;
  /// Known only if the model names the reads or the writes of its workload.
  std::optional<graph::Direction> direction{};
  /// Otherwise it begins a loop whose count has the right mean, but not the right distribution.
  bool has_true_count = true;

  /// The nearest step whose block it is in, and where that block begins.
  struct Inside {
    StateId owner;
    StateId entry;
  };
  std::optional<Inside> inside{};
  /// Of a step that waits for a block.
  std::shared_ptr<const Outcome> block{};
  /// The chance that a request fails here, other than by a drop.
  double fails = 0;
};

struct Service {
  Conditioned time;
  Moments moments;
  /// Exponential, and tied to nothing else that the request does.
  bool exponential = false;
};

/// A fixed number who take turns to visit: the users of a workload, or the holders of a pool.
struct Customers {
  /// The number of the workload; or of the pool's center, after all the workloads.
  size_t group;
  double count;
  /// The share of their visits' time that they do not wait for.
  double left_behind = 0;
};

/// The visits of one state to one center that have one priority and one kind of service time.
struct Flow {
  StateId state;
  graph::WorkloadId workload;
  CenterId center;
  /// Of the state's visits, to each copy of the center.
  double share;
  double priority;
  Service service;

  /// Arrivals per second at each copy, dropped ones included.
  double rate = 0;
  double wait = 0;
  double in_service = 0;
  VisitDistributions distributions{};
  /// At a pool, or a center with a model: what one visit adds to its utilization and saturation, in seconds.
  double busy = 0;
  double load = 0;
  /// By which its requests pick their member, unless that is at random.
  std::optional<graph::Policy> policy{};
  /// Its service depends on a random value of the request that another visit uses too.
  bool is_tied = false;
  std::optional<Customers> customers{};
  /// Of a visit that runs to its end, and of its wait.
  std::optional<RouteTime> time{};
  LogPmf waits{};
  /// The time after which a visit is cancelled. Once all has settled, `wait` and `in_service` are of the others, and
  /// these are for each visit that is admitted.
  std::optional<LogPmf> cutoff{};
  double cancelled = 0;
  double time_in_vain = 0;
  double service_in_vain = 0;
  /// Set only if it is of one kind, and independent of the service time.
  std::optional<Service> patience{};
  std::optional<Service> startup{};
};

/// A station, a whole group whose members are all used alike, a pause, or a fork.
struct Center {
  std::optional<DeviceId> device{};
  /// Missing if it stands for every member.
  std::optional<uint32_t> member{};
  uint32_t copies = 1;
  /// Missing where nobody ever waits.
  std::optional<graph::Queue> queue{};
  std::vector<FlowId> flows{};
  /// For a storage device that is not simply a queue. Its `queue` is then a flow-equivalent server.
  std::shared_ptr<DeviceModel> model{};
  /// It is a pool, a fork, a timeout or a hedge, whose service is what goes on inside its blocks.
  bool is_block = false;
  /// The capacity of a queue that blocks, which is solved as if it had none; and the mean time spent beyond that.
  std::optional<uint32_t> room{};
  double blocked = 0;
  /// Of those beyond that capacity, the share who are behind another.
  double blocked_behind = 0;
  /// It is such a queue or leads to one, so a request may keep its server for longer than its service.
  bool is_held_up = false;
  /// The share of the time that it is up.
  double availability = 1;
  /// Where its servers follow a cycle: the mean share of them that is on duty, and how many go off duty in a second.
  double on_duty = 1;
  double leaving = 0;

  /// Closed workloads visit it.
  bool has_users = false;
  /// It is the kind of station that a product-form network can have, and passes Poisson streams on as such.
  bool product_form = false;
  /// Only product-form stations and Poisson or closed sources lead to it.
  bool clean_arrivals = false;
  /// What leaves it can lead to further arrivals at it.
  bool fed_back = false;
  /// A block leads to it, so its arrivals are not quite what they are taken for.
  bool behind_block = false;
  double arrival_scv = 1;
  /// The visits that a request has ahead of it here, one soon after another, the present one included.
  double revisits = 1;
  /// Or, where they have limited patience, given up.
  double dropped = 0;
  /// For each arrival: the wait of those who give up, and the start-ups and their time.
  double wait_in_vain = 0;
  double cold = 0;
  double starting = 0;
  /// Of its waits and its share of drops.
  bool exact = false;
};

struct Traffic {
  /// Missing for an idle workload.
  std::optional<StateId> entry{};
  /// Zero for an open workload.
  uint32_t users = 0;
  /// Of the gaps between arrivals, or of the think time.
  Moments pause{};
  bool poisson = false;
  /// Of the number of requests that each arrival brings.
  Moments at_once{1, 1};
  /// Its users circle for ever. A cycle then runs from `entry` back to it, and there are no requests to report on.
  bool endless = false;
  /// Requests per second, failed ones included.
  double rate = 0;
  bool rate_exact = true;
};

enum class Purpose : uint8_t {
  /// What no formula covers is refused.
  Solution,
  /// Its states and flows are wanted as they are, for a Markov chain of the whole.
  States,
  /// Only the flows are wanted, so nothing is refused for the sake of its waits. A timeout or a hedge makes one
  /// attempt, and has no center.
  OfferedLoad,
};

struct Network {
  Network(const graph::Graph& model, Purpose use);

  /// What users do inside blocks is not solved with the closed network, but as open flows.
  bool is_closed(const Flow& flow) const { return traffic[flow.workload].users > 0 && !states[flow.state].nested; }
  bool is_of_users(FlowId id) const { return traffic[flows[id].workload].users > 0; }
  bool has_exact_rate(const Flow& flow) const {
    return states[flow.state].visits_exact && traffic[flow.workload].rate_exact;
  }
  const graph::Node& node_of(StateId state) const { return graph.nodes[states[state].node]; }
  const graph::Node& node_of(const Flow& flow) const { return node_of(flow.state); }
  /// Of a center or a state.
  auto flows_at(const auto& place) {
    return place.flows | std::views::transform([this](FlowId id) -> Flow& { return flows[id]; });
  }
  auto flows_at(const auto& place) const {
    return place.flows | std::views::transform([this](FlowId id) -> const Flow& { return flows[id]; });
  }
  std::string name_of(const Center& center) const;
  /// Its tokens go on needing start-ups.
  bool goes_cold(const Center& center) const {
    return center.device && keep_warm.contains(*center.device) && std::isfinite(keep_warm.at(*center.device));
  }

  const graph::Graph& graph;
  Purpose purpose;
  RandomVariables random;
  IdVector<DeviceId, KindSolver> kinds;
  IdVector<graph::WorkloadId, Traffic> traffic;
  IdVector<StateId, RouteState> states;
  IdVector<CenterId, Center> centers;
  IdVector<FlowId, Flow> flows;
  /// Of the pools that have start-ups, which may have been rewritten as queues.
  std::map<DeviceId, double> keep_warm;
  std::set<Technique> techniques;
  /// The chances of some lookups are approximations.
  bool lookups_estimated = false;
  /// The traffic equations as they were last solved, and their solution.
  std::vector<MatrixEntry> routing;
  std::vector<double> visits;
  /// The devices whose service times come from their requests' offsets.
  std::set<DeviceId> offsets_followed;
  /// Of the service times, by their moments and the families of their draws.
  std::map<std::vector<double>, LogPmf> shapes;
};

/// All of a center's flows together.
struct Total {
  double rate = 0;
  /// Service time brought per second.
  double work = 0;
  Moments service;
  /// Every flow has the same exponential service time.
  bool same_exponential = true;
  bool same_priority = true;
};

/// Flows count by their rate, or equally before rates are known.
Total total_of(const Network& network, const Center& center);

/// The share of its capacity that the present rates need. It must have a queue.
double load_of(const Network& network, const Center& center);

/// All the users who can visit it; infinite if open flows do too, or branches that nobody need wait for.
double most_present(const Network& network, const Center& center);

/// The gaps of a renewal source that sends every request straight to the center, if nothing else goes there.
std::optional<ExprId> gaps_from_source(const Network& network, const Center& center);

/// The states, with transitions as edges.
Digraph state_graph(const Network& network);
/// As vertices of that graph.
std::vector<uint32_t> lookup_states(const Network& network);
/// Whether each state is inside a block that one of these enters.
std::vector<bool> states_inside(const Network& network, const std::vector<uint32_t>& owners);

/// A request's way from one state to the end of its route, or of the region that the state enters.
struct Passage {
  StateId first;
  /// Without those inside blocks, whose time counts at the block. It includes those at which it ends.
  std::set<StateId> states;
  std::set<StateId> ends;
};
/// Of a workload, or of its reads or writes. It has no states if there are no such requests.
Passage whole_route(const Network& network, const results::Subject& requests);
Passage through_region(const Network& network, StateId enter);

/// Per second, at these states, other than by drops.
double failures_in(const Network& network, const std::set<StateId>& states);

/// Solves x = A x + b, or throws Unsupported with this reason.
std::vector<double> solve_or_refuse(const std::vector<MatrixEntry>& a, const std::vector<double>& b,
                                    const char* reason = "its traffic equations have no solution");

const LogPmf& shape_of(Network& network, const Service& service);
TimeDistributionPtr service_distribution(Network& network, const Service& service);
/// Over all the center's flows.
std::shared_ptr<const Pmf> service_pmf(Network& network, const Center& center);

/// Neither last come first served nor processor sharing.
inline bool serves_in_order(const graph::Queue& queue) {
  return queue.discipline != graph::Discipline::Lcfs && queue.discipline != graph::Discipline::ProcessorSharing;
}

/// Which member of its device a step goes to; null if it has no device.
const graph::Formula* member_of(const graph::Node& node);

}  // namespace headway::solvers
