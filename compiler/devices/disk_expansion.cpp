// A disk is a single server whose mechanism works out each service time, and chooses who is next. An array forks a
// request into pieces for its members, which are disks or queues, and joins them: first the reads, and then the writes.
#include "compiler/machine/expansion.hpp"
#include "runtime/sim/mechanisms/array.hpp"

namespace headway::machine {
namespace {

using graph::Given;
using graph::Op;

HEADWAY_ROUTINE(disk_locate);
HEADWAY_ROUTINE(disk_arrive);
HEADWAY_ROUTINE(disk_complete);
HEADWAY_ROUTINE(split_request);
HEADWAY_ROUTINE(split_known);
HEADWAY_ROUTINE(await_pieces);
HEADWAY_ROUTINE(end_piece);
HEADWAY_PURE_ROUTINE(first_piece);
HEADWAY_PURE_ROUTINE(parent_of);
HEADWAY_PURE_ROUTINE(last_service);

void add_members(DeviceParts& parts, const graph::Disk& disk, uint32_t count, std::string_view part) {
  const bool keeps = parts.builder.services.blocks && parts.runs.empty();
  const RunId run = parts.add_stations({sim::StationKind::SingleServer, keeps ? kernel::Features{kernel::Keeps} : 0},
                                       count, Discipline{disk_arrive, disk_complete}, part);
  parts.builder.machine.runs[run].field =
      parts.builder.machine.device_field("job", sizeof(sim::Disk::Job) / sizeof(double));
  parts.suit_recurrences(disk.scheduling == graph::Scheduling::Fcfs, out_of_order);
}

void add_members(DeviceParts& parts, const graph::Queue& queue, uint32_t count, std::string_view part) {
  parts.add_queues(queue, count, part);
  parts.suit_recurrences(serves_in_order(queue), out_of_order);
}

static_assert(+sim::Splitter::Slots == PieceWords && +sim::Splitter::Size == PieceSize);

/// The fields of a request that is split.
struct Split {
  /// The chains of those that go now, and of the writes that follow.
  FieldId pieces;
  FieldId later;
  FieldId forked;
  FieldId longest;
};

/// Each piece goes to its member, and the last to come back goes on as the request.
StepId add_piece_steps(DeviceStep& at, const graph::Array& array, const graph::Visit& visit, Split split,
                       StepId joined) {
  const StepId back = at.then("piece_done", [=](DeviceStep& in) {
    StepWriter& step = in.step;
    const ValueId whole = step.call(parent_of, {step.request()});
    const ValueId service = step.call(last_service, {step.request(), step.now()});
    step.store(split.longest, step.apply(Op::Max, {step.load(split.longest, whole), service}), whole);
    step.go_to_if(step.set_request(step.call(end_piece, {step.state(), step.request()})), joined);
  });
  const StepId send = at.builder.reserve_step(at.parts.device.name + ".piece");
  return at.then(send, [=, &array, &visit](DeviceStep& in) {
    StepWriter& step = in.step;
    const ValueId disk = step.load_piece(PieceMember);
    ValueId account = step.literal(1);
    // Members that have lost their mirror have an account of their own.
    if (const uint32_t alone = array.geometry.disks_alone(); alone > 0)
      account = step.apply(Op::Add, {account, step.apply(Op::Less, {disk, step.constant(2.0 * alone)})});
    const Arrival arrival = in.arrival(visit, std::get_if<graph::Queue>(&array.member), 1, back, disk, account);
    if (std::holds_alternative<graph::Disk>(array.member)) {
      step.call(disk_locate, {arrival.station, step.request(), step.load_piece(PieceOffset), step.load_piece(PieceSize),
                              step.load_piece(PieceOp)});
    }
    in.builder.arrive(step, arrival);
    step.go_to_if(step.set_request(step.call(first_piece, {step.load(split.pieces)})), send);
  });
}

/// Gives the later writes. A fixed size is split once, in advance, if all disks are alike to it.
ValueId split_into_pieces(DeviceStep& at, const graph::Array& array, const graph::Visit& visit, Split split) {
  StepWriter& step = at.step;
  const std::optional<double> size = graph::constant_value(at.builder.graph.exprs, visit.given.at(Given::Size).expr);
  std::vector<ValueId> arguments{step.state(),
                                 at.mechanism(),
                                 step.source(),
                                 step.request(),
                                 step.slot(step.field("piece", PieceWords)),
                                 step.slot(split.pieces),
                                 at.given(visit.given, Given::Op, 0)};
  if (size && !visit.given.contains(Given::Offset) && !array.scattered && array.geometry.copies() == 1 &&
      array.geometry.failed == 0) {
    arguments.push_back(step.constant(static_cast<double>(at.parts.tell_mechanism(*size))));
    return step.call(split_known, arguments);
  }
  arguments.insert(arguments.end(), {at.given(visit.given, Given::Size, 0), at.given(visit.given, Given::Offset, -1)});
  return step.call(split_request, arguments);
}

}  // namespace

template <>
void lay_out(DeviceParts& parts, const graph::Disk& disk) {
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  add_members(parts, disk, 1, {});
  parts.add_mechanism(sim::make_mechanism<sim::Disk, graph::Disk>);
  parts.accounts.resize(1);
}

template <>
void expand_visit(DeviceStep& at, const graph::Disk& /*disk*/, const graph::Visit& visit, const Onward& onward) {
  const Arrival arrival = at.arrival(visit, nullptr, 0, onward.next);
  at.step.call(disk_locate, {arrival.station, at.step.request(), at.given(visit.given, Given::Offset, -1),
                             at.given(visit.given, Given::Size, 0), at.given(visit.given, Given::Op, 0)});
  at.builder.arrive(at.step, arrival);
  at.step.end_event();
}

template <>
void lay_out(DeviceParts& parts, const graph::Array& array) {
  const graph::ArrayGeometry& geometry = array.geometry;
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  parts.add_probe();
  std::visit([&](const auto& member) { add_members(parts, member, geometry.disks, "member"); }, array.member);
  parts.add_mechanism(sim::make_mechanism<sim::Array, graph::Array>);
  const auto* queue = std::get_if<graph::Queue>(&array.member);
  const double each = queue != nullptr ? queue->servers : 1;
  const double working = (geometry.disks - geometry.failed) * each;
  parts.accounts = {{.kind = sim::AccountKind::Holdings, .servers = working, .counts_visits = false},
                    {.part = graph::Part::Member, .servers = geometry.disks_alone() > 0 ? 0 : working},
                    {.part = graph::Part::Member, .servers = geometry.disks_alone() * each}};
}

template <>
void expand_visit(DeviceStep& at, const graph::Array& array, const graph::Visit& visit, const Onward& onward) {
  const std::optional<double> op = graph::constant_value(at.builder.graph.exprs, visit.given.at(Given::Op).expr);
  at.parts.suit_recurrences(array.geometry.parities() == 0 || op == 0, "reads before it writes parity");
  at.parts.suit_recurrences(
      array.geometry.copies() == 1 || (array.geometry.failed == 0 && (!array.reads_fewest || op == 1)),
      "chooses among mirrors by their state");
  StepWriter& step = at.step;
  const Split split{step.field("pieces"), step.field("later_pieces"), step.field("forked"),
                    step.field("longest_service")};
  const StepId joined = at.builder.reserve_step(at.parts.device.name + ".joined");
  const StepId piece = add_piece_steps(at, array, visit, split, joined);
  const StepId fork = at.then("fork", [=](DeviceStep& in) {
    in.step.store(split.forked, in.step.now());
    in.step.store(split.longest, in.step.literal(0));
    in.step.set_request(in.step.call(await_pieces, {in.step.request(), in.step.slot(split.pieces)}));
    in.step.go_to(piece);
  });
  const StepId done = at.then("done", [next = onward.next](DeviceStep& in) { in.leave(next); });
  at.then(joined, [=](DeviceStep& in) {
    // Without queues it would have taken as long as its longest service.
    const ValueId taken = in.step.apply(Op::Subtract, {in.step.now(), in.step.load(split.forked)});
    in.add_wait(in.step.apply(Op::Max,
                              {in.step.literal(0), in.step.apply(Op::Subtract, {taken, in.step.load(split.longest)})}));
    const ValueId writes = in.step.load(split.later);
    in.step.store(split.pieces, writes);
    in.step.store(split.later, in.step.literal(0));
    in.step.exit(in.step.call(first_piece, {writes}), fork);
    in.step.go_to(done);
  });
  at.open_probe();
  step.store(split.later, split_into_pieces(at, array, visit, split));
  step.go_to(fork);
}

}  // namespace headway::machine
