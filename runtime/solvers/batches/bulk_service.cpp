#include "runtime/solvers/batches/bulk_service.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace headway::solvers::batches {
namespace {

constexpr double negligible = 1e-17;
constexpr size_t most_terms = 100'000;

/// How far from its mean a Poisson number has a chance that is not negligible.
double reach_of(double mean) { return (10 * std::sqrt(mean)) + 25; }

/// The chance of each number of arrivals in a time. The last stands also for all beyond `most`.
std::vector<double> arrivals_during(const Pmf& time, double rate, size_t most) {
  std::vector<double> chances(most + 1);
  for (const auto [length, chance] : time.atoms) {
    const double mean = rate * length;
    const double first = std::max(0.0, std::floor(mean - reach_of(mean)));
    if (mean <= 0 || first >= static_cast<double>(most)) {
      chances[mean <= 0 ? 0 : most] += chance;
      continue;
    }
    double term = chance * std::exp((first * std::log(mean)) - mean - log_gamma(first + 1));
    for (auto k = static_cast<size_t>(first); k < static_cast<size_t>(mean + reach_of(mean)); ++k) {
      chances[std::min(k, most)] += term;
      term *= mean / static_cast<double>(k + 1);
    }
  }
  while (chances.size() > 1 && chances.back() < negligible) chances.pop_back();
  return chances;
}

/// A chain that falls by at most `fall` in one step. Row i has the chances of the states from `i - fall` on.
struct FallingChain {
  size_t fall;
  std::vector<std::vector<double>> rows{};

  size_t lowest(size_t state) const { return state - std::min(state, fall); }
  double chance(size_t from, size_t to) const {
    return to - lowest(from) < rows[from].size() ? rows[from][to - lowest(from)] : 0;
  }

  /// Takes out one state after another from the top (Grassmann, Taksar and Heyman), which needs no subtraction.
  std::vector<double> solve(size_t widest) {
    std::vector<double> leaving(rows.size());
    const auto first_into = [&](size_t state) { return state < widest ? 0 : std::min(state, state - widest + fall); };
    size_t top = rows.size() - 1;
    for (; top > 0; --top) {
      const size_t below = std::min(top - lowest(top), rows[top].size());
      leaving[top] = std::reduce(rows[top].begin(), rows[top].begin() + static_cast<ptrdiff_t>(below));
      // The states below are then never seen again.
      if (leaving[top] < 1e-100) break;
      for (size_t from = first_into(top); from < top; ++from) {
        const double through = chance(from, top) / leaving[top];
        for (size_t i = 0; through > 0 && i < below; ++i)
          rows[from][lowest(top) - lowest(from) + i] += through * rows[top][i];
      }
    }
    std::vector<double> shares(rows.size());
    double total = shares[top] = 1;
    for (size_t state = top + 1; state < rows.size(); ++state) {
      for (size_t from = first_into(state); from < state; ++from)
        shares[state] += shares[from] * chance(from, state) / leaving[state];
      total += shares[state];
      if (total < 1e100 && state + 1 < rows.size()) continue;
      for (double& share : shares) share /= total;
      total = 1;
    }
    return shares;
  }
};

/// With at most `most` left waiting. Null if that is too much work.
std::optional<BulkService> truncated_chain(double rate, double limit, const std::function<BatchTime(double)>& time,
                                           size_t most) {
  constexpr double most_operations = 1e9;
  constexpr size_t most_entries = 20'000'000;
  FallingChain chain{static_cast<size_t>(std::min(limit, static_cast<double>(most)))};
  std::vector<BatchTime> times(1);
  std::vector<std::vector<double>> arrivals(1);
  size_t widest = 0;
  for (size_t count = 1; count <= chain.fall; ++count) {
    times.push_back(time(static_cast<double>(count)));
    const bool is_alike = times[count].pmf == times[count - 1].pmf;
    arrivals.push_back(is_alike ? arrivals.back() : arrivals_during(*times[count].pmf, rate, most));
    widest = std::max(widest, arrivals.back().size());
    if (most * widest > most_entries || static_cast<double>(most * widest * count) > most_operations) return {};
  }
  const auto count_after = [&](size_t left) { return std::clamp<size_t>(left, 1, chain.fall); };
  for (size_t left = 0; left <= most; ++left) {
    std::vector<double>& row = chain.rows.emplace_back(arrivals[count_after(left)]);
    for (; chain.lowest(left) + row.size() > most + 1; row.pop_back()) row[row.size() - 2] += row.back();
  }
  const std::vector<double> shares = chain.solve(widest);
  BulkService result{std::vector<double>(chain.fall + 1)};
  double members = 0;
  for (size_t left = 0; left <= most; ++left) {
    const auto& [moments, pmf] = times[count_after(left)];
    result.counts[count_after(left)] += shares[left];
    members += shares[left] * static_cast<double>(count_after(left));
    result.wait +=
        shares[left] * ((static_cast<double>(chain.lowest(left)) * moments.mean) + (rate * moments.second / 2));
    result.exact = result.exact && pmf->exact;
  }
  result.wait /= members;
  // A batch that is cut down to the chain's size would seem to keep up.
  if (shares.back() > 1e-6) result.wait = HUGE_VAL;
  return result;
}

}  // namespace

