// A queue or a delay is one station, and a pool is a station of tokens.
#include "compiler/machine/expansion.hpp"
#include "runtime/base/invariant.hpp"

namespace headway::machine {

template <>
void lay_out(DeviceParts& parts, const graph::Queue& queue) {
  parts.add_queues(queue);
  parts.accounts = {{.servers = static_cast<double>(queue.servers)}};
  parts.suit_recurrences(serves_in_order(queue), out_of_order);
}

template <>
void expand_visit(DeviceStep& at, const graph::Queue& queue, const graph::Visit& visit, const Onward& onward) {
  Arrival arrival = at.arrival(visit, &queue, 0, onward.next);
  arrival.blocks = queue.blocks;
  const ValueId admitted = at.builder.arrive(at.step, arrival);
  if (queue.drops()) at.step.exit(admitted, std::nullopt);
  at.step.exit(std::nullopt, queue.drops() ? std::optional(onward.fail()) : std::nullopt);
}

template <>
void lay_out(DeviceParts& parts, const graph::Delay& /*delay*/) {
  parts.add_stations({.features = kernel::NoLine});
  parts.accounts = {{.servers = 0, .counts_visits = false}};
  parts.suit_recurrences();
}

template <>
void expand_visit(DeviceStep& at, const graph::Delay& /*delay*/, const graph::Visit& visit, const Onward& onward) {
  at.builder.arrive(at.step, at.arrival(visit, nullptr, 0, onward.next));
  at.step.end_event();
}

template <>
void lay_out(DeviceParts& parts, const graph::Pool& pool) {
  parts.add_stations({.kind = sim::StationKind::Pool, .servers = pool.tokens});
  parts.accounts = {
      {.kind = sim::AccountKind::Holdings, .servers = static_cast<double>(pool.tokens), .counts_visits = false}};
}

template <>
void expand_visit(DeviceStep& /*at*/, const graph::Pool& /*pool*/, const graph::Visit& /*visit*/,
                  const Onward& /*onward*/) {
  report_broken_invariant("a pool is held, and never visited");
}

}  // namespace headway::machine
