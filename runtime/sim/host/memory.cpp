#include "runtime/sim/host/memory.hpp"

#include <algorithm>
#include <cstring>
#include <span>

#include "runtime/base/hash.hpp"
#include "runtime/base/overloaded.hpp"
#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/kernel/event_set.hpp"
#include "runtime/sim/host/clock.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/mechanisms/site.hpp"
#include "runtime/sim/trace/tracer.hpp"

namespace headway::sim {

namespace {

/// Independent uniform times, in ascending order and without keeping them.
struct SortedTimes {
  kernel::Generator generator;
  uint64_t left;
  double end;
  double last = 0;

  double next() {
    const double rest = std::pow(kernel::to_positive_unit(generator.next()), 1 / static_cast<double>(left--));
    return last = std::max(last, end - ((end - last) * rest));
  }
};

}  // namespace

/// The records of a trace or a schedule, or the starts of users, that the kernel has not yet seen.
struct Memory::Feed {
  std::unique_ptr<data::TraceReader> reader;
  std::optional<SortedTimes> starts;
  std::vector<data::TraceRecord> buffer;
};

Memory::Memory(const Simulator& simulator, uint64_t seed, uint64_t replication, size_t room)
    : graph_(simulator.graph),
      image_(simulator.image),
      state_(allocate<kernel::State>(1)),
      words_(allocate<uint64_t>(image_.words)),
      accounts_(allocate<kernel::Account>(image_.accounts.size() + 1)),
      sources_(allocate<kernel::Source>(graph_.workloads.size())),
      feeds_(graph_.workloads.size()),
      room_(room),
      seed_(seed),
      replication_(replication) {
  const size_t timers = image_.stations.size() + graph_.workloads.size();
  state_->host = this;
  state_->ticks = first_ticks(image_.tick_divisor);
  state_->leaves = kernel::leaves_for(timers);

  state_->tournament = allocate<kernel::Key>(2 * state_->leaves);
  std::fill_n(state_->tournament, 2 * state_->leaves, kernel::never);
  state_->handlers = handlers_ = allocate<kernel::Handler>(timers);
  state_->arrivals_left = UINT64_MAX;
  state_->turn = state_->ready.tail = &state_->ready.head;
  state_->granted.tail = &state_->granted.head;
  set_up_stations();
  state_->unreported = accounts_ + image_.accounts.size();
  for (kernel::Account& account : std::span(accounts_, image_.accounts.size() + 1))
    account.response.buckets = account.wait.buckets = image_.is_large() ? stats::coarse_buckets : stats::fine_buckets;
  set_up_sources();
  set_up_cells();
  set_up_limits();
  set_up_mechanisms();
  fill_records();
  // Users need their room however small the backlog is to be.
  room_ += 4 * count_users(graph_) * request_size();
}

Memory::~Memory() = default;

void* Memory::allocate_bytes(size_t bytes) {
  constexpr size_t lines_per_block = 1024;
  const size_t lines = std::max<size_t>(1, (bytes + sizeof(CacheLine) - 1) / sizeof(CacheLine));
  if (blocks_.empty() || lines_used_ + lines > blocks_.back().size()) {
    blocks_.emplace_back(std::max(lines, lines_per_block));
    lines_used_ = 0;
  }
  return &blocks_.back()[std::exchange(lines_used_, lines_used_ + lines)];
}

const kernel::Record* Memory::record(RecordId id) const {
  return reinterpret_cast<const kernel::Record*>(words_ + image_.records[id].offset);
}

void Memory::set_handler(uint64_t timer, RecordId id) { handlers_[timer] = {image_.records[id].block, record(id)}; }

void Memory::set_up_stations() {
  state_->stations = allocate<kernel::Station>(image_.stations.size());
  for (const StationId id : image_.stations.ids()) {
    const StationSetup& setup = image_.stations[id];
    kernel::Station& target = station(id);
    target.timer = id.index;
    target.servers = setup.servers;
    target.capacity = setup.capacity;
    target.line.tail = &target.line.head;
    target.speedup = setup.speedup.data();
    target.speedup_size = setup.speedup.size();
    if (setup.handler) set_handler(id.index, *setup.handler);
    target.blocked.tail = &target.blocked.head;
    target.features = setup.features;
    target.kind = setup.kind;
    target.slot = setup.slot;
    target.keep_warm = setup.keep_warm;
    if (setup.kind != StationKind::Timer) continue;
    target.partner = &target - setup.lead;
    target.down = true;
    kernel::schedule(*state_, target.timer, kernel::EventClass::Completion, 0, 0);
  }
}

void Memory::set_up_sources() {
  for (const graph::WorkloadId id : graph_.workloads.ids()) {
    kernel::Source& target = source(id);
    target.timer = image_.stations.size() + id.index;
    target.response.buckets = stats::fine_buckets;
    for (kernel::Account& account : target.by_direction) account.response.buckets = stats::fine_buckets;

    const std::optional<RecordId> handler = image_.source_handlers[id];
    if (!handler) continue;
    set_handler(target.timer, *handler);
    kernel::schedule(*state_, target.timer, kernel::EventClass::Completion, 0, 0);
    const auto& arrivals = graph_.workloads[id].source;
    const auto* users = std::get_if<graph::Users>(&arrivals);
    target.users_to_start = users != nullptr ? users->count : 1;
    Feed& feed = feeds_[id.index];
    if (const auto* trace = std::get_if<graph::Trace>(&arrivals))
      feed.reader = std::make_unique<data::TraceReader>(*trace, graph_.exprs);
    if (const auto* schedule = std::get_if<graph::Schedule>(&arrivals)) {
      for (const double time : schedule->times) feed.buffer.push_back({time, {}});
      target.next_record = feed.buffer.data();
      target.end_of_records = target.next_record + feed.buffer.size();
    }
  }
}

void Memory::set_up_cells() {
  const std::set<graph::DeviceId> stamps = image_.cells.empty() ? std::set<graph::DeviceId>() : time_stamps(graph_);
  state_->cells = allocate<kernel::Cell>(image_.cells.size());
  for (const CellId id : image_.cells.ids()) {
    const graph::DeviceId state = image_.cells[id].state;
    const double value = std::get<graph::State>(graph_.devices[state].kind).initial;
    cell(id) = {value, 0, 0, value, stamps.contains(state) ? 1.0 : 0.0, value, value};
  }
  size_t rows = 0;
  for (const graph::Workload& workload : graph_.workloads) {
    if (const auto* periodic = std::get_if<graph::Periodic>(&workload.source))
      rows = std::max(rows, periodic->looks_back.size());
  }
  state_->recent = allocate<double>(rows);
}

// All accounts of a device get the same limits, so that any of them can be merged.
void Memory::set_up_limits() {
  std::set<graph::MetricKey> wanted;
  for (const graph::MetricKey& key : graph_.named_metrics.all()) {
    if (key.statistic.kind == graph::Statistic::Within)
      wanted.insert({key.subject.whole(), key.quantity, key.statistic});
  }
  for (const graph::MetricKey& key : wanted) {
    const auto add_to = [&](kernel::Tally& tally) {
      tally.limits = &(*allocate<kernel::Limit>(1) = {key.statistic.argument, 0, tally.limits});
    };
    if (const auto workload = key.subject.workload) {
      add_to(source(*workload).response);
      for (kernel::Account& each : source(*workload).by_direction) add_to(each.response);
    }
    for (const AccountId id : image_.accounts.ids()) {
      if (image_.accounts[id].device == key.subject.device)
        add_to(key.quantity == graph::Quantity::Response ? account(id).response : account(id).wait);
    }
  }
}

void Memory::spread_users(graph::WorkloadId id, double time) {
  const graph::StreamKey stream{hash_text("start " + graph_.workloads[id].name)};
  feeds_[id.index].starts = {seeded(stream, seed_, replication_), source(id).users_to_start - 1, time};
  read_records(source(id));
}

void Memory::set_up_mechanisms() {
  for (const MechanismSetup& setup : image_.mechanisms) {
    const graph::Device& device = graph_.devices[setup.device];
    const graph::StreamKey stream{combine_hash(hash_text("device " + device.name), setup.member)};
    MechanismSite site{graph_, device, {setup.device}, {}, seeded(stream, seed_, replication_), setup.known};
    for (const StationId id : setup.stations) site.stations.push_back(&station(id));
    mechanism_pointers_.push_back(mechanisms_.emplace_back(setup.make(site)).get());
  }
  if (!graph_.is_traced) return;
  auto tracer = std::make_unique<Tracer>(graph_);
  tracer_ = tracer.get();
  mechanisms_.push_back(std::move(tracer));
}

void Memory::fill_records() {
  for (const RecordSetup& setup : image_.records) {
    uint64_t* word = words_ + setup.offset;
    *word++ = setup.block;
    const auto store = [&](const auto& value) { std::memcpy(word, &value, sizeof(value)); };
    const auto point_to = [&](const void* target) { store(reinterpret_cast<uintptr_t>(target)); };
    for (const Constant& constant : setup.constants) {
      std::visit(Overloaded{
                     [&](RecordId id) { point_to(record(id)); },
                     [&](StationId id) { point_to(&station(id)); },
                     [&](AccountId id) { point_to(&account(id)); },
                     [&](MechanismId id) { point_to(static_cast<const void*>(&mechanism_pointers_[id.index])); },
                     [&](graph::WorkloadId id) { point_to(&source(id)); },
                     [&](const SamplerSetup& sampler) {
                       if (sampler.method == SamplerSetup::Method::Vector) {
                         store(seeded_batch(sampler, seed_, replication_));
                       } else {
                         store(seeded(sampler, seed_, replication_));
                       }
                     },
                     store,
                 },
                 constant);
      word += words_in(constant);
    }
  }
}

void Memory::add_requests() {
  std::byte* const batch = batches_.emplace_back(allocate<std::byte>(batch_size * request_size()));
  for (size_t i = batch_size; i-- > 0;) kernel::sources::release(*state_, request_in(batch, i));
  if (most_requests() * request_size() <= room_) return;
  state_->full = true;
  kernel::return_to_host(*state_);
}

void Memory::for_each_request(const std::function<void(kernel::Request*)>& visit) const {
  for (std::byte* batch : batches_) {
    for (size_t i = 0; i < batch_size; ++i) visit(request_in(batch, i));
  }
}

void Memory::widen(kernel::Tally& tally, uint64_t bits) {
  const bool empty = tally.min_bits == 0;
  const uint64_t max_bits = std::max(bits, tally.min_bits + tally.range_bits);
  tally.min_bits = empty ? bits : std::min(bits, tally.min_bits);
  tally.range_bits = max_bits - tally.min_bits;
  const uint64_t bucket = tally.buckets.of(bits);
  // The vector loop counts zeros in the buckets just below theirs.
  if (bucket >= tally.first_bucket + kernel::lanes && bucket < tally.first_bucket + tally.bucket_count) return;
  constexpr uint64_t margin = 128;
  const uint64_t first = tally.buckets.of(tally.min_bits) - margin;
  std::vector<uint64_t> counts(tally.buckets.of(max_bits) + margin - first);
  const uint64_t common = std::max(first, tally.first_bucket);
  const uint64_t end = std::min(first + counts.size(), tally.first_bucket + tally.bucket_count);
  if (common < end) std::copy_n(tally.counts + (common - tally.first_bucket), end - common, &counts[common - first]);
  tally.counts = counts.data();
  tally.first_bucket = first;
  tally.bucket_count = counts.size();
  buckets_[&tally] = std::move(counts);
}

void Memory::read_records(kernel::Source& source) {
  constexpr size_t batch = 1024;
  Feed& feed = feeds_[id_of(source).index];
  feed.buffer.clear();
  while (feed.starts && feed.starts->left > 0 && feed.buffer.size() < batch)
    feed.buffer.push_back({feed.starts->next(), {}});
  try {
    while (feed.reader && feed.buffer.size() < batch) {
      const std::optional<data::TraceRecord> next = feed.reader->next();
      if (!next) break;
      feed.buffer.push_back(*next);
    }
  } catch (const std::exception&) {
    // It cannot pass through generated code.
    failure_ = std::current_exception();
    feed.buffer.clear();
  }
  source.next_record = feed.buffer.data();
  source.end_of_records = source.next_record + feed.buffer.size();
  if (!feed.buffer.empty()) return;
  source.exhausted = state_->draining = true;
  kernel::return_to_host(*state_);
}

std::vector<std::string> Memory::notes() const {
  std::vector<std::string> lines;
  for (const Feed& feed : feeds_) {
    if (feed.reader) std::ranges::copy(feed.reader->notes(), std::back_inserter(lines));
  }
  std::set<graph::DeviceId> noted;
  for (const MechanismId id : image_.mechanisms.ids()) {
    const MechanismSetup& setup = image_.mechanisms[id];
    if (const auto remark = mechanisms_[id.index]->remark(); remark && noted.insert(setup.device).second)
      lines.push_back("At '" + name_of_member(graph_, setup.device, setup.member) + "', " + *remark);
  }
  return lines;
}

}  // namespace headway::sim

