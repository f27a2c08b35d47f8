#pragma once

#include "runtime/solvers/network/block_body.hpp"

namespace headway::solvers {

/// A pool or a fork, with the ways through it.
struct Block {
  struct Way {
    /// Of the block's center.
    FlowId flow;
    /// Of a fork's arms.
    size_t arm;
    BlockBody body;
  };

  CenterId center;
  const graph::Node* node;
  std::vector<Way> ways{};

  /// It is inside a pool, or its requests are users', so that their number decides its speed.
  bool is_limited = false;

  const graph::Fork* fork() const { return std::get_if<graph::Fork>(&node->step); }
  size_t arms() const { return fork() != nullptr ? fork()->arms.size() : 1; }
};

/// A visit inside a block.
struct InnerVisit {
  FlowId flow;
  /// For each request that enters the block, in one copy of the arm.
  double count;
  /// It goes to the member of a group that has the same index as its branch or its pool.
  bool has_own_member;
};

std::vector<InnerVisit> visits_in(const Network& network, const Block& block, size_t arm);
/// The share of the block's requests that come by this flow.
double share_of(const Network& network, const Block& block, FlowId flow);

/// Of a visit at which nobody waits; null if it is not known.
TimeDistributionPtr distribution_alone(Network& network, const Flow& flow);
/// Whether requests can have to wait at the center, however few users there are.
bool can_wait(const Network& network, const Center& center);
/// Inside a block or not.
bool serves_users(const Network& network, const Center& center);
/// By a flow of a pool, if it is always the same number.
std::optional<double> tokens_taken(const Network& network, const Flow& flow);

// block_limits.cpp

/// Throws Unsupported where the methods for blocks would be far off.
void require_support(Network& network, const Block& block);
/// The same for what `async` starts.
void require_support_of_async(const Network& network);

// block_speeds.cpp

/// Relative to one request alone. A fork's time grows with n as its slowest arm's does (after Varki).
std::vector<double> speeds_of(Network& network, const Block& block, size_t most);

/// What waiting would add to a run through the block if its queues had product form and nothing limited the number
/// inside.
double unlimited_delay(const Network& network, const Block& block);

// forks.cpp

/// If nobody waits.
Pmf fork_alone(Network& network, const Block& block);
/// With the present waits of its flows, under open arrivals.
Pmf fork_under_load(Network& network, const Block& block);
/// Under processor sharing and with repeated visits, a long service brings a long wait, which that leaves out.
bool has_known_tail(const Network& network, const Block& block);

}  // namespace headway::solvers
