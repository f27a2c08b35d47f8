// Work that is spread over threads, and over the MPI processes if there are several.
#pragma once

#include <functional>

#include "runtime/base/packing.hpp"
#include "runtime/base/parallel.hpp"
#include "runtime/base/ranks.hpp"

namespace headway::sim {

inline bool is_ours(const Ranks* ranks, size_t index) {
  return ranks == nullptr || index % ranks->size() == ranks->rank();
}

/// If calls throw what a simulation can, every member throws the exception of the lowest index.
std::vector<std::string> gather_bytes(Ranks& ranks, size_t count, unsigned threads,
                                      const std::function<std::string(size_t)>& work);

/// The result of `work` for each index below `count`. It is called only for those that are ours.
template <class Work>
auto gather(Ranks* ranks, size_t count, unsigned threads, Work work) {
  using Result = decltype(work(size_t{}));
  static_assert(!std::is_same_v<Result, bool>, "threads cannot share a vector<bool>");
  std::vector<Result> results(count);
  if (ranks == nullptr) {
    parallel_for(count, threads, [&](size_t index) { results[index] = work(index); });
    return results;
  }
  const std::vector<std::string> packed = gather_bytes(*ranks, count, threads, [&](size_t index) {
    std::string bytes;
    packing::pack(bytes, work(index));
    return bytes;
  });
  for (size_t index = 0; index < count; ++index) {
    std::string_view bytes = packed[index];
    results[index] = packing::unpack<Result>(bytes);
  }
  return results;
}

}  // namespace headway::sim
