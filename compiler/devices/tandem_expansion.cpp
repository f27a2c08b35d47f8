// A request takes any free disk, seeks, waits for a controller and transfers, and only then frees the disk. So the
// disks are a pool, the seek is a pause, and the controllers are a queue.
#include "compiler/machine/expansion.hpp"

namespace headway::machine {

template <>
void lay_out(DeviceParts& parts, const graph::Tandem& tandem) {
  parts.add_stations({.kind = sim::StationKind::Pool, .servers = tandem.disks});
  parts.add_queues({.servers = tandem.controllers}, 1, "controller");
  parts.accounts = {
      {.kind = sim::AccountKind::Holdings, .servers = static_cast<double>(tandem.disks)},
      {.part = graph::Part::Controller, .servers = static_cast<double>(tandem.controllers), .counts_visits = false}};
}

template <>
void expand_visit(DeviceStep& at, const graph::Tandem& /*tandem*/, const graph::Visit& visit, const Onward& onward) {
  const FieldId seek_time = at.step.field("seek");
  const FieldId transfer_time = at.step.field("transfer");
  at.step.store(seek_time, at.step.evaluate(visit.service));
  at.step.store(transfer_time, at.step.evaluate(visit.given.at(graph::Given::Transfer)));
  const StepId done = at.then("done", [next = onward.next](DeviceStep& in) {
    in.add_last_wait();
    in.leave(next);
  });
  const StepId transfer = at.then("transfer", [=](DeviceStep& in) {
    in.builder.arrive(
        in.step, {in.parts.runs[1], in.station(1), in.account(in.step.literal(1)), in.step.load(transfer_time), done});
    in.step.end_event();
  });
  const StepId seek =
      at.then("seek", [=](DeviceStep& in) { in.builder.pause(in.step, in.step.load(seek_time), transfer); });
  at.take_tokens(at.step.literal(1), seek);
}

}  // namespace headway::machine
