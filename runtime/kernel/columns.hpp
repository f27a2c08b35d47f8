// The vector loops of the recurrences (runtime/sim/recurrences), over columns that have a value for each request. This
// is compiled to bitcode only.
#pragma once

#include <algorithm>
#include <limits>

#include "runtime/kernel/lanes.hpp"
#include "runtime/kernel/runs.hpp"
#include "runtime/kernel/tally.hpp"

namespace headway::kernel::columns {

CALLED void add_up_column(const double* gaps, double start, uint64_t count, double* times) {
  Numbers before = all(start);
  for (uint64_t i = 0; i < count; i += lanes) {
    const Numbers sums = running_sum(load<Numbers>(gaps + i));
    store(times + i, before + sums);
    before += last_in_all(sums);
  }
}

/// Lindley's recursion: a request starts at its arrival or when the one before ends. Measured from the work that has
/// come before it, that start is the largest of all arrivals so far, so running sums and maxima give eight at once.
CALLED double serve_column(double* times, const double* demands, double free_at, uint64_t count, double* waits,
                           double* responses) {
  Numbers work{};
  Numbers latest = all(free_at);
  uint64_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    const auto arrival = load<Numbers>(times + i);
    const auto demand = load<Numbers>(demands + i);
    const Numbers sums = running_sum(demand);
    const Numbers own = arrival - (work + (sums - demand));
    const Numbers starts = scan(own, all(-std::numeric_limits<double>::max()), larger);
    const Numbers wait = larger(starts, latest) - own;
    work += last_in_all(sums);
    latest = larger(last_in_all(starts), latest);
    store(waits + i, wait);
    store(responses + i, wait + demand);
    store(times + i, arrival + (wait + demand));
  }
  if (i > 0) free_at = times[i - 1];
  for (; i < count; ++i) {
    waits[i] = std::max(0.0, free_at - times[i]);
    responses[i] = waits[i] + demands[i];
    free_at = times[i] += responses[i];
  }
  return free_at;
}

/// The pieces of a request go through Lindley's recursion side by side.
inline void serve_runs(const Runs runs) {
  const SignedWords lane{0, 1, 2, 3, 4, 5, 6, 7};
  for (uint64_t request = 0, piece = 0; request < runs.requests; ++request, piece += runs.length) {
    const Numbers arrival = all(runs.arrivals[request]);
    const auto first = static_cast<uint64_t>(static_cast<int64_t>(runs.first_members[request]));
    const uint64_t wrapped = first + runs.length > runs.members ? first + runs.length - runs.members : 0;
    for (uint64_t i = 0; i < wrapped; i += lanes)
      store(runs.free_at + runs.members + i, load<Numbers>(runs.free_at + i));
    Numbers last{};
    Numbers longest{};
    for (uint64_t i = 0; i < runs.length; i += lanes) {
      const SignedWords is_piece = lane < static_cast<int64_t>(runs.length - i);
      const Numbers demand = is_piece ? load<Numbers>(runs.demands + piece + i) : Numbers{};
      const auto free = load<Numbers>(runs.free_at + first + i);
      const Numbers wait = is_piece ? larger(free, arrival) - arrival : Numbers{};
      store(runs.free_at + first + i, is_piece ? arrival + (wait + demand) : free);
      store(runs.piece_waits + piece + i, wait);
      store(runs.piece_responses + piece + i, wait + demand);
      last = larger(last, wait + demand);
      longest = larger(longest, demand);
    }
    for (uint64_t i = 0; i < wrapped; i += lanes)
      store(runs.free_at + i, lane < static_cast<int64_t>(wrapped - i) ? load<Numbers>(runs.free_at + runs.members + i)
                                                                       : load<Numbers>(runs.free_at + i));
    // One pass finds both maxima, in the two halves of a vector.
    Numbers both = larger(__builtin_shufflevector(last, longest, 0, 1, 2, 3, 8, 9, 10, 11),
                          __builtin_shufflevector(last, longest, 4, 5, 6, 7, 12, 13, 14, 15));
    both = larger(both, __builtin_shufflevector(both, both, 2, 3, 0, 1, 6, 7, 4, 5));
    both = larger(both, __builtin_shufflevector(both, both, 1, 0, 3, 2, 5, 4, 7, 6));
    runs.responses[request] = both[0];
    runs.waits[request] = both[0] - both[4];
  }
}

CALLED void tally_column(State& state, Tally& tally, const double* values, uint64_t count, uint64_t* buckets) {
  const uint64_t shift = tally.buckets.shift;
  // Each lane counts zeros in a bucket of its own, or every increment would wait for the one before.
  const Numbers zeros = number_of(bits_of(all(stats::negligible_time)) - (Words{0, 1, 2, 3, 4, 5, 6, 7} << shift));
  const uint64_t whole = count - (count % (2 * lanes));
  std::array<Numbers, 2> sums{};
  Numbers least = all(std::numeric_limits<double>::infinity());
  Numbers most{};
  for (uint64_t i = 0; i < whole; i += 2 * lanes) {
    const auto one = load<Numbers>(values + i);
    const auto other = load<Numbers>(values + i + lanes);
    sums = {sums[0] + one, sums[1] + other};
    least = smaller(least, smaller(one, other));
    most = larger(most, larger(one, other));
    store(buckets + i, bits_of(larger(one, zeros)) >> shift);
    store(buckets + i + lanes, bits_of(larger(other, zeros)) >> shift);
  }
  for (const double extreme : {__builtin_reduce_min(least), __builtin_reduce_max(most)}) {
    const auto bits = std::bit_cast<uint64_t>(std::max(extreme, stats::negligible_time));
    if (whole > 0 && bits - tally.min_bits > tally.range_bits) headway_widen(state, tally, bits);
  }
  const uintptr_t address = reinterpret_cast<uintptr_t>(tally.counts) - (tally.first_bucket * sizeof(uint64_t));
  // NOLINTNEXTLINE(performance-no-int-to-ptr): bucket 0 lies far before the array, where no pointer may be moved to.
  auto* const counts = reinterpret_cast<uint64_t*>(address);
  for (uint64_t i = 0; i < whole; i += 2 * lanes) {
#pragma unroll
    for (size_t lane = 0; lane < 2 * lanes; ++lane) ++counts[buckets[i + lane]];
  }
  for (Limit* limit = limits_of(tally); limit != nullptr; limit = limit->next) {
    const double longest = longest_within(*limit, state.now);
    limit->count +=
        static_cast<uint64_t>(std::count_if(values, values + whole, [&](double value) { return value <= longest; }));
  }
  tally.sum += running_sum(sums[0] + sums[1])[lanes - 1];
  for (uint64_t i = whole; i < count; ++i) record(state, tally, values[i]);
}

/// The index of a value that is not allowed; `count` if there is none.
CALLED uint64_t check_column(const double* values, uint64_t count, double low, double high, bool whole) {
  uint64_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    const auto value = load<Numbers>(values + i);
    const SignedWords good =
        (value >= low) & (value <= high) & (value == (whole ? __builtin_elementwise_floor(value) : value));
    if (__builtin_reduce_and(good) == 0) break;
  }
  while (i < count && values[i] >= low && values[i] <= high && (!whole || values[i] == std::floor(values[i]))) ++i;
  return i;
}

}  // namespace headway::kernel::columns
