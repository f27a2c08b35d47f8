// Batchers.
//
//   device log : batcher { limit = 1 MiB, linger = 5 ms }
//
// becomes a gate with the mechanism sim::Batcher. What a batch does is in the step that names it.
#include "runtime/sim/mechanisms/batcher.hpp"

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"

namespace headway::devices {
namespace {

namespace batcher {
constexpr PropertySpec limit{"limit", types::plain, "the most that a batch takes: a count or a size", {}, types::size};
constexpr PropertySpec linger{"linger", types::time, "how long the oldest waits for a batch to fill (default 0)"};
constexpr PropertySpec in_flight{"in_flight", types::plain, "how many batches can be out at once (default 1)"};
}  // namespace batcher

graph::DeviceKind lower_batcher(const Settings& settings) {
  using namespace batcher;
  Context& context = settings.context;
  const check::Term& most = context.term(settings.term(limit));
  const bool in_bytes = most.type.dimension == dimensions::size;
  return graph::Batcher{
      *settings.number(limit, in_bytes ? Allowed::above(0) : Allowed::count(1, limits::batch_members)),
      in_bytes,
      {context.build.constant(settings.number(linger, Allowed::at_least(0)).value_or(0)), graph::Role::Time, most.span},
      settings.count(in_flight, 1, limits::batches_in_flight).value_or(1)};
}

void lay_out_batcher(DeviceParts& parts) {
  const uint32_t in_flight = std::get<graph::Batcher>(parts.device.kind).in_flight;
  parts.add_stations({.kind = sim::StationKind::Gate, .servers = in_flight}, 1,
                     machine::Discipline{{"batch_join"}, {"batch_oldest"}});
  parts.add_mechanism(sim::make_mechanism<sim::Batcher, graph::Batcher>);
  parts.accounts = {
      {.kind = sim::AccountKind::Holdings, .servers = static_cast<double>(in_flight), .counts_visits = false}};
}

}  // namespace

KindSpec define(KindTag<graph::Batcher> /*kind*/) {
  using namespace batcher;
  return {.name = "batcher",
          .help = "gathers requests, for which batch() then runs one path",
          .use = Use::Batch,
          .properties = {limit, linger, in_flight},
          .required = {limit},
          .lower = lower_batcher,
          .lay_out = lay_out_batcher,
          .has_one_line = true};
}

}  // namespace headway::devices
