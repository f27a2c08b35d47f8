// Exact LRU stack depths beside a plain Fenwick tree with a hash map, on 10 million Zipf references to a million keys.
// Prints the seconds of each.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <random>
#include <unordered_map>
#include <vector>

#include "runtime/solvers/lru/miss_counter.hpp"

namespace {

constexpr int64_t capacity = 50'000;

uint64_t plain_misses(const std::vector<int64_t>& keys) {
  std::unordered_map<int64_t, size_t> last;
  std::vector<int32_t> tree(keys.size() + 1);
  const auto add = [&](size_t node, int32_t change) {
    for (; node < tree.size(); node += node & (~node + 1)) tree[node] += change;
  };
  uint64_t misses = 0;
  for (size_t now = 1; now <= keys.size(); ++now) {
    size_t& before = last[keys[now - 1]];
    auto depth = static_cast<int64_t>(last.size()) + 1;
    for (size_t node = before; node > 0; node &= node - 1) depth -= tree[node];
    misses += before == 0 || depth > capacity ? 1 : 0;
    if (before > 0) add(before, -1);
    add(before = now, 1);
  }
  return misses;
}

uint64_t own_misses(const std::vector<int64_t>& keys) {
  headway::solvers::lru::MissCounter counter(capacity);
  for (const int64_t key : keys) counter.reference(key, 1);
  counter.finish();
  return counter.misses();
}

}  // namespace

int main() {
  std::vector<double> weights;
  for (int rank = 1; rank <= 1'000'000; ++rank) weights.push_back(std::pow(rank, -0.9));
  std::discrete_distribution<int64_t> zipf(weights.begin(), weights.end());
  std::mt19937_64 random(1);
  std::vector<int64_t> keys(10'000'000);
  // Real keys are not numbered by their popularity.
  for (int64_t& key : keys) key = zipf(random) * 2'654'435'761 % 1'000'000'007;
  std::vector<uint64_t> misses;
  for (const auto count : {plain_misses, own_misses}) {
    const auto start = std::chrono::steady_clock::now();
    misses.push_back(count(keys));
    std::printf("%f\n", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return misses.front() == misses.back() ? 0 : 1;
}