namespace headway::kernel {

using sim::memory_of;

void headway_add_requests(State& state) noexcept { memory_of(state).add_requests(); }

void headway_grow_heap(State& state, Heap& heap) noexcept {
  heap.capacity = std::max<uint64_t>(8, 2 * heap.capacity);
  auto* const larger = memory_of(state).allocate<HeapEntry>(heap.capacity);
  std::copy_n(heap.entries, heap.size, larger);
  heap.entries = larger;
}

void headway_add_seats(State& state, Seats& seats, Features features) noexcept {
  sim::Memory& memory = memory_of(state);
  const uint64_t capacity = std::max<uint64_t>(2, 2 * seats.capacity);
  const auto enlarged = [&](const Key* tournament) {
    Key* const keys = memory.allocate<Key>(2 * capacity);
    for (uint64_t seat = 0; seat < capacity; ++seat)
      keys[capacity + seat] = seat < seats.size ? tournament[seats.capacity + seat] : vacant;
    for (uint64_t node = capacity - 1; node > 0; --node) keys[node] = std::min(keys[2 * node], keys[(2 * node) + 1]);
    return keys;
  };
  const Seats more{enlarged(seats.tournament),
                   has(features, Preemptive) ? enlarged(seats.victims) : nullptr,
                   memory.allocate<Request*>(capacity),
                   memory.allocate<uint32_t>(capacity),
                   seats.size,
                   capacity};
  for (uint64_t seat = 0; seat < capacity; ++seat) {
    more.requests[seat] = seat < seats.size ? seats.requests[seat] : nullptr;
    more.empty[seat] = static_cast<uint32_t>(capacity - 1 - seat);
  }
  seats = more;
}

void headway_maintain(State& state, Mechanism& mechanism) noexcept { mechanism.maintain(state.now); }

void headway_trace(State& state, Request* request, uint64_t slot, uint64_t mark, double node, double value) noexcept {
  memory_of(state).tracer().mark(state.now, *request, slots_of(request)[slot], static_cast<sim::Mark>(mark),
                                 graph::NodeId(as_count(node)), value);
}

void headway_look_back(State& state, Source& source) noexcept {
  sim::Memory& memory = memory_of(state);
  std::ranges::copy(memory.look_back(memory.id_of(source)), state.recent);
}

void headway_widen(State& state, Tally& tally, uint64_t bits) noexcept { memory_of(state).widen(tally, bits); }

void headway_read_records(State& state, Source& source) noexcept { memory_of(state).read_records(source); }

}  // namespace headway::kernel
