// The work that a model's requests ask of each device, if nobody had to wait and every first attempt succeeded. That
// needs the traffic equations and no queueing formula, so it is known also for what the analytic engine refuses.
//
// In `w -> timeout(1 s) { a } -> b`, all of w's rate is sure to reach a. It reaches b too, unless requests fail.
#pragma once

#include <functional>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// What the blocks around a step mean for it.
struct Scope {
  /// The time of the nearest timeout, and the shortest of those that cancel.
  double deadline = HUGE_VAL;
  double cancelled_after = HUGE_VAL;
  /// By a timeout, a hedge or a fork.
  bool can_be_cancelled = false;
  /// How often it runs if every timeout and hedge expires.
  double most_attempts = 1;
  /// It is in no `async`.
  bool awaited = true;
  /// How often it runs, and for how long, then depends on the size of the batches.
  bool is_batched = false;
};

/// How far a state's visits can be relied on to be at least those of the traffic equations.
enum class Certainty : uint8_t { Sure, UnlessFailing, Estimated };

using StateValues = IdVector<StateId, double>;

class OfferedLoad {
 public:
  /// Throws Unsupported and Unstable.
  explicit OfferedLoad(const graph::Graph& graph);

  /// Why the work that is sure to come is more than some device can do, if it is.
  std::optional<std::string> certain_overload();
  /// The share of the center's capacity that these of its flows need.
  double load_of(const Center& center, const std::function<bool(const Flow&)>& counts);
  /// Whether the flow is of an open workload, and at least this certain.
  bool is_reliable(const Flow& flow, Certainty least) const;

  const Scope& scope_of(StateId state) const { return scopes_[network.states[state].node]; }
  /// After which a request that waits at the state is cancelled, or gives up on average.
  double longest_wait(StateId state) const { return std::min(scope_of(state).cancelled_after, patience_[state]); }
  /// The mean service time of a visit or a pause; 0 for other steps.
  double own_time(StateId state) const;
  /// That, or the least mean time of the block that the request waits for.
  double time_at(StateId state, const StateValues& ahead) const;
  /// The least mean time from a state to the end of its block or route.
  const StateValues& time_ahead() const { return time_ahead_; }
  /// For each request, how often a series of visits to the state begins: a loop of many rounds counts once.
  double occasions(StateId state) const { return occasions_[state]; }
  /// The strong components of the states, each before those that it leads to.
  const std::vector<std::vector<uint32_t>>& components() const { return components_; }

  struct Term {
    double own = 0;
    double carried = 1;
  };
  /// Solves value = own + carried × the mean value of the next state. `term` is asked once for each state, when the
  /// values of the blocks that the state enters are known, and may change the state's chances.
  StateValues solve_backward(const std::function<Term(StateId, const StateValues&)>& term) const;
  /// How many such steps follow on average, from a state to the end of its block, inner blocks included.
  StateValues count_ahead(const std::function<bool(const graph::Node&)>& counts) const;

  Network network;
  graph::Services services;

 private:
  void find_scopes();
  void find_patience();
  std::vector<uint32_t> find_hit_ratios();
  void find_certainty(std::vector<uint32_t> estimated);
  void size_pools();
  void find_rates_of_users();
  void find_occasions();
  void even_out_balanced_groups();

  IdVector<graph::NodeId, Scope> scopes_;
  std::vector<std::vector<uint32_t>> components_;
  IdVector<StateId, Certainty> certainty_;
  StateValues patience_;
  StateValues time_ahead_;
  StateValues occasions_;
};

}  // namespace headway::solvers
