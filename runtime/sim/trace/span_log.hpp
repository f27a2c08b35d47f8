#pragma once

#include <cmath>

#include "runtime/results/explanation.hpp"

namespace headway::sim {

/// The spans of one request and its branches, in the order in which they start, and by the clock of the run.
class SpanLog {
 public:
  /// Missing for a span that there was no room for.
  using Place = std::optional<uint32_t>;

  void clear();
  bool is_full() const;
  /// It is Abandoned unless it is closed.
  Place open(results::TracedSpan span);
  void close(Place place, double now, results::Ending ending);
  /// Its time up to now was all waiting, except for this much.
  void note_service(Place place, double now, double service);
  /// A branch is on the critical path only if this is called: then it is, with what it has started before the time.
  void count_until(Place branch, double time);
  /// Copies the spans under the other's first one, as far as they have come by now.
  void graft(Place place, const SpanLog& other, double now);

  /// The first span must have been closed.
  results::Waterfall waterfall() const;

 private:
  struct Entry {
    results::TracedSpan span;
    double counts_until = HUGE_VAL;
  };

  std::vector<Entry> entries_;
  uint64_t left_out_ = 0;
};

}  // namespace headway::sim
