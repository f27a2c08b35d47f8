// A disk with an arm and a platter.
//
//   device hdd : disk { cylinders = 1000, rotation = 6000 rpm, seek = distance * 10 us, transfer = 100 MB/s }
//
// becomes a graph::Disk that turns in 10 ms, with `seek` worked out as a table over the distances 0 to 999. Each visit
// brings the overhead as its service time, and the request's size, op and offset.
#include <fmt/core.h>

#include <cmath>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/evaluator.hpp"
#include "runtime/sim/mechanisms/disk.hpp"

namespace headway::devices {
namespace {

namespace disk {
constexpr check::Words disciplines{Word::Fcfs, Word::Sstf, Word::Elevator, Word::Sptf};
constexpr PropertySpec cylinders{"cylinders", types::plain, "positions of the arm"};
constexpr PropertySpec rotation = rotation_property();
constexpr PropertySpec seek{"seek",
                            types::time,
                            "the time to move by 'distance' cylinders; it may use 'op'",
                            {check::Variable::Distance, check::variable_of(fields::op)}};
constexpr PropertySpec transfer{"transfer",
                                types::bandwidth,
                                "the rate at which data passes the head; it may use 'cylinder'",
                                {check::Variable::Cylinder}};
constexpr PropertySpec overhead{"overhead", types::time, "spent on each request before the arm moves (default 0)",
                                check::per_visit};
constexpr PropertySpec capacity{"capacity", types::size, "needed if requests have an offset"};
constexpr PropertySpec span{"span", types::plain, "the share of the cylinders in use (default 100%)"};
constexpr PropertySpec discipline{"discipline", types::one_of(disciplines), "who is served next (default fcfs)"};
constexpr PropertySpec queue_depth{"queue_depth", types::plain, "how many requests it chooses among (default 256)"};
constexpr PropertySpec bus =
    recent({"bus", types::bandwidth, "the rate between the buffer and the host (default no limit)"});
constexpr PropertySpec buffer = recent({"buffer", types::size, "the head reads ahead into it (default 0)"});
constexpr PropertySpec write_back =
    recent({"write_back", types::condition, "a write ends once it is in the buffer (default false)"});
constexpr PropertySpec read_on_arrival =
    recent({"read_on_arrival", types::condition,
            "the buffer also gets what passes the head before a read starts (default false)"});
}  // namespace disk

std::shared_ptr<const graph::SeekCurve> seek_curve(const Settings& settings, uint32_t cylinders, double op) {
  using graph::SeekCurve;
  Context& context = settings.context;
  const graph::ExprId distance = context.build.input(0);
  const graph::Formula time = Evaluation(context)
                                  .with(check::Variable::Distance, distance)
                                  .with(check::variable_of(fields::op), context.build.constant(op))
                                  .formula(settings.term(disk::seek), graph::Role::Time);
  if (!find_all(context.graph.exprs, time.expr, graph::Op::Draw).empty()) {
    settings.fail(Problem::NotFixed, disk::seek, "'seek' cannot be random, since the disk plans by it",
                  "put the random part in 'overhead'");
  }
  SeekCurve curve{(cylinders / SeekCurve::dense) + 1, {}};
  graph::Evaluator<double> evaluator(context.graph.exprs, time.expr, {&distance, 1});
  while (curve.times.empty() || curve.distance_of(curve.times.size() - 1) < cylinders - 1) {
    const double at = std::min<double>(curve.distance_of(curve.times.size()), cylinders - 1);
    evaluator.set(0, at);
    curve.times.push_back(evaluator.evaluate());
    if (!bounds_of(time).allow(curve.times.back())) {
      settings.fail(Problem::OutOfRange, disk::seek,
                    fmt::format("at a distance of {} the seek time is {}", format_number(at),
                                format_quantity(curve.times.back(), dimensions::time)));
    }
  }
  return std::make_shared<const SeekCurve>(std::move(curve));
}

/// Over the cylinders that are in use.
std::vector<graph::Zone> zones_of(const Settings& settings, uint32_t cylinders) {
  constexpr uint32_t most = 256;
  const bool varies = settings.context.term(settings.term(disk::transfer)).variables.has(check::Variable::Cylinder);
  std::vector<graph::Zone> zones(varies ? std::min(most, cylinders) : 1);
  double total = 0;
  for (size_t i = 0; i < zones.size(); ++i) {
    const double middle = std::floor((static_cast<double>(i) + 0.5) * cylinders / static_cast<double>(zones.size()));
    const double rate = Evaluation(settings.context)
                            .with(check::Variable::Cylinder, settings.context.build.constant(middle))
                            .fixed(settings.term(disk::transfer), "'transfer'", Allowed::above(0));
    zones[i] = {rate, rate, std::exchange(total, total + rate)};
  }
  for (graph::Zone& zone : zones) zone = {zone.transfer, zone.share / total, zone.start / total};
  return zones;
}

/// As a device of its own, or as a member.
template <class Result>
Result lower_disk(const Settings& settings) {
  using graph::Scheduling;
  const double span = settings.number(disk::span, {1e-9, 1, "more than 0, and at most 100%"}).value_or(1);
  graph::Disk disk;
  disk.cylinders = static_cast<uint32_t>(std::max(1.0, std::round(*settings.count(disk::cylinders, 1, 1e8) * span)));
  disk.rotation = rotation_time(settings.context, settings.term(disk::rotation));
  const bool by_op = settings.context.term(settings.term(disk::seek)).variables.has(check::variable_of(fields::op));
  disk.seek[0] = seek_curve(settings, disk.cylinders, 0);
  disk.seek[1] = by_op ? seek_curve(settings, disk.cylinders, 1) : disk.seek[0];
  disk.zones = zones_of(settings, disk.cylinders);
  disk.capacity = settings.number(disk::capacity, Allowed::above(0));
  disk.scheduling = settings.choice<Scheduling>(disk::discipline, {{Word::Fcfs, Scheduling::Fcfs},
                                                                   {Word::Sstf, Scheduling::ShortestSeek},
                                                                   {Word::Elevator, Scheduling::Elevator},
                                                                   {Word::Sptf, Scheduling::ShortestPositioning}});
  disk.queue_depth = settings.count(disk::queue_depth, 1, 4096).value_or(disk.queue_depth);
  disk.bus = settings.number(disk::bus, Allowed::above(0)).value_or(disk.bus);
  disk.buffer = settings.number(disk::buffer, {0, limits::drive_buffer, "from 0 to 16 GiB"}).value_or(0);
  disk.write_back = settings.holds(disk::write_back);
  disk.reads_on_arrival = settings.holds(disk::read_on_arrival);
  for (const PropertySpec& property : {disk::write_back, disk::read_on_arrival}) {
    if (settings.holds(property) && disk.buffer == 0)
      settings.fail(Problem::MissingProperty, property, fmt::format("'{}' needs a 'buffer'", property.name));
  }
  return disk;
}

void write_disk_visit(VisitWriter& writer) {
  if (writer.properties.has(disk::overhead)) writer.visit.service = writer.time(disk::overhead);
  if (writer.request.fields.contains(fields::offset) && !std::get<graph::Disk>(writer.device().kind).capacity) {
    writer.context.fail(
        Problem::MissingProperty, writer.span,
        "these requests have an offset, which says nothing about the cylinder unless the disk has a 'capacity'");
  }
  writer.give_access();
}

// A disk is a single server whose mechanism works out each service time, and chooses who is next.

HEADWAY_ROUTINE(disk_locate);
HEADWAY_ROUTINE(disk_arrive);
HEADWAY_ROUTINE(disk_complete);

void add_disks(DeviceParts& parts, const graph::Disk& disk, uint32_t count, std::string_view part) {
  const bool keeps = parts.builder.services.blocks && parts.runs.empty();
  const RunId run = parts.add_stations({sim::StationKind::SingleServer, keeps ? kernel::Features{kernel::Keeps} : 0},
                                       count, Discipline{disk_arrive, disk_complete}, part);
  parts.builder.machine.runs[run].field =
      parts.builder.machine.device_field("job", sizeof(sim::Disk::Job) / sizeof(double));
  parts.suit_recurrences(disk.scheduling == graph::Scheduling::Fcfs, out_of_order);
  parts.suit_recurrences(!disk.write_back, "writes back between requests");
}

void add_member_disks(DeviceParts& parts, const graph::MemberKind& member, uint32_t count) {
  add_disks(parts, std::get<graph::Disk>(member), count, "member");
}

std::vector<sim::AccountSetup> accounts_of_disks(const graph::MemberKind& /*member*/, double count) {
  return {{.servers = count}};
}

void lay_out_disk(DeviceParts& parts) {
  const auto& disk = std::get<graph::Disk>(parts.device.kind);
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  add_disks(parts, disk, 1, {});
  parts.add_mechanism(sim::make_mechanism<sim::Disk, graph::Disk>);
  parts.accounts.resize(1);
}

void expand_disk(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  expand_access(at, visit, onward, disk_locate);
}

}  // namespace

KindSpec define(KindTag<graph::Disk> /*kind*/) {
  using namespace disk;
  return {.name = "disk",
          .help = "an arm and a platter",
          .properties = {cylinders, rotation, seek, transfer, overhead, capacity, span, discipline, queue_depth, bus,
                         buffer, write_back, read_on_arrival},
          .required = {cylinders, rotation, seek, transfer},
          .variables = {{check::Variable::Distance, "distance", types::plain, "in the 'seek' of a disk"},
                        {check::Variable::Cylinder, "cylinder", types::plain, "in the 'transfer' of a disk"}},
          .lower = lower_disk<graph::DeviceKind>,
          .write_visit = write_disk_visit,
          .lay_out = lay_out_disk,
          .expand_visit = expand_disk,
          .as_member =
              MemberSpec{overhead, lower_disk<graph::MemberKind>, add_member_disks, accounts_of_disks, disk_locate},
          .has_one_line = true};
}

}  // namespace headway::devices
