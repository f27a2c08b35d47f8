// The steps that run a block: forks, timeouts, hedges and holds. Each gets its outcome from those of its bodies, from
// the inside out, and tells the visits in them who their customers are and when they are cancelled.
#pragma once

#include "runtime/solvers/network/station.hpp"

namespace headway::solvers {

/// The ways into a state's block.
std::vector<StateId> bodies_of(const Network& network, StateId state);

class Blocks {
 public:
  /// Throws Unsupported for a block that its formulas would be far off for.
  explicit Blocks(Network& network);

  bool empty() const { return states_.empty(); }
  /// From the present times of the visits. It sets the chances and the counts of the blocks' ways, and what is inside
  /// them learns of its customers and cutoffs. New chances and waits count by `weight`.
  void solve(const Streams& streams, double weight);
  /// Before the first round.
  void tell_visits();
  /// Once all has settled: what the devices' own metrics need.
  void finish();

 private:
  const Outcome& body(StateId entry);
  void solve(StateId id);
  void set(StateId id, Outcome outcome);
  void require_tail(StateId id, const Outcome& inside) const;

  // In attempts.cpp.
  void solve(StateId id, const graph::Timeout& timeout);
  void solve(StateId id, const graph::Hedge& hedge);
  // In forks.cpp.
  void solve(StateId id, const graph::Fork& fork);
  double correlation(StateId id, StateId entry);
  // In pools.cpp.
  struct Pool {
    double holders = 0;
    /// Its holders are the customers of what is inside. Otherwise that is solved as if there were no pool, and the pool
    /// adds what its limit costs.
    bool is_tight = false;
    /// What its flows meet, and how much of the waits inside is really spent waiting for it.
    Congestion congestion{};
    double displaced = 0;
    bool is_solved = false;
    bool is_under_way = false;
  };
  void add_pool(CenterId id);
  void solve_hold(StateId id);
  void solve_pool(CenterId id, Pool& pool);
  void add_cost_of_limit(const StationModel& plain, Pool& pool);
  void finish_pool(CenterId id, const Pool& pool);
  double tokens_of(const Flow& flow) const;

  /// The visits inside, with how many of each one entry makes.
  std::vector<std::pair<FlowId, double>> visits_in(StateId entry) const;
  void tell(Flow& flow);
  void settle_cancellations(Flow& flow);

  Network& network_;
  const Streams* streams_ = nullptr;
  double weight_ = 1;
  std::vector<StateId> states_;
  std::map<StateId, Passage> passages_;
  /// For each entry, the flows at any depth inside.
  std::map<StateId, std::vector<FlowId>> inside_;
  std::map<CenterId, Pool> pools_;
  /// For each entry whose branches can be cancelled: after what time.
  std::map<StateId, LogPmf> cutoffs_;
  /// For each entry whose branches can be abandoned: the share of their time that nobody waits for.
  std::map<StateId, double> left_behind_;
  // Of this round.
  std::map<StateId, Outcome> bodies_;
  std::set<StateId> solved_;
};

/// In block_limits.cpp. Throws Unsupported for a fork whose branches meet, or depend on each other.
void require_independent_branches(Network& network, StateId fork);

}  // namespace headway::solvers
