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

}  // namespace

KindSpec define(KindTag<graph::Tandem> /*kind*/) {
  using namespace tandem;
  return {.name = "tandem",
          .help = "disks that share controllers",
          .properties = {disks, controllers, seek, transfer},
          .required = {disks, seek, transfer},
          .lower = lower_tandem,
          .write_visit = write_tandem_visit};
}

}  // namespace headway::devices