double poisson_tail(double mean, double count) {
  if (count <= 0) return 1;
  return count > mean + reach_of(mean) ? 0 : gamma_share_below(count, mean);
}

// While a batch is out, the number who wait is geometric. Each `limit` of them is one more batch to wait for.
std::optional<BulkService> exponential_bulk_service(double rate, double limit, double mean_time) {
  const double work = rate * mean_time;
  const auto served = [&](double gap) { return (1 - gap) * -std::expm1(limit * std::log1p(-gap)) / gap; };
  const double gap = find_root([&](double each) { return served(each) - work; }, 1e-300, 1, 52);
  const double ratio = 1 - gap;
  const double busy = work / (work + gap);
  const double full = std::exp(limit * std::log1p(-gap));
  BulkService result{{0, gap}, busy * mean_time / (1 - full)};
  double more = ratio;
  for (size_t count = 1; more > negligible; ++count, more *= ratio) {
    if (count > most_terms) return std::nullopt;
    const bool is_full = static_cast<double>(count) >= limit;
    result.counts.resize(count + 1);
    result.counts[count] += is_full ? more : more * gap;
    if (is_full) break;
  }
  std::vector<double> stages{busy};
  while (stages.back() > negligible && stages.size() < most_terms) stages.push_back(stages.back() * full);
  if (stages.back() > negligible) return result;
  result.waits = erlang_mixture(1 / mean_time, stages);
  stages.insert(stages.begin(), 1);
  result.responses = erlang_mixture(1 / mean_time, stages);
  return result;
}

std::optional<BulkService> general_bulk_service(double rate, double limit,
                                                const std::function<BatchTime(double)>& time) {
  std::optional<BulkService> best;
  double change = HUGE_VAL;
  for (size_t most = 32; !(change < 1e-11) && most < most_terms; most *= 2) {
    const std::optional<BulkService> next = truncated_chain(rate, limit, time, most);
    if (!next) break;
    if (best) change = std::abs(next->wait - best->wait) / std::max(next->wait, 1e-300);
    best = next;
  }
  if (!best || !(change < 1e-3)) return std::nullopt;
  best->exact = best->exact && change < 1e-9;
  return best;
}

// A batch spends the time P(more than k members) / rate with k, who all wait meanwhile.
std::optional<BulkService> lingering(double rate, double limit, double linger) {
  const double mean = rate * linger;
  const double largest = linger > 0 ? std::min(limit, std::ceil(1 + mean + reach_of(mean))) : 1;
  if (largest > most_terms) return std::nullopt;
  BulkService result{std::vector<double>(static_cast<size_t>(largest) + 1)};
  double members = 0;
  double at_least = 1;
  for (size_t count = 1; count < result.counts.size(); ++count) {
    const double more = count + 1 < result.counts.size() ? poisson_tail(mean, static_cast<double>(count)) : 0;
    result.counts[count] = at_least - more;
    result.wait += static_cast<double>(count) * more / rate;
    members += std::exchange(at_least, more);
  }
  result.wait /= members;
  return result;
}

}  // namespace headway::solvers::batches
