#include "runtime/math/distributions/pmf.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

namespace headway::math {
namespace {

using graph::Family;

constexpr double most_enumerated = 1 << 18;

/// Probabilities are spaced evenly in t, where their log-odds are 2 sinh t. That makes the trapezoid rule converge
/// quickly even where the quantile function is singular at its ends.
double stretch(Probability p) { return std::asinh(std::log(p.below / p.above) / 2); }

Pmf by_quadrature(const graph::Distribution& distribution) {
  const int count = distribution.family == Family::Gamma || distribution.family == Family::Zipf ? 1024 : 4096;
  // Next to a finite end, a double cannot tell points apart any further out.
  const double reach = stretch({1, std::isfinite(highest(distribution)) ? 1e-15 : 1e-30});
  std::vector<Atom> atoms;
  for (int i = 0; i < count; ++i) {
    const double t = reach * (((2.0 * i + 1) / count) - 1);
    const double odds = std::exp(2 * std::sinh(t));
    const Probability p{odds / (1 + odds), 1 / (1 + odds)};
    atoms.push_back({quantile(distribution, p), p.below * p.above * std::cosh(t)});
  }
  return make_pmf(std::move(atoms), false);
}

Pmf by_enumeration(const graph::Distribution& distribution) {
  std::vector<Atom> atoms;
  const auto count = static_cast<int64_t>(highest(distribution) - lowest(distribution)) + 1;
  for (int64_t i = 0; i < count; ++i) {
    const double value = lowest(distribution) + static_cast<double>(i);
    atoms.push_back({value, distribution.family == Family::Zipf ? std::pow(value, -distribution.shape) : 1});
  }
  return make_pmf(std::move(atoms), true);
}

/// Up to where what is left of the second moment is below rounding.
Pmf geometric_pmf(double mean) {
  std::vector<Atom> atoms;
  for (Atom atom{1, 1}; atom.chance > 1e-22; atom = {atom.value + 1, atom.chance * (1 - (1 / mean))})
    atoms.push_back(atom);
  return make_pmf(std::move(atoms), true);
}

/// Two-point Gauss rule: it keeps the cell's first three moments, and its points lie within the cell.
void add_gauss_points(std::span<const Atom> cell, double total, std::vector<Atom>& atoms) {
  double mean = 0;
  for (const Atom atom : cell) mean += atom.value * (atom.chance / total);
  double variance = 0;
  double third = 0;
  for (const Atom atom : cell) {
    const double offset = atom.value - mean;
    variance += offset * offset * (atom.chance / total);
    third += offset * offset * offset * (atom.chance / total);
  }
  const double lean = third / (2 * variance);
  const double reach = std::sqrt(variance + (lean * lean));
  if (!std::isfinite(reach) || reach == 0) {
    atoms.push_back({mean, total});
    return;
  }
  const double upper = (reach - lean) / (2 * reach);
  atoms.push_back({std::max(mean + lean - reach, cell.front().value), total * (1 - upper)});
  atoms.push_back({std::min(mean + lean + reach, cell.back().value), total * upper});
}

/// Whole numbers must stay whole, since they may go into mod() or ==. The places vary from cell to cell so that they do
/// not fall into step with a modulus.
void add_members(std::span<const Atom> cell, double total, std::vector<Atom>& atoms) {
  const double place = std::fmod(static_cast<double>(atoms.size() + 1) * std::numbers::phi, 0.5);
  for (const double share : {place, 1 - place}) {
    double left = share * total;
    const auto found =
        std::ranges::find_if(cell.first(cell.size() - 1), [&](Atom atom) { return (left -= atom.chance) <= 0; });
    atoms.push_back({found->value, total / 2});
  }
}

}  // namespace

Pmf make_pmf(std::vector<Atom> atoms, bool exact) {
  std::erase_if(atoms, [](Atom atom) { return !(atom.chance > 0); });
  // What is undefined goes last, where it is easy to find.
  const auto undefined = std::ranges::partition(atoms, [](Atom atom) { return !std::isnan(atom.value); });
  const auto by_value = [](Atom a, Atom b) { return a.value < b.value; };
  if (!std::is_sorted(atoms.begin(), undefined.begin(), by_value))
    std::sort(atoms.begin(), undefined.begin(), by_value);
  Pmf pmf{{}, exact};
  double total = 0;
  for (const Atom atom : atoms) {
    if (pmf.atoms.empty() || pmf.atoms.back().value != atom.value) pmf.atoms.push_back({atom.value, 0});
    pmf.atoms.back().chance += atom.chance;
    total += atom.chance;
  }
  for (Atom& atom : pmf.atoms) atom.chance /= total;
  return pmf;
}

Pmf mix(const std::vector<std::pair<double, const Pmf*>>& parts) {
  std::vector<Atom> atoms;
  bool exact = true;
  for (const auto& [weight, pmf] : parts) {
    exact = exact && pmf->exact;
    for (const auto& [value, chance] : pmf->atoms) atoms.push_back({value, chance * weight});
  }
  return make_pmf(std::move(atoms), exact);
}

Pmf sum_in_step(const Pmf& a, const Pmf& b) {
  std::vector<Atom> atoms;
  size_t other = 0;
  double left = b.atoms.front().chance;
  for (auto [value, chance] : a.atoms) {
    while (chance > left && other + 1 < b.atoms.size()) {
      atoms.push_back({value + b.atoms[other].value, left});
      chance -= left;
      left = b.atoms[++other].chance;
    }
    atoms.push_back({value + b.atoms[other].value, chance});
    left = std::max(0.0, left - chance);
  }
  return make_pmf(std::move(atoms), a.exact && b.exact);
}

Pmf scaled(Pmf pmf, double factor) {
  for (Atom& atom : pmf.atoms) atom.value *= factor;
  return pmf;
}

Pmf discretize(const graph::Distribution& distribution) {
  if (distribution.family == Family::Table) {
    Pmf pmf;
    for (size_t i = 0; i < distribution.table->values.size(); ++i)
      pmf.atoms.push_back({distribution.table->values[i], distribution.table->probabilities[i]});
    return pmf;
  }
  if (distribution.family == Family::Geometric && 50 * distribution.shape < most_enumerated)
    return geometric_pmf(distribution.shape);
  const bool few = is_discrete(distribution) && highest(distribution) - lowest(distribution) < most_enumerated;
  return few ? by_enumeration(distribution) : by_quadrature(distribution);
}

Pmf compress(const Pmf& pmf, size_t size) {
  const std::vector<Atom>& all = pmf.atoms;
  if (all.size() <= size) return pmf;
  std::vector<double> above(all.size() + 1);
  for (size_t i = all.size(); i-- > 0;) above[i] = above[i + 1] + all[i].chance;
  // Cells of equal chance, refined towards the ends.
  const double reach = stretch({1, 1e-30});
  const auto cell_at = [&](double below, size_t i) {
    const Probability p{below + (all[i].chance / 2), above[i + 1] + (all[i].chance / 2)};
    const double position = (0.65 * p.below) + (0.175 * (1 + std::clamp(stretch(p) / reach, -1.0, 1.0)));
    return std::floor(position * static_cast<double>(size) / 2);
  };
  const bool whole = std::ranges::all_of(all, [](Atom atom) { return atom.value == std::floor(atom.value); });
  std::vector<Atom> atoms;
  double below = 0;
  for (size_t first = 0, end = 0; first < all.size(); first = end) {
    const double cell = cell_at(below, first);
    double total = 0;
    while (end == first || (end < all.size() && cell_at(below + total, end) == cell)) total += all[end++].chance;
    below += total;
    const std::span<const Atom> members = std::span(all).subspan(first, end - first);
    if (members.size() <= 2) {
      atoms.insert(atoms.end(), members.begin(), members.end());
    } else {
      (whole ? add_members : add_gauss_points)(members, total, atoms);
    }
  }
  return make_pmf(std::move(atoms), false);
}

double moment(const Pmf& pmf, double power) {
  double sum = 0;
  double size = 0;
  double from_far_tail = 0;
  double above = 0;
  for (size_t i = pmf.atoms.size(); i-- > 0;) {
    const auto [value, chance] = pmf.atoms[i];
    const double term = chance * (power == 1 ? value : std::pow(value, power));
    sum += term;
    size += std::abs(term);
    above += chance;
    if (above < 1e-12) from_far_tail += term;
  }
  return !pmf.exact && from_far_tail > 0.02 * size ? std::numeric_limits<double>::infinity() : sum;
}

double quantile(const Pmf& pmf, double share) {
  double below = 0;
  size_t i = 0;
  for (; i + 1 < pmf.atoms.size() && below + pmf.atoms[i].chance < share * (1 - 1e-12); ++i)
    below += pmf.atoms[i].chance;
  const Atom atom = pmf.atoms[i];
  // A node of a quadrature rule stands for the values around it; a heavy atom is a true one.
  const double offset = share - below - (atom.chance / 2);
  const size_t other = offset < 0 ? i - 1 : i + 1;
  if (pmf.exact || atom.chance > 0.01 || other >= pmf.atoms.size()) return atom.value;
  return std::lerp(atom.value, pmf.atoms[other].value, 2 * std::abs(offset) / (atom.chance + pmf.atoms[other].chance));
}

}  // namespace headway::math
