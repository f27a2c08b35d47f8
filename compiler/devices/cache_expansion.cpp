// A cache has no station, since a lookup takes no time. It is a mechanism and an account.
#include "compiler/machine/expansion.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/sim/mechanisms/cache.hpp"

namespace headway::machine {

template <>
void lay_out(DeviceParts& parts, const graph::Cache& /*cache*/) {
  parts.add_mechanism(sim::make_mechanism<sim::Cache, graph::Cache>);
  parts.accounts = {{.kind = sim::AccountKind::Lookups, .servers = 0, .counts_visits = false}};
}

template <>
void expand_visit(DeviceStep& /*at*/, const graph::Cache& /*cache*/, const graph::Visit& /*visit*/,
                  const Onward& /*onward*/) {
  report_broken_invariant("a cache is looked up, and never visited");
}

ValueId expand_lookup(DeviceStep& at, const graph::Lookup& lookup) {
  HEADWAY_ROUTINE(look_up_key);
  HEADWAY_ROUTINE(look_up_blocks);
  using graph::Given;
  const auto& cache = std::get<graph::Cache>(at.parts.device.kind);
  const auto given = [&](Given what, double otherwise) { return at.given(lookup.given, what, otherwise); };
  const uint64_t extras = (cache.hit_ratio ? sim::Cache::FixedRatio : 0) |
                          (cache.depths.empty() ? 0 : sim::Cache::Depths) | (cache.window ? sim::Cache::Window : 0);
  std::vector<ValueId> arguments{at.step.state(), at.mechanism(), at.account(), at.step.integer(extras)};
  if (cache.block) {
    arguments.insert(arguments.end(), {given(Given::Offset, 0), given(Given::Size, 0)});
  } else if (cache.in_bytes) {
    arguments.insert(arguments.end(), {given(Given::Key, 0), given(Given::Size, 0), given(Given::Op, -1)});
  } else {
    arguments.insert(arguments.end(), {given(Given::Key, 0), at.step.literal(1), at.step.literal(-1)});
  }
  return at.step.call(cache.block ? look_up_blocks : look_up_key, arguments);
}

}  // namespace headway::machine
