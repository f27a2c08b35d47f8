#include "runtime/shared/recent_load.hpp"

#include <algorithm>
#include <utility>

namespace headway::unix_load {

void RecentLoad::move_window(double now) {
  const double length = io_.window / slices;
  const auto current = std::max(slice_ + 1, static_cast<uint64_t>(std::min(now / length, 1e18)));
  for (uint64_t done = 0; done <= slices && slice_ + done < current; ++done)
    history_[(slice_ + done) % slices] = std::exchange(present_, {});
  slice_ = current;
  slice_end_ = static_cast<double>(current + 1) * length;
  Load load;
  for (const Load& slice : history_)
    load.add(slice, 1 / (static_cast<double>(std::min<uint64_t>(current, slices)) * length));
  hit_ratio_ = unix_load::hit_ratio(io_, load);
  if (io_.hybrid) waits_ = unix_load::waits(io_, load, io_.window);
}

}  // namespace headway::unix_load
