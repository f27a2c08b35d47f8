#include "compiler/lower/devices.hpp"

#include "compiler/devices/settings.hpp"
#include "runtime/base/limits.hpp"

namespace headway::lower {

graph::Device lower_device(Context& context, const check::Device& device) {
  invariant(device.kind != nullptr, "the checker has found the kind of every device");
  devices::Settings settings(context, device.name, device.properties, device.span);
  settings.component = device.owner;
  graph::Device result{device.name, device.span, device.kind->lower(settings), device.members.has_value()};
  if (device.members) {
    result.members = static_cast<uint32_t>(
        Evaluation(context).fixed(*device.members, "the size of a group", Allowed::count(1, limits::devices)));
  }
  if (!settings.has(check::active)) return result;
  if (!device.members) {
    settings.fail(Problem::MisplacedValue, check::active, "only a group has 'active' members",
                  "give it the most that it can have, as in 'device pods[20]'");
  }
  const graph::Level active = settings.level(check::active, 0, result.members);
  const auto is_all = [&](double count) { return count == result.members; };
  if (active.values.empty() || !std::ranges::all_of(active.values, is_all)) result.active = active;
  return result;
}

}  // namespace headway::lower
