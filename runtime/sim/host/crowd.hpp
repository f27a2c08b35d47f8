// The users who are thinking, where there are too many for a tournament to stay in the processor's cache.
//
// Only those who finish soonest have seats at the station. The others are kept unsorted, and without a request, on the
// rungs of a ladder. Each rung covers the stretch of time before that of the rung above. When the seats run out, the
// lowest rung is split until it is small, and then seated, so all the work is done in passes through arrays.
#pragma once

#include <vector>

#include "runtime/kernel/state.hpp"

namespace headway::sim {

class Crowd {
 public:
  /// The fewest users that gain by it.
  static constexpr uint64_t least_users = 30'000;

  /// Seats the request, or releases it until its time comes near.
  void add(kernel::State& state, kernel::Station& station, kernel::Request* request, double finish);
  /// Makes sure that the next to finish has a seat.
  void fill_seats(kernel::State& state, kernel::Station& station);

 private:
  struct Thinker {
    kernel::Key key;
    const kernel::Record* resume;
  };
  struct Rung {
    /// None of its thinkers is earlier, and all on lower rungs are.
    kernel::Key from;
    std::vector<Thinker> thinkers{};
  };

  void split_lowest_rung();

  /// From the top down.
  std::vector<Rung> rungs_;
};

}  // namespace headway::sim
