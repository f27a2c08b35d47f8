// A paging drum.
//
//   device pages : drum { sectors = 4, rotation = 3000 rpm }
//
// becomes a graph::Drum that turns in 20 ms, with a share of 25% for each sector. A visit brings nothing, since the
// drum picks the sector.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/sim/mechanisms/drum.hpp"

namespace headway::devices {
namespace {

namespace drum {
constexpr PropertySpec sectors{"sectors", types::plain, "pages around the drum"};
constexpr PropertySpec rotation = rotation_property();
constexpr PropertySpec shares{"shares", types::list_of(types::plain),
                              "of the requests, for each sector (default equal)"};
constexpr PropertySpec discipline{"discipline", types::one_of({Word::Sector, Word::Fcfs}),
                                  "a queue for each sector (default), or one for all"};
}  // namespace drum

graph::DeviceKind lower_drum(const Settings& settings) {
  const uint32_t sectors = *settings.count(drum::sectors, 1, limits::sectors);
  graph::Drum drum{rotation_time(settings.context, settings.term(drum::rotation)),
                   std::vector<double>(sectors, 1.0 / sectors), !settings.is(drum::discipline, Word::Fcfs)};
  if (settings.has(drum::shares)) drum.shares = settings.shares(drum::shares, "shares");
  if (drum.shares.size() != sectors) {
    settings.fail(Problem::ConflictingProperties, drum::shares,
                  fmt::format("there are {} sectors, but {} shares", sectors, drum.shares.size()));
  }
  return drum;
}

// A drum is a station with no line, whose mechanism tells each request as it arrives how long it will stay.

void lay_out_drum(DeviceParts& parts) {
  HEADWAY_ROUTINE(drum_arrive);
  HEADWAY_ROUTINE(drum_complete);
  const RunId run = parts.add_stations({.features = kernel::NoLine}, 1, Discipline{drum_arrive, drum_complete});
  parts.builder.machine.runs[run].field = parts.builder.machine.device_field("sector");
  parts.add_mechanism(sim::make_mechanism<sim::Drum, graph::Drum>);
  parts.accounts.resize(1);
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
}

}  // namespace

KindSpec define(KindTag<graph::Drum> /*kind*/) {
  using namespace drum;
  return {.name = "drum",
          .help = "a paging drum",
          .properties = {sectors, rotation, shares, discipline},
          .required = {sectors, rotation},
          .lower = lower_drum,
          .lay_out = lay_out_drum,
          .expand_visit = expand_plain_visit};
}

}  // namespace headway::devices
