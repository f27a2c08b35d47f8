#include "runtime/math/distributions/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "runtime/base/hash.hpp"
#include "runtime/graph/evaluator.hpp"

namespace headway::math {
namespace {

using graph::ExprId;
using graph::Op;

constexpr double grid_points = 1 << 14;
constexpr double most_exact_points = 1 << 18;
constexpr size_t most_grid_dimensions = 4;

/// The topmost parts below the root through which every path to their own draws leads: those that dominate them.
std::vector<ExprId> independent_parts(const graph::Expressions& exprs, ExprId root) {
  const std::vector<ExprId> order = closure(exprs, {&root, 1}, graph::Variables::ThroughDefinitions);
  std::map<ExprId, ExprId> dominator;
  std::map<ExprId, int> depth;
  for (size_t i = order.size(); i-- > 0;) {
    const ExprId id = order[i];
    depth[id] = id == root ? 0 : depth[dominator[id]] + 1;
    for (const ExprId operand : exprs[id].operands) {
      ExprId& common = dominator.try_emplace(operand, id).first->second;
      for (ExprId other = id; other != common;) {
        ExprId& deeper = depth[other] > depth[common] ? other : common;
        deeper = dominator[deeper];
      }
    }
  }
  // How far up the dominators of a part's random descendants reach. Parts with nothing random have no entry.
  std::map<ExprId, int> reach;
  for (const ExprId id : order) {
    if (exprs[id].op == Op::Draw) reach[id] = depth[id];
    for (const ExprId operand : exprs[id].operands) {
      if (!reach.contains(operand)) continue;
      int& highest = reach.try_emplace(id, depth[id]).first->second;
      highest = std::min({highest, reach[operand], depth[dominator[operand]]});
    }
  }
  std::vector<ExprId> parts;
  std::set<ExprId> reached{root};
  for (size_t i = order.size(); i-- > 0;) {
    const ExprId id = order[i];
    if (!reached.contains(id) || !reach.contains(id)) continue;
    if (id != root && reach[id] == depth[id]) {
      parts.push_back(id);
    } else {
      reached.insert(exprs[id].operands.begin(), exprs[id].operands.end());
    }
  }
  return parts;
}

/// Shares the points out among the dimensions. Those that need few leave more to the others, and no two get the same
/// number, lest their nodes coincide and a difference be exactly 0.
void fit_to_grid(std::vector<Pmf>& pmfs, double points) {
  if (pmfs.size() == 1 || (points <= most_exact_points && std::ranges::all_of(pmfs, &Pmf::exact))) return;
  std::vector<std::pair<size_t, size_t>> by_size;
  for (size_t i = 0; i < pmfs.size(); ++i) by_size.emplace_back(pmfs[i].atoms.size(), i);
  std::ranges::sort(by_size);
  double left = grid_points * std::pow(2, static_cast<double>(pmfs.size()) - 2);
  for (size_t done = 0; done < pmfs.size(); ++done) {
    Pmf& pmf = pmfs[by_size[done].second];
    const double fair = std::pow(left, 1 / static_cast<double>(pmfs.size() - done));
    pmf = compress(pmf, static_cast<size_t>(fair) + (3 * done));
    left = std::max(16.0, left / static_cast<double>(pmf.atoms.size()));
  }
}

class Integrand {
 public:
  Integrand(const graph::Expressions& exprs, ExprId value, ExprId weight, const std::vector<ExprId>& parts)
      : value_(exprs, value, parts), weight_(exprs, weight, parts) {}

  void set(size_t part, double value) {
    value_.set(part, value);
    weight_.set(part, value);
  }

  void add_point(double chance) {
    const double weight = weight_.evaluate();
    if (weight > 0) atoms.push_back({value_.evaluate(), chance * weight});
  }

  void add_grid(const std::vector<Pmf>& pmfs, size_t part = 0, double chance = 1) {
    if (part == pmfs.size()) {
      add_point(chance);
      return;
    }
    for (const Atom atom : pmfs[part].atoms) {
      set(part, atom.value);
      add_grid(pmfs, part + 1, chance * atom.chance);
    }
  }

  /// A Latin hypercube with a fixed arrangement, for more dimensions than a grid can cover.
  void add_hypercube(const std::vector<Pmf>& pmfs) {
    constexpr size_t count = 1U << 15U;
    std::vector<std::vector<double>> columns;
    for (const Pmf& pmf : pmfs) {
      std::vector<double>& column = columns.emplace_back();
      double below = 0;
      for (const Atom atom : pmf.atoms) {
        below += atom.chance;
        column.resize(std::min(count, static_cast<size_t>(std::lround(below * count))), atom.value);
      }
      for (size_t i = count; i > 1; --i) std::swap(column[i - 1], column[combine_hash(columns.size(), i) % i]);
    }
    for (size_t point = 0; point < count; ++point) {
      for (size_t part = 0; part < pmfs.size(); ++part) set(part, columns[part][point]);
      add_point(1);
    }
  }

  std::vector<Atom> atoms;

 private:
  graph::Evaluator<double> value_;
  graph::Evaluator<double> weight_;
};

}  // namespace

Pmf integrate(RandomVariables& random, const Conditioned& expr) {
  const graph::Expressions& exprs = random.exprs();
  if (expr.weights.empty() && exprs[expr.value].op == Op::Draw) return discretize(exprs[expr.value].distribution);
  graph::ExprBuilder& build = random.build();
  ExprId weight = build.constant(1);
  for (const ExprId factor : expr.weights) weight = build.multiply(weight, factor);
  const std::vector<ExprId> parts =
      independent_parts(exprs, expr.weights.empty() ? expr.value : build.add(expr.value, weight));
  std::vector<Pmf> pmfs;
  double points = 1;
  for (const ExprId part : parts) points *= static_cast<double>(pmfs.emplace_back(*random.pmf({part})).atoms.size());
  Integrand integrand(exprs, expr.value, weight, parts);
  if (parts.size() > most_grid_dimensions && points > most_exact_points) {
    integrand.add_hypercube(pmfs);
    return make_pmf(std::move(integrand.atoms), false);
  }
  fit_to_grid(pmfs, points);
  integrand.add_grid(pmfs);
  return make_pmf(std::move(integrand.atoms), std::ranges::all_of(pmfs, &Pmf::exact));
}

}  // namespace headway::math
