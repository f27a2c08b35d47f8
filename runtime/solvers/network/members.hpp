// Which members of a group a step goes to.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

class Members {
 public:
  explicit Members(Network& network);

  /// Each member is as likely as any other, whatever else is known of the request.
  bool is_even(const graph::Formula& member) const;
  /// Of the balancer that has picked the member, if one has.
  std::optional<graph::Policy> policy_of(const graph::Formula& member) const;
  /// Each member's share of a hashed key that has too many values to follow one by one.
  std::optional<std::vector<double>> hashed_shares(const graph::Formula& member);

 private:
  Network& network_;
  const graph::Graph& graph_;
  /// Variables that do more than name a member.
  std::set<ExprId> used_otherwise_;
  /// By the variable of the index.
  std::map<ExprId, graph::Policy> policies_;
};

}  // namespace headway::solvers
