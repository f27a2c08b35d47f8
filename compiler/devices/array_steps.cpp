#include "compiler/devices/array_steps.hpp"

#include "compiler/devices/visit_writer.hpp"
#include "runtime/sim/mechanisms/array.hpp"

namespace headway::devices {
namespace {

HEADWAY_ROUTINE(split_request);
HEADWAY_ROUTINE(split_known);
HEADWAY_ROUTINE(split_unit);
HEADWAY_ROUTINE(await_pieces);
HEADWAY_ROUTINE(end_piece);
HEADWAY_ROUTINE(start_rebuilder);
HEADWAY_ROUTINE(take_unit);
HEADWAY_ROUTINE(finish_unit);
HEADWAY_PURE_ROUTINE(first_piece);
HEADWAY_PURE_ROUTINE(parent_of);
HEADWAY_PURE_ROUTINE(last_service);
HEADWAY_PURE_ROUTINE(index_among);
HEADWAY_PURE_ROUTINE(time_until_due);

static_assert(+sim::Splitter::Slots == PieceWords && +sim::Splitter::Size == PieceSize);

/// The fields of a request that is split.
struct Split {
  /// The chains of those that go now, and of the writes that follow.
  FieldId pieces;
  FieldId later;
  FieldId forked;
  FieldId longest;
};

/// Who the pieces are for.
enum class Sender : uint8_t { Workload, Rebuild };

const graph::Array& array_at(const DeviceParts& parts) { return std::get<graph::Array>(parts.device.kind); }

/// Until a spare takes over, the members that have lost their mirror are the busiest.
uint32_t disks_apart(const graph::Array& array) { return array.rebuild ? 0 : array.geometry.disks_alone(); }

/// After the array's own account come two sets for its members. The second is for those apart, or for the rebuild.
ValueId account_of_piece(DeviceStep& in, ValueId disk, Sender sender) {
  StepWriter& step = in.step;
  const size_t in_a_set = in.parts.accounts.size() / 2;
  const auto second = static_cast<double>(1 + in_a_set);
  if (sender == Sender::Rebuild) return step.literal(second);
  const uint32_t apart = disks_apart(array_at(in.parts));
  if (apart == 0) return step.literal(1);
  const ValueId is_apart = step.apply(Op::Less, {disk, step.constant(2.0 * apart)});
  return step.apply(Op::Add, {step.literal(1), step.apply(Op::Multiply, {is_apart, step.literal(second - 1)})});
}

/// Each piece goes to its member, and the last to come back goes on as the request.
StepId add_piece_steps(DeviceStep& at, const graph::Visit& visit, Split split, Sender sender, StepId joined) {
  const StepId back = at.then("piece_done", [=](DeviceStep& in) {
    StepWriter& step = in.step;
    const ValueId whole = step.call(parent_of, {step.request()});
    const ValueId service = step.call(last_service, {step.request(), step.now()});
    step.store(split.longest, step.apply(Op::Max, {step.load(split.longest, whole), service}), whole);
    step.go_to_if(step.set_request(step.call(end_piece, {step.state(), step.request()})), joined);
  });
  const StepId send = at.builder.reserve_step(at.parts.device.name + ".piece");
  return at.then(send, [=, &visit](DeviceStep& in) {
    StepWriter& step = in.step;
    const graph::MemberKind& member = array_at(in.parts).member;
    const ValueId disk = step.load_piece(PieceMember);
    const Arrival arrival =
        in.arrival(visit, std::get_if<graph::Queue>(&member), 1, back, disk, account_of_piece(in, disk, sender));
    if (const std::optional<Routine> locate = member_spec(member).locate) {
      step.call(*locate, {arrival.station, step.request(), step.load_piece(PieceOffset), step.load_piece(PieceSize),
                          step.load_piece(PieceOp)});
    }
    in.builder.arrive(step, arrival);
    step.go_to_if(step.set_request(step.call(first_piece, {step.load(split.pieces)})), send);
  });
}

/// Splits the request with a routine of the mechanism, sends the reads and then the writes, and goes on as `finish`
/// says.
void fork_and_join(DeviceStep& at, const graph::Visit& visit, Sender sender, Routine splitter,
                   const std::vector<ValueId>& more, std::function<void(DeviceStep&)> finish) {
  StepWriter& step = at.step;
  const Split split{step.field("pieces"), step.field("later_pieces"), step.field("forked"),
                    step.field("longest_service")};
  const StepId joined = at.builder.reserve_step(at.parts.device.name + ".joined");
  const StepId piece = add_piece_steps(at, visit, split, sender, joined);
  const StepId fork = at.then("fork", [=](DeviceStep& in) {
    in.step.store(split.forked, in.step.now());
    in.step.store(split.longest, in.step.literal(0));
    in.step.set_request(in.step.call(await_pieces, {in.step.request(), in.step.slot(split.pieces)}));
    in.step.go_to(piece);
  });
  const StepId done = at.then("done", std::move(finish));
  at.then(joined, [=](DeviceStep& in) {
    if (sender == Sender::Workload) {
      // Without queues it would have taken as long as its longest service.
      const ValueId taken = in.step.apply(Op::Subtract, {in.step.now(), in.step.load(split.forked)});
      in.add_wait(in.step.apply(
          Op::Max, {in.step.literal(0), in.step.apply(Op::Subtract, {taken, in.step.load(split.longest)})}));
    }
    const ValueId writes = in.step.load(split.later);
    in.step.store(split.pieces, writes);
    in.step.store(split.later, in.step.literal(0));
    in.step.exit(in.step.call(first_piece, {writes}), fork);
    in.step.go_to(done);
  });
  if (sender == Sender::Workload) at.open_probe();
  std::vector<ValueId> arguments{
      step.state(),           at.mechanism(), step.source(), step.request(), step.slot(step.field("piece", PieceWords)),
      step.slot(split.pieces)};
  arguments.insert(arguments.end(), more.begin(), more.end());
  step.store(split.later, step.call(splitter, arguments));
  step.go_to(fork);
}

void rebuild_next_unit(DeviceStep& in, const graph::Visit& visit, StepId again) {
  const FieldId unit = in.step.field("unit");
  const StepId copy = in.then("rebuild_unit", [=, &visit](DeviceStep& due) {
    fork_and_join(due, visit, Sender::Rebuild, split_unit, {due.step.load(unit)}, [again](DeviceStep& done) {
      done.step.call(finish_unit, {done.step.state(), done.mechanism()});
      done.step.go_to(again);
    });
  });
  const StepId wait = in.then("rebuild_wait", [=](DeviceStep& at) {
    at.builder.pause(at.step, at.step.call(time_until_due, {at.mechanism(), at.step.load(unit), at.step.now()}), copy);
  });
  const StepId retire = in.then("rebuild_end", [](DeviceStep& at) {
    at.step.call(routines::release_request, {at.step.state(), at.step.request()});
    at.step.end_event();
  });
  const ValueId next = in.step.call(take_unit, {in.mechanism()});
  in.step.store(unit, next);
  in.step.exit(in.step.apply(Op::Less, {next, in.step.literal(0)}), retire);
  in.step.go_to(wait);
}

/// Its pieces take the member's time from this visit.
void add_rebuild(DeviceParts& parts, const graph::Visit& visit, graph::WorkloadId workload) {
  Builder& builder = parts.builder;
  const RunId timers = parts.add_stations({.kind = sim::StationKind::Timer}, 1, std::nullopt, "rebuild");
  builder.write_later(*builder.machine.setup_of(timers).handler, workload, [&, timers](StepWriter& step) {
    const ValueId timer = step.call(routines::station_of, {step.state(), step.timer()});
    std::optional<ValueId> member;
    if (parts.device.is_group)
      member = step.call(index_among, {step.constant(builder.machine.runs[timers].first), timer});
    DeviceStep at(parts, step, member);
    step.set_request(step.call(start_rebuilder, {step.state(), at.mechanism(), timer}));
    const StepId next = builder.reserve_step(parts.device.name + ".rebuild_next");
    step.go_to(at.then(next, [&visit, next](DeviceStep& in) { rebuild_next_unit(in, visit, next); }));
  });
}

}  // namespace

void lay_out_array(DeviceParts& parts) {
  const graph::Array& array = array_at(parts);
  const graph::ArrayGeometry& geometry = array.geometry;
  const MemberSpec& member = member_spec(array.member);
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  parts.suit_recurrences(!array.rebuild, "is being rebuilt");
  parts.add_probe();
  member.add_members(parts, array.member, geometry.disks);
  parts.add_mechanism(sim::make_mechanism<sim::Array, graph::Array>);
  const double working = geometry.disks - (array.rebuild ? 0 : geometry.failed);
  const double apart = disks_apart(array);
  parts.accounts = {{.kind = sim::AccountKind::Holdings,
                     .servers = member.accounts(array.member, working).front().servers,
                     .counts_visits = false}};
  for (const bool is_second : {false, true}) {
    const double first_set = apart > 0 ? 0 : working;
    for (sim::AccountSetup account : member.accounts(array.member, is_second && !array.rebuild ? apart : first_set)) {
      account.part = account.part.value_or(graph::Part::Member);
      account.is_own_work = is_second && array.rebuild;
      parts.accounts.push_back(account);
    }
  }
}

void expand_array(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  const graph::Array& array = array_at(at.parts);
  const graph::ArrayGeometry& geometry = array.geometry;
  const auto fixed = [&](Given what) {
    return graph::constant_value(at.builder.graph.exprs, visit.given.at(what).expr);
  };
  at.parts.suit_recurrences(geometry.parities == 0 || fixed(Given::Op) == 0, "reads before it writes parity");
  at.parts.suit_recurrences(
      geometry.copies() == 1 || (geometry.failed == 0 && (!array.reads_fewest || fixed(Given::Op) == 1)),
      "chooses among mirrors by their state");
  if (array.rebuild && at.parts.runs.size() == 2) add_rebuild(at.parts, visit, at.step.workload);

  // A fixed size is split once, in advance, if all disks are alike to it.
  const bool is_known = fixed(Given::Size) && !visit.given.contains(Given::Offset) && !array.scattered &&
                        geometry.copies() == 1 && geometry.failed == 0;
  std::vector<ValueId> arguments{at.given(visit.given, Given::Op, 0)};
  if (is_known) {
    arguments.push_back(at.step.constant(static_cast<double>(at.parts.tell_mechanism(*fixed(Given::Size)))));
  } else {
    arguments.insert(arguments.end(),
                     {at.given(visit.given, Given::Size, 0), at.given(visit.given, Given::Offset, -1)});
  }
  fork_and_join(at, visit, Sender::Workload, is_known ? split_known : split_request, arguments,
                [next = onward.next](DeviceStep& in) { in.leave(next); });
}

}  // namespace headway::devices
