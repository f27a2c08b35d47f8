// Which members of a group a step goes to.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

class Members {
 public:
  /// Throws Unsupported for a policy that it has no formula for.
  explicit Members(Network& network);

  /// Each member is as likely as any other, whatever else is known of the request.
  bool is_even(const graph::Formula& member) const;
  bool is_dealt(graph::NodeId node) const { return dealt_.contains(node); }
  /// Each member's share of a hashed key that has too many values to follow one by one.
  std::optional<std::vector<double>> hashed_shares(const graph::Formula& member);

 private:
  void add(const graph::Node& node, const graph::Balance& balance);

  Network& network_;
  const graph::Graph& graph_;
  /// Variables that do more than name a member.
  std::set<ExprId> used_otherwise_;
  std::set<graph::NodeId> dealt_;
};

}  // namespace headway::solvers
