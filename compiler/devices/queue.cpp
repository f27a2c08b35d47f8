// Queues and delays.
//
//   device cpu : queue { servers = 2, service = exponential(5 ms) }
//
// becomes graph::Queue{.servers = 2}. The service time goes to each visit, since it may depend on the request.
#include <fmt/core.h>

#include "compiler/devices/waiting.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::devices {
namespace {

namespace queue {
constexpr check::Words disciplines{Word::Fcfs, Word::Ps, Word::Lcfs, Word::Sjf, Word::Priority, Word::Preemptive};
constexpr PropertySpec service{"service", types::time, "the time that one visit needs from a server", check::per_visit};
constexpr PropertySpec servers{"servers", types::plain, "how many are served at once (default 1)", check::of_levels};
constexpr PropertySpec discipline{"discipline", types::one_of(disciplines), "who is served next (default fcfs)"};
constexpr PropertySpec capacity{"capacity", types::plain, "places, those in service included (default unlimited)"};
constexpr PropertySpec when_full{"when_full", types::one_of({Word::Drop, Word::Block}),
                                 "an arrival with no place fails (default), or waits where it is"};
constexpr PropertySpec speedup{"speedup", types::list_of(types::plain), "the total speed with 1, 2, ... present"};
constexpr PropertySpec uptime{"uptime", types::time, "the time from one outage to the next", {}, {}, true};
constexpr PropertySpec downtime{"downtime", types::time, "the length of an outage, in which all work pauses",
                                {},         {},          true};
}  // namespace queue

std::optional<graph::Outages> outages_of(const Settings& settings) {
  settings.require_together(queue::uptime, queue::downtime);
  if (!settings.has(queue::uptime)) return std::nullopt;
  const auto time = [&](const PropertySpec& property, std::string_view phase) {
    const uint64_t stream = combine_hash(hash_text(settings.device), hash_text(phase));
    return Evaluation(settings.context, {}, stream).formula(settings.term(property), graph::Role::Time);
  };
  const graph::Outages outages{time(queue::uptime, "up"), time(queue::downtime, "down")};
  const graph::Expressions& exprs = settings.context.graph.exprs;
  if (graph::constant_value(exprs, outages.uptime.expr) == 0)
    settings.fail(Problem::OutOfRange, queue::uptime, "with an 'uptime' of zero it would never do any work");
  return graph::constant_value(exprs, outages.downtime.expr) == 0 ? std::nullopt : std::optional(outages);
}

graph::Queue lower_queue(const Settings& settings) {
  using graph::Discipline;
  graph::Queue queue{settings.choice<Discipline>(queue::discipline, {{Word::Fcfs, Discipline::Fcfs},
                                                                     {Word::Ps, Discipline::ProcessorSharing},
                                                                     {Word::Lcfs, Discipline::Lcfs},
                                                                     {Word::Sjf, Discipline::ShortestJobFirst},
                                                                     {Word::Priority, Discipline::Priority},
                                                                     {Word::Preemptive, Discipline::Preemptive}}),
                     1,
                     settings.count(queue::capacity, 1, limits::capacity),
                     settings.list(queue::speedup, {1e-9, 1e9, "from 1e-9 to 1e9"}),
                     settings.is(queue::when_full, Word::Block),
                     outages_of(settings)};
  if (settings.has(queue::servers))
    std::tie(queue.servers, queue.level) = servers_of(settings, queue::servers, limits::servers);
  queue.abandons = settings.has(patience);
  if (queue.level && !queue.speedup.empty()) {
    settings.fail(Problem::ConflictingProperties, queue::speedup,
                  "'speedup' sets the total speed whatever the servers, so their number cannot change");
  }
  if (queue.capacity && *queue.capacity < queue.servers && !(queue.level && queue.level->values.empty())) {
    settings.fail(Problem::OutOfRange, queue::capacity,
                  fmt::format("a capacity of {} leaves some of the {} servers unused", *queue.capacity, queue.servers),
                  "'capacity' counts the requests in service as well as those that wait");
  }
  if (!queue.capacity && settings.has(queue::when_full))
    settings.fail(Problem::MissingProperty, queue::when_full, "'when_full' needs a 'capacity'");
  return queue;
}

graph::MemberKind lower_member_queue(const Settings& settings) {
  for (const PropertySpec& loses : {queue::capacity, patience}) {
    if (!settings.has(loses)) continue;
    settings.fail(Problem::ConflictingProperties, loses,
                  fmt::format("a member of an array cannot drop its pieces, so it takes no '{}'", loses.name));
  }
  graph::Queue queue = lower_queue(settings);
  if (queue.level) settings.fail(Problem::NotFixed, queue::servers, "the 'servers' of an array's member must be fixed");
  return queue;
}

void write_queue_visit(VisitWriter& writer) {
  writer.visit.service = writer.time(queue::service);
  writer.give_priority();
  if (!writer.properties.has(patience)) return;
  writer.visit.given[Given::Patience] = writer.time(patience, 1);
  // The argument of one visit is enough.
  std::get<graph::Queue>(writer.context.graph.devices[writer.visit.device].kind).abandons = true;
}

// A queue or a delay is one station.

bool serves_in_order(const graph::Queue& queue) {
  return queue.discipline == graph::Discipline::Fcfs && !queue.capacity && queue.speedup.empty() && !queue.outages &&
         !queue.level && !queue.abandons;
}

void lay_out_queue(DeviceParts& parts) {
  const auto& queue = std::get<graph::Queue>(parts.device.kind);
  parts.add_queues(queue);
  parts.accounts = {{.servers = static_cast<double>(queue.servers), .station = parts.changing_station()}};
  parts.suit_recurrences(serves_in_order(queue), out_of_order);
}

void expand_queue(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  const auto& queue = std::get<graph::Queue>(at.parts.device.kind);
  Arrival arrival = at.arrival(visit, &queue, 0, onward.next);
  arrival.blocks = queue.blocks;
  const std::optional<ValueId> limit = at.patience(visit.given);
  const ValueId admitted = at.builder.arrive(at.step, arrival);
  if (limit) at.builder.limit_wait(at.step, *limit, onward.fail());
  if (queue.drops()) at.step.exit(admitted, std::nullopt);
  at.step.exit(std::nullopt, queue.drops() ? std::optional(onward.fail()) : std::nullopt);
}

void lay_out_delay(DeviceParts& parts) {
  parts.add_stations({.features = kernel::NoLine});
  parts.accounts = {{.servers = 0, .counts_visits = false}};
  parts.suit_recurrences();
}

void add_member_queues(DeviceParts& parts, const graph::MemberKind& member, uint32_t count) {
  const auto& queue = std::get<graph::Queue>(member);
  parts.add_queues(queue, count, "member");
  parts.suit_recurrences(serves_in_order(queue), out_of_order);
}

std::vector<sim::AccountSetup> accounts_of_queues(const graph::MemberKind& member, double count) {
  return {{.servers = count * std::get<graph::Queue>(member).servers}};
}

}  // namespace

KindSpec define(KindTag<graph::Queue> /*kind*/) {
  using namespace queue;
  return {.name = "queue",
          .help = "servers with a waiting line",
          .properties = {service, servers, discipline, capacity, when_full, speedup, uptime, downtime, patience},
          .service = service,
          .lower = [](const Settings& settings) -> graph::DeviceKind { return lower_queue(settings); },
          .write_visit = write_queue_visit,
          .lay_out = lay_out_queue,
          .expand_visit = expand_queue,
          .as_member = MemberSpec{service, lower_member_queue, add_member_queues, accounts_of_queues},
          .has_one_line = true};
}

KindSpec define(KindTag<graph::Delay> /*kind*/) {
  static constexpr PropertySpec service{"service", types::time, "the time that one visit takes", check::per_visit};
  return {.name = "delay",
          .help = "a time for which nobody waits",
          .properties = {service},
          .service = service,
          .lower = [](const Settings&) -> graph::DeviceKind { return graph::Delay{}; },
          .write_visit = [](VisitWriter& writer) { writer.visit.service = writer.time(service); },
          .lay_out = lay_out_delay,
          .expand_visit = expand_plain_visit};
}

}  // namespace headway::devices
