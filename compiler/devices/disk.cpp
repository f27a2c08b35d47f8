// A disk with an arm and a platter.
//
//   device hdd : disk { cylinders = 1000, rotation = 6000 rpm, seek = distance * 10 us, transfer = 100 MB/s }
//
// becomes a graph::Disk that turns in 10 ms, with `seek` worked out as a table over the distances 0 to 999. Each visit
// brings the overhead as its service time, and the request's size, op and offset.
#include <fmt/core.h>

#include <cmath>

#include "compiler/devices/visit_writer.hpp"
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
constexpr PropertySpec transfer{"transfer", types::bandwidth, "the rate at which data passes the head"};
constexpr PropertySpec overhead{"overhead", types::time, "spent on each request before the arm moves (default 0)",
                                check::per_visit};
constexpr PropertySpec capacity{"capacity", types::size, "needed if requests have an offset"};
constexpr PropertySpec span{"span", types::plain, "the share of the cylinders in use (default 100%)"};
constexpr PropertySpec discipline{"discipline", types::one_of(disciplines), "who is served next (default fcfs)"};
constexpr PropertySpec queue_depth{"queue_depth", types::plain, "how many requests it chooses among (default 256)"};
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
  disk.transfer = *settings.number(disk::transfer, Allowed::above(0));
  disk.capacity = settings.number(disk::capacity, Allowed::above(0));
  disk.scheduling = settings.choice<Scheduling>(disk::discipline, {{Word::Fcfs, Scheduling::Fcfs},
                                                                   {Word::Sstf, Scheduling::ShortestSeek},
                                                                   {Word::Elevator, Scheduling::Elevator},
                                                                   {Word::Sptf, Scheduling::ShortestPositioning}});
  disk.queue_depth = settings.count(disk::queue_depth, 1, 4096).value_or(disk.queue_depth);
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
}

void add_member_disks(DeviceParts& parts, const graph::MemberKind& member, uint32_t count) {
  add_disks(parts, std::get<graph::Disk>(member), count, "member");
}

void locate_piece(StepWriter& step, ValueId station) {
  step.call(disk_locate, {station, step.request(), step.load_piece(PieceOffset), step.load_piece(PieceSize),
                          step.load_piece(PieceOp)});
}

void lay_out_disk(DeviceParts& parts) {
  const auto& disk = std::get<graph::Disk>(parts.device.kind);
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  add_disks(parts, disk, 1, {});
  parts.add_mechanism(sim::make_mechanism<sim::Disk, graph::Disk>);
  parts.accounts.resize(1);
}

void expand_disk(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  const Arrival arrival = at.arrival(visit, nullptr, 0, onward.next);
  at.step.call(disk_locate, {arrival.station, at.step.request(), at.given(visit.given, Given::Offset, -1),
                             at.given(visit.given, Given::Size, 0), at.given(visit.given, Given::Op, 0)});
  at.builder.arrive(at.step, arrival);
  at.step.end_event();
}

}  // namespace

KindSpec define(KindTag<graph::Disk> /*kind*/) {
  using namespace disk;
  return {.name = "disk",
          .help = "an arm and a platter",
          .properties = {cylinders, rotation, seek, transfer, overhead, capacity, span, discipline, queue_depth},
          .required = {cylinders, rotation, seek, transfer},
          .variables = {{check::Variable::Distance, "distance", types::plain, "in the 'seek' of a disk"}},
          .lower = lower_disk<graph::DeviceKind>,
          .write_visit = write_disk_visit,
          .lay_out = lay_out_disk,
          .expand_visit = expand_disk,
          .as_member = MemberSpec{overhead, lower_disk<graph::MemberKind>, add_member_disks, locate_piece},
          .has_one_line = true};
}

}  // namespace headway::devices
