#include "runtime/sim/measure/meter.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "runtime/graph/queries.hpp"
#include "runtime/kernel/servers.hpp"
#include "runtime/sim/host/clock.hpp"

namespace headway::sim {
namespace {

stats::Histogram histogram_of(const kernel::State& state, const kernel::Tally& tally, Detail detail) {
  const std::span<const uint64_t> counts(tally.counts, detail == Detail::Full ? tally.bucket_count : 0);
  const double min = as_round_time(state.ticks, state.now, std::bit_cast<double>(tally.min_bits));
  const double max = as_round_time(state.ticks, state.now, std::bit_cast<double>(tally.min_bits + tally.range_bits));
  const bool are_alike = !counts.empty() && min == max && min > stats::negligible_time;
  const double sum = are_alike ? min * static_cast<double>(std::reduce(counts.begin(), counts.end())) : tally.sum;
  stats::Histogram histogram{tally.buckets, tally.first_bucket, counts, sum, min, max};
  for (const kernel::Limit* limit = tally.limits; limit != nullptr; limit = limit->next)
    histogram.count_within(limit->time, limit->count);
  return histogram;
}

void clear(kernel::Account& account, double now) {
  account.completed = account.dropped = account.references = account.cancelled = account.abandoned = account.cold = 0;
  account.inside.restart(now);
  account.holding.restart(now);
  account.work = account.cancelled_presence = account.cancelled_service = account.background = 0;
  account.recoveries = {};
  reset(account.response);
  reset(account.wait);
}

/// Those of whose times the model names more than sums can tell.
std::set<graph::DeviceId> devices_with_named_spreads(const graph::Graph& graph) {
  std::set<graph::DeviceId> devices;
  for (const graph::MetricKey& key : graph.named_metrics.all()) {
    if (key.subject.device && key.statistic != graph::Statistic::Value && key.statistic != graph::Statistic::Mean)
      devices.insert(*key.subject.device);
  }
  return devices;
}

bool looks_back(const graph::Workload& workload) {
  const auto* periodic = std::get_if<graph::Periodic>(&workload.source);
  return periodic != nullptr && !periodic->looks_back.empty();
}

double in_flight(const kernel::Source& source) { return static_cast<double>(source.in_flight()); }

}  // namespace

Meter::Meter(const Image& image, Memory& memory)
    : image_(image),
      memory_(memory),
      duty_(image, memory),
      past_(std::ranges::any_of(memory.graph().workloads, looks_back) ? std::optional(Sample()) : std::nullopt),
      areas_at_start_(image.cells.size()),
      at_start_(image.accounts.size()),
      sources_at_start_(image.source_handlers.size()) {}

IdVector<AccountId, Meter::UnderWay> Meter::visits_under_way() const {
  IdVector<AccountId, UnderWay> result(image_.accounts.size());
  const double now = memory_.state().now;
  const auto add = [&](const auto& request, double waited) {
    if (request.account == memory_.state().unreported) return;
    UnderWay& visits = result[memory_.id_of(request.account)];
    visits.count += 1;
    visits.presence += now - request.entered;
    // Some stations know a request's whole wait in advance.
    visits.busy += std::max(0.0, now - request.entered - waited);
  };
  for (const AccountId id : image_.accounts.ids())
    result[id].count = static_cast<double>(memory_.account(id).inside.count);
  bool some_are_kept = false;
  for (const StationId id : image_.stations.ids()) {
    const StationSetup& setup = image_.stations[id];
    const kernel::Station& station = memory_.station(id);
    const bool is_in_accounts = setup.kind == StationKind::Pool || setup.kind == StationKind::Composite;
    if (has(setup.features, kernel::Unmeasured) || is_in_accounts || station.present == 0) continue;
    some_are_kept = some_are_kept || (station.kept > 0 && setup.kind != StationKind::Gate);
    const double stall =
        kernel::servers::stalls(setup.features) ? station.stall + ((now - station.updated) * station.stall_rate) : 0;
    if (setup.kind == StationKind::SingleServer && station.kept == 0) add(*station.current, station.current->waited);
    for_each_seated(station.serving, [&](uint64_t, const kernel::HeapEntry& entry) {
      add(*entry.request, entry.request->waited + stall);
    });
    for (const auto& entry : std::span(station.ranked_line.entries, station.ranked_line.size))
      add(*entry.request, entry.request->waited + now);
    for (kernel::Request* const* link = &station.line.head; link != station.line.tail; link = &(*link)->next)
      add(**link, (*link)->waited + now);
  }
  if (!some_are_kept) return result;
  memory_.for_each_request([&](kernel::Request* request) {
    if (const kernel::KeptVisit& visit = links_of(request).kept; visit.station != nullptr) add(visit, visit.waited);
  });
  return result;
}

double Meter::presence(graph::WorkloadId workload) const {
  const kernel::Source& source = memory_.source(workload);
  return source.balance + (in_flight(source) * memory_.state().now);
}

Sample Meter::read_all() const {
  Sample all = past_.value_or(Sample());
  all.merge(read(Detail::Sums));
  return all;
}

void Meter::restart() {
  if (past_) past_ = read_all();
  start_ = memory_.state().now;
  for (const CellId id : image_.cells.ids()) {
    kernel::Cell& cell = memory_.cell(id);
    areas_at_start_[id] = cell.integral(start_);
    cell.most = cell.value;
  }
  at_start_ = visits_under_way();
  duty_.restart();
  for (const AccountId id : image_.accounts.ids()) clear(memory_.account(id), start_);
  for (const auto& mechanism : memory_.mechanisms()) mechanism->restart(start_);
  for (const graph::WorkloadId id : sources_at_start_.ids()) {
    kernel::Source& source = memory_.source(id);
    sources_at_start_[id] = {source.issued, source.completed, source.failed};
    source.balance = -in_flight(source) * start_;
    source.recoveries = source.unlisted_recoveries = {};
    for (kernel::Account& account : source.by_direction) clear(account, start_);
    reset(source.response);
  }
}

double Meter::busy_time(AccountId id, const UnderWay& at_end) const {
  const kernel::Account& account = memory_.account(id);
  if (image_.accounts[id].kind == AccountKind::Holdings) return account.holding.integral(memory_.state().now);
  return account.response.sum - account.wait.sum + account.cancelled_service + account.background + at_end.busy -
         at_start_[id].busy;
}

void Meter::note_switches() {
  const IdVector<AccountId, UnderWay> under_way = visits_under_way();
  for (const AccountId id : image_.accounts.ids()) duty_.note_switch(id, busy_time(id, under_way[id]));
}

Sample Meter::read(Detail detail) const {
  Sample sample;
  const double now = memory_.state().now;
  sample.duration = now - start_;
  const IdVector<AccountId, UnderWay> at_end = visits_under_way();
  const std::set<graph::DeviceId> spreads = devices_with_named_spreads(memory_.graph());
  for (const AccountId id : image_.accounts.ids()) {
    const kernel::Account& account = memory_.account(id);
    const UnderWay& before = at_start_[id];
    const UnderWay& after = at_end[id];
    const Detail times = spreads.contains(image_.accounts[id].device) ? Detail::Full : detail;
    const double busy = busy_time(id, after);
    const DutyLog::Times duty = duty_.times_of(id, busy);
    Activity activity{
        .response = histogram_of(memory_.state(), account.response, times),
        .wait = histogram_of(memory_.state(), account.wait, times),
        .completed = static_cast<double>(account.completed),
        .arrived = static_cast<double>(account.completed + account.dropped + account.cancelled + account.abandoned) +
                   after.count - before.count,
        .lost = static_cast<double>(account.dropped),
        .cancelled = static_cast<double>(account.cancelled),
        .presence = account.response.sum + account.cancelled_presence + after.presence - before.presence,
        .busy = busy,
        .work = account.work,
        .retries = static_cast<double>(account.recoveries.retries),
        .fallbacks = static_cast<double>(account.recoveries.fallbacks),
        .abandoned = static_cast<double>(account.abandoned),
        .starts = static_cast<double>(account.references),
        .cold = static_cast<double>(account.cold),
        .duty = duty.duty,
        .overtime = duty.overtime};
    if (image_.accounts[id].kind == AccountKind::Lookups) activity.arrived = static_cast<double>(account.references);
    if (image_.accounts[id].kind == AccountKind::Holdings) activity.presence = account.inside.integral(now);
    sample.accounts.add(std::move(activity));
  }
  for (const CellId id : image_.cells.ids())
    sample.levels.add({memory_.cell(id).integral(now) - areas_at_start_[id], memory_.cell(id).most});
  for (const auto& mechanism : memory_.mechanisms()) {
    if (detail == Detail::Full) mechanism->read(now, sample);
  }
  for (const graph::WorkloadId id : sources_at_start_.ids()) read_workload(id, sample);
  return sample;
}

void Meter::read_workload(graph::WorkloadId id, Sample& sample) const {
  const kernel::State& state = memory_.state();
  const kernel::Source& source = memory_.source(id);
  Activity whole{.response = {},
                 .wait = {},
                 .completed = response(id).denominator,
                 .arrived = static_cast<double>(source.issued - sources_at_start_[id].issued),
                 .lost = static_cast<double>(source.failed - sources_at_start_[id].failed),
                 .presence = presence(id),
                 .retries = static_cast<double>(source.recoveries.retries),
                 .fallbacks = static_cast<double>(source.recoveries.fallbacks),
                 .unlisted_fallbacks = static_cast<double>(source.unlisted_recoveries.fallbacks)};
  if (varying_op(memory_.graph(), id)) {
    for (const graph::Direction direction : graph::directions) {
      const kernel::Account& account = source.by_direction[static_cast<size_t>(direction)];
      Activity& part = sample.directions[{.workload = id, .direction = direction}];
      part = {.response = histogram_of(state, account.response, Detail::Full),
              .wait = {},
              .completed = static_cast<double>(account.completed),
              .arrived = static_cast<double>(account.references),
              .lost = static_cast<double>(account.dropped),
              .presence = account.inside.integral(state.now)};
      whole.response.merge(part.response);
    }
  } else {
    whole.response = histogram_of(state, source.response, Detail::Full);
  }
  sample.workloads.add(std::move(whole));
}

stats::Ratio Meter::response(graph::WorkloadId workload) const {
  const kernel::Source& source = memory_.source(workload);
  return {source.response.sum, static_cast<double>(source.completed - sources_at_start_[workload].completed)};
}

stats::Ratio Meter::population(graph::WorkloadId workload) const {
  return {presence(workload), memory_.state().now - start_};
}

stats::Ratio Meter::time_to_end(graph::WorkloadId workload) const {
  return {presence(workload), response(workload).denominator + static_cast<double>(memory_.source(workload).failed -
                                                                                   sources_at_start_[workload].failed)};
}

IdVector<graph::WorkloadId, stats::Ratio> Meter::visit_times() const {
  IdVector<graph::WorkloadId, stats::Ratio> times(sources_at_start_.size());
  for (const AccountId id : image_.accounts.ids()) {
    const kernel::Account& account = memory_.account(id);
    times[image_.accounts[id].workload] += {account.response.sum, static_cast<double>(account.completed)};
  }
  return times;
}

}  // namespace headway::sim
