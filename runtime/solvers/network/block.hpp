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
    Passage passage;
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
TimeLawPtr law_alone(Network& network, const Flow& flow);
/// Whether requests can have to wait at the center, however few users there are.
bool can_wait(const Network& network, const Center& center);

}  // namespace headway::solvers
