#include <cmath>

#include "runtime/solvers/lru/caches.hpp"

namespace headway::solvers::lru {
namespace {

using graph::Family;
using Ranges = std::vector<KeyRange>;

std::optional<Ranges> of_draw(const graph::Distribution& draw, double shift) {
  if (draw.family == Family::Integer)
    return Ranges{{draw.low + shift, draw.high + shift + 1, 1 / (draw.high - draw.low + 1)}};
  if (draw.family != Family::Zipf) return std::nullopt;
  // Ranks within 2% of each other are taken as equally popular.
  Ranges ranges;
  const double total = graph::harmonic_sum(draw.high, draw.shape);
  for (double first = 1; first <= draw.high;) {
    const double end = std::min(draw.high + 1, std::floor(first * 1.02) + 1);
    ranges.push_back({first + shift, end + shift, std::pow(std::sqrt(first * (end - 1)), -draw.shape) / total});
    first = end;
  }
  return ranges;
}

std::optional<Ranges> of_case(RandomVariables& random, const Conditioned& key) {
  const ExprId id = random.behind_variables(key.value);
  const graph::Expr expr = random.exprs()[id];
  const std::optional<ScaledDraw> form = key.weights.empty() ? random.as_scaled_draw(id) : std::nullopt;
  if (auto ranges =
          form && form->scale == 1 ? of_draw(random.exprs()[form->draw].distribution, form->shift) : std::nullopt)
    return ranges;
  Ranges ranges;
  if (key.weights.empty() && expr.op == Op::Pick) {
    for (const auto& [index, chance] : random.pmf({expr.operands.front()})->atoms) {
      const ExprId chosen = random.build().binary(Op::Equal, expr.operands.front(), random.build().constant(index));
      const std::optional<Ranges> part = popularity(random, {expr.operands[1 + static_cast<size_t>(index)], {chosen}});
      if (!part) return std::nullopt;
      for (const KeyRange& range : *part) ranges.push_back({range.first, range.end, range.chance * chance});
    }
    return ranges;
  }
  const std::shared_ptr<const Pmf> pmf = random.pmf(key);
  if (!pmf->exact) return std::nullopt;
  for (const auto& [value, chance] : pmf->atoms) ranges.push_back({value, value + 1, chance});
  return ranges;
}

}  // namespace

std::optional<Ranges> popularity(RandomVariables& random, const Conditioned& key) {
  Ranges ranges;
  for (const auto& [chance, each] : random.cases(key)) {
    const std::optional<Ranges> part = of_case(random, each);
    if (!part) return std::nullopt;
    for (const KeyRange& range : *part) ranges.push_back({range.first, range.end, range.chance * chance});
  }
  return ranges;
}

}  // namespace headway::solvers::lru
