// States.
//
//   state replicas = 2
//
// is checked as a device whose one property is its first value, and becomes a cell for each member.
#include "compiler/devices/visit_writer.hpp"

namespace headway::devices {

KindSpec define(KindTag<graph::State> /*kind*/) {
  static constexpr PropertySpec initial{"state", types::any_number, "its value at time 0", {}, types::condition};
  return {
      .name = "state",
      .help = "a number or a condition that lasts through a run; written 'state NAME = VALUE'",
      .use = Use::Set,
      .properties = {initial},
      .lower = [](const Settings& settings) -> graph::DeviceKind {
        const check::Type& type = settings.context.term(settings.term(initial)).type;
        return graph::State{
            Evaluation(settings.context).fixed(settings.term(initial), "the first value of a state", Allowed::any()),
            type.dimension.value_or(dimensions::none), type.sort == check::Sort::Condition};
      },
      .lay_out =
          [](DeviceParts& parts) {
            Machine& machine = parts.builder.machine;
            machine.first_cells[parts.id] = sim::CellId(machine.image.cells.size());
            for (uint32_t member = 0; member < parts.device.members; ++member)
              machine.image.cells.add({parts.id, member});
          }};
}

}  // namespace headway::devices
