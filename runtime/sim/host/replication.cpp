#include "runtime/sim/host/replication.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/kernel/containers.hpp"
#include "runtime/sim/host/clock.hpp"
#include "runtime/sim/host/deadlock.hpp"
#include "runtime/sim/recurrences/pipeline.hpp"

namespace headway::sim {

namespace {

/// Branches, pieces and requests with many variables take the room of several.
constexpr size_t bytes_for_each_request = 80;

/// A traced request takes about ten times the room.
uint64_t most_in_flight(const Simulator& simulator, uint64_t limit) {
  return simulator.graph.is_traced ? limit / 10 : limit;
}

}  // namespace

Replication::Replication(const Simulator& simulator, uint64_t seed, uint64_t index, uint64_t backlog_limit,
                         Monitor& monitor, OnOverflow on_overflow)
    : simulator_(simulator),
      monitor_(monitor),
      memory_(simulator, seed, index, most_in_flight(simulator, backlog_limit) * bytes_for_each_request),
      meter_(simulator.image, memory_),
      look_back_(simulator, meter_),
      pipeline_(simulator.recurrences != nullptr ? std::make_unique<Pipeline>(simulator, memory_, seed, index)
                                                 : nullptr),
      backlog_limit_(most_in_flight(simulator, backlog_limit)),
      on_overflow_(on_overflow),
      watched_areas_(simulator.image.cells.size()) {
  memory_.look_back = [this](graph::WorkloadId route) { return look_back_.over_last_period(route); };
}

Replication::~Replication() = default;

Stop Replication::advance(const Goal& goal) {
  // Short enough that limits and Ctrl-C are noticed within milliseconds.
  constexpr uint64_t slice = 1U << 18U;
  kernel::State& state = memory_.state();
  state.arrivals_left = goal.arrivals;
  uint64_t events_left = goal.events;
  const double until = end_of_instant(state.ticks, goal.time);
  while (!is_finished()) {
    if (events_left == 0 || state.arrivals_left == 0) return Stop::Reached;
    // Recurrences can only overshoot a time.
    if (pipeline_ && state.now >= goal.time) return Stop::Reached;
    if (state.tournament[1].time() > until) {
      look_for_deadlock();
      if (std::isinf(state.tournament[1].time()))
        require_servers(simulator_, memory_, "nothing is left to change that");
      if (goal.time == Goal().time) break;
      state.now = std::max(state.now, goal.time);
      return Stop::Reached;
    }
    if (monitor_.interrupted.load(std::memory_order_relaxed)) return Stop::Interrupted;
    const bool can_overshoot = pipeline_ && goal.time != Goal().time;
    const auto allowed =
        static_cast<int64_t>(std::min({events_left, slice, can_overshoot ? 1024 + (events_ / 8) : slice}));
    state.events_left = allowed;
    state.steps_event = -1;
    state.until = std::bit_cast<int64_t>(until);
    if (pipeline_) {
      pipeline_->run();
    } else {
      simulator_.program(&state, memory_.records());
    }
    const auto handled = static_cast<uint64_t>(allowed - state.events_left);
    events_left -= std::min(events_left, handled);
    events_ += handled;
    monitor_.events.fetch_add(handled, std::memory_order_relaxed);
    raise_faults();
    if (std::exchange(state.has_switched, false)) meter_.note_switches();
    // Looking takes about as long as a few events for each request.
    if (events_ - events_at_last_look_ > 64 * memory_.most_requests()) look_for_deadlock();
    watch_clock(handled);
    if (goal.time == Goal().time) watch_servers();
    if (goal.events == Goal().events && goal.time == Goal().time) watch_progress();
  }
  return Stop::Finished;
}

void Replication::look_for_deadlock() {
  events_at_last_look_ = events_;
  if (simulator_.image.has_links) require_no_deadlock(simulator_, memory_);
}

void Replication::close() {
  memory_.state().closed = memory_.state().draining = true;
  if (pipeline_) pipeline_->drain();
}

uint64_t Replication::in_flight(graph::WorkloadId workload) const { return memory_.source(workload).in_flight(); }

uint64_t Replication::issued() const {
  uint64_t sum = 0;
  for (const graph::WorkloadId id : reported_workloads(simulator_.graph)) sum += memory_.source(id).issued;
  return sum;
}

uint64_t Replication::backlog() const {
  uint64_t sum = 0;
  for (const Pipeline::Queue& queue : pipeline_ ? pipeline_->queues() : std::vector<Pipeline::Queue>())
    sum += static_cast<uint64_t>(std::min(queue.waiting, 1e15));
  for (const graph::WorkloadId id : simulator_.graph.workloads.ids()) {
    if (!std::holds_alternative<graph::Users>(simulator_.graph.workloads[id].source)) sum += in_flight(id);
    sum += memory_.source(id).background;
  }
  return sum;
}

bool Replication::is_finished() const {
  if (has_overflowed_) return true;
  if (ends_with_rebuilds_) return std::ranges::none_of(memory_.mechanisms(), &kernel::Mechanism::is_rebuilding);
  const bool closed = memory_.state().closed;
  if (!closed && !ends_with_finite_arrivals_) return false;
  for (const graph::WorkloadId id : simulator_.graph.workloads.ids()) {
    const graph::Workload& workload = simulator_.graph.workloads[id];
    if (is_periodic(workload) || (!closed && !has_finite_arrivals(workload))) continue;
    const kernel::Source& source = memory_.source(id);
    if (in_flight(id) + source.background > 0 || (!closed && (!source.exhausted || source.left_in_group > 0)))
      return false;
  }
  return true;
}

bool Replication::devices_have_warmed_up() {
  // Each must be asked, since it compares with what it held last time.
  return std::ranges::count_if(memory_.mechanisms(), [](const auto& each) { return !each->has_warmed_up(); }) == 0;
}

void Replication::forget_start() {
  for (const auto& mechanism : memory_.mechanisms()) mechanism->forget_start(now());
}

std::vector<CellStretch> Replication::watch_cells() {
  const double start = std::exchange(watched_until_, now());
  std::vector<CellStretch> stretches;
  for (const CellId id : simulator_.image.cells.ids()) {
    kernel::Cell& cell = memory_.cell(id);
    const double area = cell.integral(now()) - std::exchange(watched_areas_[id], cell.integral(now()));
    const double mean = now() > start ? area / (now() - start) : cell.value;
    stretches.push_back({mean - (cell.pace * (start + now()) / 2), cell.high - cell.low});
    cell.low = cell.high = cell.watched(now());
  }
  return stretches;
}

double Replication::crowding() const {
  double squares = 0;
  for (const StationId id : simulator_.image.stations.ids()) {
    const auto present = static_cast<double>(memory_.station(id).present);
    squares += present * present;
  }
  return squares;
}

stats::Ratio Replication::pauses_left() const {
  stats::Ratio left;
  for (const StationId id : simulator_.image.stations.ids()) {
    const kernel::Features features = simulator_.image.stations[id].features;
    if (!has(features, kernel::NoLine) || (features & (kernel::Sharing | kernel::Issues | kernel::Expires)) != 0)
      continue;
    for_each_seated(memory_.station(id).serving,
                    [&](uint64_t, const kernel::HeapEntry& entry) { left += {entry.key.time() - now(), 1}; });
  }
  return left;
}

std::string Replication::fullest_device() const {
  if (const auto queues = pipeline_ ? pipeline_->queues() : std::vector<Pipeline::Queue>(); !queues.empty())
    return fmt::format("'{}'",
                       simulator_.graph.devices[std::ranges::max(queues, {}, &Pipeline::Queue::waiting).device].name);
  const Image& image = simulator_.image;
  std::string name = "a pause";
  uint64_t most = 0;
  for (const StationId id : image.stations.ids()) {
    const auto device = image.stations[id].device;
    const kernel::Station& station = memory_.station(id);
    uint64_t waiting = station.present;
    for (kernel::Request* const* link = &station.blocked.head; link != station.blocked.tail; link = &(*link)->next)
      ++waiting;
    if (!device || waiting <= most) continue;
    most = waiting;
    name = fmt::format("'{}'", simulator_.graph.devices[*device].name);
    if (has(station.features, kernel::Varies) && station.servers == 0)
      name += station.kind == StationKind::Pool ? ", which has no tokens," : ", which has no servers,";
  }
  return name;
}

std::string Replication::describe_backlog() const {
  const bool has_branched = memory_.state().full && backlog() < memory_.most_requests() / 2;
  return fmt::format("the backlog at {} keeps growing: {} {} were in flight after {}", fullest_device(),
                     format_count(has_branched ? memory_.most_requests() : backlog()),
                     has_branched ? "branches and pieces of requests" : "requests",
                     format_quantity(now(), dimensions::time));
}

void Replication::raise_faults() {
  if (memory_.failure()) std::rethrow_exception(memory_.failure());
  const kernel::State& state = memory_.state();
  if (state.failed_check != nullptr) {
    const Site& site = simulator_.image.sites[state.failed_check->site];
    if (const auto* formula = std::get_if<graph::Formula>(&site)) throw graph::ValueError(*formula, state.failed_value);
    throw ModelError(std::get<Span>(site),
                     fmt::format("a request has gone round this loop {} times, and no time has passed",
                                 format_count(limits::steps_per_event)));
  }
  if (backlog() > backlog_limit_ || state.full) {
    look_for_deadlock();
    if (on_overflow_ == OnOverflow::Throw) throw Backlog(describe_backlog());
    has_overflowed_ = true;
  }
}

uint64_t Replication::progress() const {
  uint64_t sum = issued();
  for (const AccountId id : simulator_.image.accounts.ids()) {
    if (!is_periodic(simulator_.graph.workloads[simulator_.image.accounts[id].workload]))
      sum += memory_.account(id).completed;
  }
  return sum;
}

// A controller can look at a queue for ever without giving it servers.
void Replication::watch_servers() {
  constexpr uint64_t most_in_between = 2'000'000;
  if (events_ - standstill_.events < most_in_between) return;
  const Standstill before = std::exchange(standstill_, {events_, progress()});
  if (before.progress != standstill_.progress) return;
  require_servers(simulator_, memory_,
                  fmt::format("nothing has moved in the last {} events; --duration would wait for longer",
                              format_count(events_ - before.events)));
}

// Changes of load, outages and other work go on by themselves, and could keep a run from ever reaching its requests.
void Replication::watch_progress() {
  constexpr uint64_t most_in_between = 50'000'000;
  if (events_ - events_at_progress_ < most_in_between) return;
  const uint64_t idle_events = events_ - std::exchange(events_at_progress_, events_);
  if (const uint64_t reached = progress(); std::exchange(progress_, reached) != reached) return;
  const graph::Graph& graph = simulator_.graph;
  const auto changes = [](const graph::Workload& each) {
    return std::holds_alternative<graph::Modulated>(each.source) || is_periodic(each);
  };
  const auto acts = [](const graph::Device& each) {
    return is_storage(each) || (queue_in(each) != nullptr && queue_in(each)->outages);
  };
  if (std::ranges::none_of(graph.workloads, changes) && std::ranges::none_of(graph.devices, acts) &&
      levels_in(graph).empty())
    return;
  throw ModelError(
      graph.workloads.begin()->span,
      fmt::format("in {} events up to {}, no request has arrived and no visit has ended; use --duration to end the run",
                  format_count(idle_events), format_quantity(now(), dimensions::time)));
}

void Replication::watch_clock(uint64_t events) {
  constexpr uint64_t most_at_one_time = 8 * limits::users;
  events_at_one_time_ = now() == last_moved_to_ ? events_at_one_time_ + events : 0;
  last_moved_to_ = now();
  if (events_at_one_time_ <= most_at_one_time) return;
  graph::WorkloadId busiest;
  for (const graph::WorkloadId id : simulator_.graph.workloads.ids()) {
    if (memory_.source(id).issued > memory_.source(busiest).issued) busiest = id;
  }
  const graph::Workload& workload = simulator_.graph.workloads[busiest];
  // However many records share a time stamp, they come to an end.
  if (has_finite_arrivals(workload) && memory_.source(busiest).issued > events_at_one_time_ / 1000) return;
  const std::string_view cause =
      memory_.source(busiest).failed > 0 ? "; users who are dropped need a think time before they try again" : "";
  throw ModelError(
      workload.span,
      fmt::format("time stands still at {}: the requests of '{}' go round a loop in which no time passes{}",
                  format_quantity(now(), dimensions::time), workload.name, cause));
}

}  // namespace headway::sim
