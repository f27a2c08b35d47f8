#include "compiler/lower/devices.hpp"

#include "compiler/devices/settings.hpp"
#include "runtime/base/limits.hpp"

namespace headway::lower {

graph::Device lower_device(Context& context, const check::Device& device) {
  invariant(device.kind != nullptr, "the checker has found the kind of every device");
  graph::Device result{device.name, device.span,
                       device.kind->lower({context, device.name, device.properties, device.span}),
                       device.members.has_value()};
  if (device.members) {
    result.members = static_cast<uint32_t>(
        Evaluation(context).fixed(*device.members, "the size of a group", Allowed::count(1, limits::devices)));
  }
  return result;
}

}  // namespace headway::lower
