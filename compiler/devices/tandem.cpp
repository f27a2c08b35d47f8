// Disks that share controllers.
//
//   device bank : tandem { disks = 8, controllers = 2, seek = exponential(30 ms), transfer = 15 ms }
//
// becomes graph::Tandem{8, 2}. Each visit brings the seek as its service time, and the transfer as Given::Transfer.
#include "compiler/devices/visit_writer.hpp"

namespace headway::devices {
namespace {

namespace tandem {
constexpr PropertySpec disks{"disks", types::plain, "a request holds any one throughout"};
constexpr PropertySpec controllers{"controllers", types::plain, "a transfer needs one (default 1)"};
constexpr PropertySpec seek{"seek", types::time, "the time on a disk alone", check::per_visit};
constexpr PropertySpec transfer{"transfer", types::time, "the time on a disk and a controller", check::per_visit};
}  // namespace tandem

graph::DeviceKind lower_tandem(const Settings& settings) {
  return graph::Tandem{*settings.count(tandem::disks, 1, 10'000),
                       settings.count(tandem::controllers, 1, 10'000).value_or(1)};
}

void write_tandem_visit(VisitWriter& writer) {
  writer.visit.service = writer.time(tandem::seek);
  writer.visit.given[Given::Transfer] = writer.time(tandem::transfer, 1);
}

// A request takes any free disk, seeks, waits for a controller and transfers, and only then frees the disk. So the
// disks are a pool, the seek is a pause, and the controllers are a queue.

void lay_out_tandem(DeviceParts& parts) {
  const auto& tandem = std::get<graph::Tandem>(parts.device.kind);
  parts.add_stations({.kind = sim::StationKind::Pool, .servers = tandem.disks});
  parts.add_queues({.servers = tandem.controllers}, 1, "controller");
  parts.accounts = {
      {.kind = sim::AccountKind::Holdings, .servers = static_cast<double>(tandem.disks)},
      {.part = graph::Part::Controller, .servers = static_cast<double>(tandem.controllers), .counts_visits = false}};
}

void expand_tandem(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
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

}  // namespace

KindSpec define(KindTag<graph::Tandem> /*kind*/) {
  using namespace tandem;
  return {.name = "tandem",
          .help = "disks that share controllers",
          .properties = {disks, controllers, seek, transfer},
          .required = {disks, seek, transfer},
          .lower = lower_tandem,
          .write_visit = write_tandem_visit,
          .lay_out = lay_out_tandem,
          .expand_visit = expand_tandem};
}

}  // namespace headway::devices
