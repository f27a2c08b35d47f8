// Pools and forks in a network. Each is one center, whose times follow from those of the flows inside it.
//
// A fork of open requests takes the time of its last branch. A pool is a flow-equivalent server, and so is a fork
// inside a pool or among users. The flows inside those are solved as open ones, and their waits are then scaled to what
// the server allows.
//
// A pool of 2 tokens, held for an exponential pause of 1 s by one request a second, is an M/M/2 queue with a wait of
// 1/3 s.
#pragma once

#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {

class Blocks {
 public:
  /// The visits must be known. This and the other steps throw Unsupported.
  explicit Blocks(Network& network);

  /// Gives the blocks their service times and speeds, for the present rates. Throws Unstable.
  void prepare();
  /// After the other open centers.
  void solve_open();
  /// After the closed centers.
  void finish_closed();

 private:
  void add(CenterId id, std::set<CenterId>& under_way);
  const Block& block_at(CenterId id) const;
  void prepare(const Block& block);
  void solve_open(const Block& block);
  void solve_open_pool(const Block& block);
  void scale_delays(const Block& block, double factor, std::set<FlowId>& done);
  /// Scales the waits inside a block of users to the time that the closed network has given it.
  void fit_inside(const Block& block);
  void take_utilization();

  Network& network_;
  /// Each after those inside it.
  std::vector<Block> blocks_;
};

}  // namespace headway::solvers
