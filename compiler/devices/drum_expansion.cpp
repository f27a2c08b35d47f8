// A drum is a station with no line, whose mechanism tells each request as it arrives how long it will stay.
#include "compiler/machine/expansion.hpp"
#include "runtime/sim/mechanisms/drum.hpp"

namespace headway::machine {

template <>
void lay_out(DeviceParts& parts, const graph::Drum& /*drum*/) {
  HEADWAY_ROUTINE(drum_arrive);
  HEADWAY_ROUTINE(drum_complete);
  const RunId run = parts.add_stations({.features = kernel::NoLine}, 1, Discipline{drum_arrive, drum_complete});
  parts.builder.machine.runs[run].field = parts.builder.machine.device_field("sector");
  parts.add_mechanism(sim::make_mechanism<sim::Drum, graph::Drum>);
  parts.accounts.resize(1);
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
}

template <>
void expand_visit(DeviceStep& at, const graph::Drum& /*drum*/, const graph::Visit& visit, const Onward& onward) {
  at.builder.arrive(at.step, at.arrival(visit, nullptr, 0, onward.next));
  at.step.end_event();
}

}  // namespace headway::machine
