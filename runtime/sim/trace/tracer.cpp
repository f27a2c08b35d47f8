#include "runtime/sim/trace/tracer.hpp"

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {
namespace {

using results::Ending;

/// What the request's field holds.
struct TrackName {
  uint32_t index;
  uint32_t generation;
};

bool awaits_branches(Mark mark) { return mark == Mark::Fork || mark == Mark::Attempt || mark == Mark::Hedge; }

results::Activity branch_of(Mark mark) {
  if (mark == Mark::Async) return results::Activity::Async;
  if (mark == Mark::Attempt) return results::Activity::Attempt;
  return mark == Mark::Hedge ? results::Activity::Copy : results::Activity::Arm;
}

}  // namespace

void Ledger::add(Payer payer, double time) {
  if (time == 0) return;
  entries_.emplace_back(payer, time);
  if (entries_.size() < 64 + (2 * distinct_)) return;
  std::map<Payer, double> sums;
  for (const auto& [each, part] : entries_) sums[each] += part;
  entries_.assign(sums.begin(), sums.end());
  distinct_ = entries_.size();
}

void Ledger::add(const Ledger& other, double weight) {
  for (const auto& [payer, time] : other.entries_) add(payer, weight * time);
}

void Ledger::add_to(std::vector<double>& times) const {
  for (const auto& [payer, time] : entries_) times[payer] += time;
}

void Ledger::clear() {
  entries_.clear();
  distinct_ = 0;
}

Tracer::Tracer(const graph::Graph& graph) : devices_(charged_devices(graph)), profiles_(graph.workloads.size()) {
  for (const graph::Node& node : graph.nodes) {
    const graph::StepFacts facts = facts_of(node);
    Site& site = sites_[sites_.add({.workload = node.workload, .device = facts.device, .cancels = facts.cancels})];
    if (!facts.device) continue;
    site.payer = payer_of(node.workload, *facts.device);
    const graph::Device& device = graph.devices[*facts.device];
    site.is_group = device.is_group;
    site.is_path = is_path(device);
    site.has_one_line = parts_of(device).empty();
  }
}

Payer Tracer::payer_of(graph::WorkloadId workload, graph::DeviceId device) const {
  const std::vector<graph::DeviceId>& used = devices_[workload];
  return pause_payers + static_cast<Payer>(std::ranges::lower_bound(used, device) - used.begin());
}

void Tracer::mark(double now, const kernel::Request& request, double& field, Mark mark, graph::NodeId node,
                  double value) {
  Track* track = nullptr;
  if (mark == Mark::Begin || mark == Mark::BeginBatch) {
    track = &begin_request(now, request, field);
    track->is_batch = mark == Mark::BeginBatch;
  } else if (const auto name = std::bit_cast<TrackName>(field); tracks_[name.index].generation == name.generation) {
    track = &tracks_[name.index];
    if (track->request != &request) track = begin_branch(now, request, field, *track);
  }
  if (track == nullptr) return;
  if (mark == Mark::InBatch) {
    board(now, *track, tracks_[std::bit_cast<TrackName>(value).index]);
    return;
  }
  const Ending ending = mark == Mark::Fail ? Ending::Failed : Ending::Completed;
  end_mark(now, *track, ending);
  if (mark == Mark::Finish || mark == Mark::Fail) {
    end_track(now, *track, sites_[node], ending);
  } else {
    begin_mark(now, *track, mark, sites_[node], value);
  }
}

Tracer::Track& Tracer::add_track(double now, const kernel::Request& request, double& field) {
  if (spare_tracks_.empty())
    spare_tracks_.push_back(&tracks_.emplace_back(Track{static_cast<uint32_t>(tracks_.size())}));
  Track& track = *spare_tracks_.back();
  spare_tracks_.pop_back();
  field = std::bit_cast<double>(TrackName{track.index, track.generation});
  track.request = &request;
  track.start = track.since = now;
  track.mark = Mark::Begin;
  track.mark_span.reset();
  track.ledger.clear();
  return track;
}

Tracer::Track& Tracer::begin_request(double now, const kernel::Request& request, double& field) {
  // Shares need no spans, so with more requests than this in flight, only some can become examples.
  constexpr size_t most_logs = 512;
  if (spare_logs_.empty() && logs_.size() < most_logs) spare_logs_.push_back(&logs_.emplace_back());
  Track& track = add_track(now, request, field);
  std::tie(track.root, track.parent, track.is_async, track.log) = std::tuple(&track, nullptr, false, nullptr);
  if (spare_logs_.empty()) return track;
  track.log = spare_logs_.back();
  spare_logs_.pop_back();
  track.log->clear();
  track.span = track.log->open({.start = now});
  return track;
}

Tracer::Track* Tracer::begin_branch(double now, const kernel::Request& request, double& field, Track& parent) {
  const bool is_async = parent.mark == Mark::Async;
  Track& track = add_track(now, request, field);
  std::tie(track.root, track.is_async, track.log) = std::tuple(parent.root, is_async, parent.log);
  const uint32_t number = is_async ? 0 : ++parent.branches.started;
  track.span = open_span(parent, {.activity = branch_of(parent.mark), .number = number, .start = now});
  if (is_async && (track.log == nullptr || !track.span)) {
    free_track(track);
    return nullptr;
  }
  if (number == 1) parent.branches.first_span = track.span;
  parent.branches.last_start = now;
  // Until a hedge's second copy starts, the request has waited for the first.
  if (now > parent.since) charge_mark(now, parent, track.ledger, 1);
  track.parent = is_async ? parent.root : &parent;
  std::vector<Track*>& list = is_async ? parent.root->asyncs : parent.branches.running;
  track.position = list.size();
  list.push_back(&track);
  return &track;
}

SpanLog::Place Tracer::open_span(const Track& track, results::TracedSpan span) {
  if (track.log == nullptr) return std::nullopt;
  span.parent = track.blocks.empty() ? track.span : track.blocks.back().span;
  return track.log->open(span);
}

void Tracer::begin_mark(double now, Track& track, Mark mark, const Site& site, double value) {
  std::tie(track.mark, track.site, track.since, track.mark_span) = std::tuple(mark, &site, now, std::nullopt);
  const auto open = [&](results::Activity activity) {
    const auto member = site.is_group ? std::optional(static_cast<uint32_t>(value)) : std::nullopt;
    return open_span(track, {.activity = activity, .device = site.device, .member = member, .start = now});
  };
  switch (mark) {
    case Mark::Visit: track.mark_span = open(results::Activity::Visit); break;
    case Mark::Batch: track.mark_span = open(results::Activity::Batch); break;
    case Mark::Sleep: track.mark_span = open(results::Activity::Sleep); break;
    case Mark::Backoff: track.mark_span = open(results::Activity::Backoff); break;
    case Mark::Hold: track.blocks.push_back({std::nullopt, now, open(results::Activity::Hold)}); break;
    case Mark::Enter:
      track.blocks.push_back(
          {site.is_path ? std::optional(site.payer) : std::nullopt, now, open(results::Activity::Region)});
      break;
    case Mark::Leave: leave_block(now, track, Ending::Completed); break;
    case Mark::Fork:
    case Mark::Attempt:
    case Mark::Hedge:
      track.branches.started = mark == Mark::Attempt ? static_cast<uint32_t>(value) - 1 : 0;
      track.branches.ledger.clear();
      std::tie(track.branches.ended, track.branches.ended_span) = std::pair(now, std::nullopt);
      break;
    case Mark::Begin:
    case Mark::BeginBatch:
    case Mark::InBatch:
    case Mark::Async:
    case Mark::Finish:
    case Mark::Fail: break;
  }
}

void Tracer::end_mark(double now, Track& track, Ending ending) {
  charge_mark(now, track, track.ledger, 1);
  if (awaits_branches(track.mark)) stop_waiting(now, track);
  if (track.log == nullptr) return;
  track.log->close(track.mark_span, now, ending);
  if (track.mark == Mark::Hold) track.log->note_service(track.blocks.back().span, now, 0);
  if (track.mark == Mark::Visit && track.site->has_one_line && ending == Ending::Completed)
    track.log->note_service(track.mark_span, now, now - track.request->entered - track.request->waited);
}

void Tracer::board(double now, Track& member, Track& batch) {
  charge_mark(now, member, member.ledger, 1);
  std::tie(member.since, member.batch, member.seat) = std::tuple(now, &batch, batch.members.size());
  batch.members.push_back(&member);
  if (member.log != nullptr) member.log->note_service(member.mark_span, now, 0);
}

void Tracer::leave_batch(double now, Track& member) {
  Track& batch = *std::exchange(member.batch, nullptr);
  batch.members[member.seat] = nullptr;
  member.since = now;
  if (member.log != nullptr && batch.log != nullptr) member.log->graft(member.mark_span, *batch.log, now);
}

void Tracer::leave_block(double now, Track& track, Ending ending) {
  const Block block = track.blocks.back();
  track.blocks.pop_back();
  if (block.payer) track.ledger.add(*block.payer, now - block.start);
  if (track.log != nullptr) track.log->close(block.span, now, ending);
}

void Tracer::charge_mark(double now, const Track& track, Ledger& ledger, double weight) const {
  const double time = weight * (now - track.since);
  if (time == 0) return;
  const Branches& branches = track.branches;
  if (track.batch != nullptr) {
    // Its payers are those of its oldest member's workload.
    const std::vector<graph::DeviceId>& theirs = devices_[track.batch->site->workload];
    Ledger whole;
    charge_all(now, *track.batch, whole, weight);
    for (const auto& [payer, part] : whole.entries())
      ledger.add(payer < pause_payers ? payer : payer_of(track.site->workload, theirs[payer - pause_payers]), part);
  } else if (!awaits_branches(track.mark)) {
    const Payer pause = track.mark == Mark::Backoff ? backoff_payer : sleep_payer;
    ledger.add(track.site->device ? track.site->payer : pause, time);
  } else if (branches.ended == now || branches.running.empty()) {
    ledger.add(branches.ledger, weight);
    // A hedge whose first copy has failed still waits for the time of the second.
    ledger.add(backoff_payer, weight * (now - branches.ended));
  } else {
    const double each = weight / static_cast<double>(branches.running.size());
    for (const Track* branch : branches.running) charge_all(now, *branch, ledger, each);
  }
}

void Tracer::charge_all(double now, const Track& track, Ledger& ledger, double weight) const {
  ledger.add(track.ledger, weight);
  charge_mark(now, track, ledger, weight);
  for (const Block& block : track.blocks) {
    if (block.payer) ledger.add(*block.payer, weight * (now - block.start));
  }
}

void Tracer::stop_waiting(double now, Track& track) {
  Branches& branches = track.branches;
  const bool timed_out = track.mark == Mark::Attempt && !branches.running.empty();
  if (track.log != nullptr && !timed_out) {
    if (track.mark == Mark::Hedge) track.log->count_until(branches.first_span, branches.last_start);
    track.log->count_until(branches.ended_span, HUGE_VAL);
  }
  for (Track* branch : branches.running) {
    abandon(now, *branch, track.site->cancels ? Ending::Cancelled : Ending::Abandoned);
    if (track.log == nullptr || !timed_out) continue;
    track.log->close(branch->span, now, Ending::TimedOut);
    track.log->count_until(branch->span, now);
  }
  branches.running.clear();
}

void Tracer::abandon(double now, Track& track, Ending ending) {
  for (Track* branch : track.branches.running) {
    if (track.log != nullptr) track.log->count_until(branch->span, now);
    abandon(now, *branch, ending);
  }
  track.branches.running.clear();
  if (track.mark == Mark::Batch && track.batch == nullptr && track.log != nullptr && now > track.since)
    track.log->note_service(track.mark_span, now, 0);
  if (track.batch != nullptr) leave_batch(now, track);
  if (track.log != nullptr) {
    if (track.mark == Mark::Hold) track.log->note_service(track.blocks.back().span, now, 0);
    track.log->close(track.mark_span, now, ending);
    track.log->close(track.span, now, ending);
  }
  while (!track.blocks.empty()) leave_block(now, track, ending);
  free_track(track);
}

void Tracer::end_track(double now, Track& track, const Site& site, Ending ending) {
  while (!track.blocks.empty()) leave_block(now, track, ending);
  if (track.log != nullptr) track.log->close(track.span, now, ending);
  if (track.parent == nullptr) {
    for (Track* branch : track.asyncs) abandon(now, *branch, Ending::Abandoned);
    track.asyncs.clear();
    track.since = now;
    for (Track* member : track.members) {
      if (member == nullptr) continue;
      charge_mark(now, *member, member->ledger, 1);
      leave_batch(now, *member);
    }
    track.members.clear();
    if (ending == Ending::Completed && !track.is_batch) record(track, site.workload, now - track.start);
    if (track.log != nullptr) spare_logs_.push_back(track.log);
  } else {
    Branches& siblings = track.parent->branches;
    std::vector<Track*>& list = track.is_async ? track.parent->asyncs : siblings.running;
    list.back()->position = track.position;
    list[track.position] = list.back();
    list.pop_back();
    if (!track.is_async) {
      std::swap(siblings.ledger, track.ledger);
      std::tie(siblings.ended, siblings.ended_span) = std::pair(now, track.span);
    }
  }
  free_track(track);
}

void Tracer::record(const Track& track, graph::WorkloadId workload, double response) {
  // After so many, a band's average is known and its example is close to it.
  constexpr double most_offers = 200;
  std::tie(charges_.requests, charges_.response) = std::pair(1, response);
  charges_.times.assign(pause_payers + devices_[workload].size(), 0);
  track.ledger.add_to(charges_.times);
  Band& band = profiles_[workload].band_of(response);
  band.all.add(charges_);
  if (track.log == nullptr || (band.all.requests > most_offers && !band.waterfall.spans.empty()) ||
      !band.prefers(charges_))
    return;
  band.example = charges_;
  band.waterfall = track.log->waterfall();
}

void Tracer::free_track(Track& track) {
  ++track.generation;
  spare_tracks_.push_back(&track);
}

void Tracer::restart(double /*now*/) { std::ranges::fill(profiles_, Profile()); }

void Tracer::read(double /*now*/, Sample& sample) const { sample.profiles = profiles_; }

}  // namespace headway::sim
