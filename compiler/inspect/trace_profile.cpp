#include "compiler/inspect/trace_profile.hpp"

#include "runtime/data/trace_reader.hpp"
#include "runtime/solvers/lru/miss_counter.hpp"

namespace headway::inspect {
namespace {

using graph::Attribute;

void add_arrival(TraceProfile& profile, double time) {
  constexpr double most_windows = 4096;
  if (profile.requests > 0) {
    profile.gaps.add(time - profile.duration);
    profile.simultaneous += time == profile.duration ? 1 : 0;
  }
  profile.duration = time;
  Counts& arrivals = profile.arrivals;
  while (time >= arrivals.window * most_windows) arrivals.coarsen();
  arrivals.counts.resize(static_cast<size_t>(time / arrivals.window) + 1);
  arrivals.counts.back() += 1;
}

}  // namespace

void Counts::coarsen() {
  for (size_t i = 0; i < counts.size(); ++i) counts[i / 2] = counts[i] + (i % 2 == 1 ? counts[i / 2] : 0);
  counts.resize((counts.size() + 1) / 2);
  window *= 2;
}

double Counts::dispersion() const {
  data::Observations values;
  for (const double count : counts) values.add(count);
  return values.scv() * values.mean();
}

TraceProfile profile_trace(const graph::Trace& trace, const graph::Expressions& exprs) {
  constexpr size_t most_sizes = 10'000;
  const auto has = [&](Attribute attribute) { return trace.fields[static_cast<size_t>(attribute)].has_value(); };
  TraceProfile profile;
  profile.has_values = data::has_values(trace);
  solvers::lru::MissCounter counter(0x1p200);
  uint64_t writes = 0;
  uint64_t sequential = 0;
  double last_end = -1;
  data::TraceReader reader(trace, exprs);
  for (; const std::optional<data::TraceRecord> record = reader.next(); ++profile.requests) {
    const auto [size, key, offset, op] = record->fields;
    if (trace.time) add_arrival(profile, record->time);
    if (has(Attribute::Size)) profile.sizes.add(size);
    if (has(Attribute::Size) && profile.size_counts.size() <= most_sizes) ++profile.size_counts[size];
    writes += op == 1 ? 1 : 0;
    sequential += offset == last_end ? 1 : 0;
    last_end = offset + size;
    const graph::Resizing resizing = profile.has_values ? graph::resizing_by(op) : graph::Resizing::Never;
    if (has(Attribute::Key)) counter.reference(static_cast<int64_t>(key), has(Attribute::Size) ? size : 1, resizing);
  }
  counter.finish();
  if (trace.time) profile.arrivals.counts.pop_back();
  if (profile.size_counts.size() > most_sizes) profile.size_counts.clear();
  const std::optional<graph::Formula>& op = trace.fields[static_cast<size_t>(Attribute::Op)];
  if (op && op->role == graph::Role::Flag) profile.writes = writes;
  if (has(Attribute::Offset) && has(Attribute::Size)) profile.sequential = sequential;
  if (has(Attribute::Key)) {
    profile.distinct_keys = counter.misses();
    profile.footprint = counter.stack().footprint();
    profile.miss_ratios = counter.curve();
    profile.sizes_vary = counter.stack().sizes_vary();
  }
  profile.notes = reader.notes();
  return profile;
}

}  // namespace headway::inspect
