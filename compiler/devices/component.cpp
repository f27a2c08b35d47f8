// Components, and the named paths that are measured.
//
//   type service : component { device cpu : queue { service = 1 ms }; topology { visit = cpu -> body } }
//   device cart[2] : service
//
// becomes the region `cart` and the queue `cart.cpu`, of two members each. The checker writes out the parts and their
// paths, so all that is left here is a probe.
#include "compiler/devices/visit_writer.hpp"

namespace headway::devices {

KindSpec define(KindTag<graph::Region> /*kind*/) {
  return {.name = "component",
          .help = "a small model with devices and paths of its own; a visit runs its path 'visit'",
          .use = Use::Enter,
          .properties = {},
          .lower = [](const Settings&) -> graph::DeviceKind { return graph::Region{}; },
          .lay_out =
              [](DeviceParts& parts) {
                parts.add_probe();
                parts.accounts = {{.kind = sim::AccountKind::Holdings, .servers = 0, .counts_visits = false}};
              }};
}

}  // namespace headway::devices
