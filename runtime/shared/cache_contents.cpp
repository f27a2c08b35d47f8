#include "runtime/shared/cache_contents.hpp"

#include <algorithm>

#include "runtime/base/hash.hpp"

namespace headway::graph {

void CacheContents::spread_ages(double now, uint64_t seed) {
  expire(now);
  std::vector<std::pair<uint64_t, uint32_t>> order;
  for (uint32_t index = ages_[0].newer; index != 0; index = ages_[index].newer)
    order.emplace_back(combine_hash(seed, index), index);
  std::ranges::sort(order);
  ages_[0] = {};
  for (const auto& [bits, index] : order)
    start_ageing(index, now + (ttl_.value_or(0) * std::ldexp(static_cast<double>(bits), -64)));
}

}  // namespace headway::graph
