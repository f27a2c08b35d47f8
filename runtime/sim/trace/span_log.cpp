#include "runtime/sim/trace/span_log.hpp"

#include <algorithm>
#include <span>

namespace headway::sim {

void SpanLog::clear() {
  entries_.clear();
  left_out_ = 0;
}

bool SpanLog::is_full() const {
  constexpr size_t most_spans = 500;
  return entries_.size() >= most_spans;
}

SpanLog::Place SpanLog::open(results::TracedSpan span) {
  using enum results::Activity;
  if (is_full()) {
    ++left_out_;
    return std::nullopt;
  }
  span.end = HUGE_VAL;
  span.ending = results::Ending::Abandoned;
  const bool is_branch =
      span.activity == Arm || span.activity == Attempt || span.activity == Copy || span.activity == Async;
  entries_.push_back({span, is_branch ? -HUGE_VAL : HUGE_VAL});
  return entries_.size() - 1;
}

void SpanLog::close(Place place, double now, results::Ending ending) {
  if (!place) return;
  entries_[*place].span.end = now;
  entries_[*place].span.ending = ending;
}

void SpanLog::note_service(Place place, double now, double service) {
  if (!place) return;
  results::TracedSpan& span = entries_[*place].span;
  // What is left of a whole time may be rounding alone.
  const double waited = now - span.start - std::max(0.0, service);
  span.waited = waited > 0x1p-48 * now ? waited : 0;
}

void SpanLog::count_until(Place branch, double time) {
  if (branch) entries_[*branch].counts_until = time;
}

void SpanLog::graft(Place place, const SpanLog& other, double now) {
  const auto shift = static_cast<uint32_t>(entries_.size() - 1);
  left_out_ += other.left_out_;
  for (Entry entry : std::span(other.entries_).subspan(1)) {
    if (!place || is_full()) {
      ++left_out_;
      continue;
    }
    const uint32_t parent = entry.span.parent.value_or(0);
    entry.span.parent = parent == 0 ? *place : parent + shift;
    entry.span.end = std::min(entry.span.end, now);
    entries_.push_back(entry);
  }
}

results::Waterfall SpanLog::waterfall() const {
  std::vector<std::vector<uint32_t>> children(entries_.size());
  // The last child is listed first, and so is taken from `pending` last.
  for (auto i = static_cast<uint32_t>(entries_.size()); i-- > 0;) {
    if (const Place parent = entries_[i].span.parent) children[*parent].push_back(i);
  }
  struct Pending {
    uint32_t entry;
    Place parent;
    double counts_until;
  };
  const results::TracedSpan& whole = entries_.front().span;
  results::Waterfall result{.left_out = left_out_};
  for (std::vector<Pending> pending{{0, std::nullopt, HUGE_VAL}}; !pending.empty();) {
    const Pending next = pending.back();
    pending.pop_back();
    const double until = std::min(next.counts_until, entries_[next.entry].counts_until);
    for (const uint32_t child : children[next.entry]) pending.push_back({child, result.spans.size(), until});
    results::TracedSpan& span = result.spans.emplace_back(entries_[next.entry].span);
    span.parent = next.parent;
    span.is_critical = span.start < until;
    span.start -= whole.start;
    span.end = std::min(span.end, whole.end) - whole.start;
  }
  return result;
}

}  // namespace headway::sim
