#include "runtime/solvers/network/members.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"

namespace headway::solvers {

Members::Members(Network& network) : network_(network), graph_(network.graph) {
  for (const RouteState& state : network.states) {
    const graph::Node& node = graph_.nodes[state.node];
    const auto* balance = std::get_if<graph::Balance>(&node.step);
    if (balance != nullptr && network.purpose != Purpose::OfferedLoad) policies_[balance->index] = balance->policy;
    std::vector<ExprId> uses = effects(node);
    if (const graph::Formula* member = member_of(node);
        member != nullptr && graph_.exprs[member->expr].op == Op::Variable)
      uses.erase(std::ranges::find(uses, member->expr));
    for (const ExprId part : closure(graph_.exprs, uses, graph::Variables::ThroughDefinitions)) {
      if (graph_.exprs[part].op == Op::Variable) used_otherwise_.insert(part);
    }
  }
}

std::optional<graph::Policy> Members::policy_of(const graph::Formula& member) const {
  const auto found = policies_.find(member.expr);
  if (found != policies_.end() && member.limit > 1) return found->second;
  for (const ExprId part : find_all(graph_.exprs, member.expr, Op::Variable)) {
    if (policies_.contains(part) && part != member.expr && policies_.at(part) != graph::Policy::RoundRobin)
      throw Unsupported("it has no formula for a choice by the length of queues that leads to a group within a member",
                        member.span);
  }
  return std::nullopt;
}

bool Members::is_even(const graph::Formula& member) const {
  const graph::Expr& named = graph_.exprs[member.expr];
  const graph::Expr& index =
      named.op == Op::Variable && !used_otherwise_.contains(member.expr) ? graph_.exprs[named.operands.front()] : named;
  const graph::Distribution& draw = index.distribution;
  return index.op == Op::Draw && draw.family == graph::Family::Integer && draw.low == 0 &&
         draw.high + 1 == member.limit;
}

std::optional<std::vector<double>> Members::hashed_shares(const graph::Formula& member) {
  constexpr size_t few_keys = 10'000;
  constexpr double most_counted = 1e6;
  const graph::Expr& hash = graph_.exprs[network_.random.behind_variables(member.expr)];
  if (hash.op != Op::Hash) return std::nullopt;
  const std::shared_ptr<const Pmf> keys = network_.random.pmf({hash.operands.front()});
  if (keys->exact && keys->atoms.size() <= few_keys) return std::nullopt;
  std::vector<double> shares(static_cast<size_t>(member.limit));
  double rest = 1;
  const auto count = [&](double key, double chance) {
    shares[static_cast<size_t>(member_for_key(key, member.limit))] += chance;
    rest -= chance;
  };
  const std::optional<ScaledDraw> form = network_.random.as_scaled_draw(hash.operands.front());
  if (keys->exact) {
    for (const auto& [key, chance] : keys->atoms) count(key, chance);
  } else if (form && graph_.exprs[form->draw].distribution.family == graph::Family::Zipf) {
    const graph::Distribution& zipf = graph_.exprs[form->draw].distribution;
    const double total = graph::harmonic_sum(zipf.high, zipf.shape);
    for (int rank = 1; rank <= std::min(zipf.high, most_counted); ++rank)
      count(form->shift + (form->scale * rank), std::pow(rank, -zipf.shape) / total);
  }
  // The other keys are so many and so light that they spread evenly.
  for (double& share : shares) share += std::max(0.0, rest) / member.limit;
  return shares;
}

}  // namespace headway::solvers
