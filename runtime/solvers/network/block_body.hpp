#pragma once

#include <functional>

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

using DistributionOf = std::function<TimeDistributionPtr(const Flow&)>;

/// One run through a block, from its first state to its end. Blocks inside it count as single visits.
class BlockBody {
 public:
  struct Visits {
    FlowId flow;
    /// In each run, to all the copies of the flow's center together.
    double count;
  };

  BlockBody(const Network& network, StateId entry);

  const std::vector<Visits>& visits() const { return visits_; }
  const std::vector<StateId>& states() const { return states_; }
  /// Of its time if nobody waits.
  Moments alone() const;
  /// Of the sum of its visits' times, taken as independent. With a loop, it is a gamma distribution.
  TimeDistributionPtr distribution(const DistributionOf& distribution_of) const;
  /// The mean of what waiting adds, at the flows' present times.
  double delay() const;

 private:
  TimeDistributionPtr fitted(const DistributionOf& distribution_of) const;

  const Network* network_;
  std::vector<StateId> states_;
  /// Among `states_`.
  std::vector<MatrixEntry> onward_;
  std::vector<Visits> visits_;
};

/// What waiting adds to one visit, inside it too.
inline double delay_of(const Flow& flow) { return flow.wait + flow.in_service - flow.service.moments.mean; }

}  // namespace headway::solvers
