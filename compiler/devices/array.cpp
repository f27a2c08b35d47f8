// A RAID.
//
//   device raid : array { disks = 4, stripe = 64 KiB, member = queue { service = size / 100 MB/s } }
//
// becomes a graph::Array whose member is lowered by its own kind. Each visit brings the request's size, op and offset,
// and the member's time, in which `size` and `op` are those of one piece.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/sim/mechanisms/array.hpp"

namespace headway::devices {
namespace {

namespace array {
constexpr check::Words levels{Word::Raid0, Word::Raid1, Word::Raid10, Word::Raid5, Word::Raid6};
constexpr PropertySpec disks{"disks", types::plain, "members, failed ones included"};
constexpr PropertySpec member{"member", types::preset, "a disk or queue type, named or written in place"};
constexpr PropertySpec stripe{"stripe", types::size, "one disk's chunk"};
constexpr PropertySpec level{"level", types::one_of(levels), "the RAID level (default raid0)"};
constexpr PropertySpec placement{"placement", types::one_of({Word::Contiguous, Word::Scattered}),
                                 "pieces go to neighbouring disks (default), or to random ones"};
constexpr PropertySpec failed{"failed", types::plain, "disks that are out of service (default 0)"};
constexpr PropertySpec reads{"reads", types::one_of({Word::Fewest, Word::Random}),
                             "which mirror a read goes to (default fewest)"};
}  // namespace array

void check_geometry(const Settings& settings, const graph::ArrayGeometry& geometry) {
  struct Rule {
    std::string_view name;
    uint32_t least_disks;
    uint32_t most_failed;
  };
  const uint32_t disks = geometry.disks;
  const std::array<Rule, 5> rules{
      {{"RAID 0", 1, 0}, {"RAID 1", 2, disks - 1}, {"RAID 10", 2, disks / 2}, {"RAID 5", 3, 1}, {"RAID 6", 4, 2}}};
  const Rule& rule = rules[static_cast<size_t>(geometry.level)];
  if (disks < rule.least_disks) {
    settings.fail(Problem::OutOfRange, array::disks,
                  fmt::format("{} needs at least {} disks, but has {}", rule.name, rule.least_disks, disks));
  }
  if (disks % geometry.copies() != 0)
    settings.fail(Problem::OutOfRange, array::disks,
                  fmt::format("RAID 10 needs an even number of disks, but has {}", disks));
  if (geometry.failed > rule.most_failed) {
    const std::string survives = rule.most_failed == 0 ? "no failed disk"
                                                       : fmt::format("at most {} failed disk{}", rule.most_failed,
                                                                     rule.most_failed > 1 ? "s" : "");
    settings.fail(Problem::OutOfRange, array::failed,
                  fmt::format("{} on {} disks survives {}, so with {} its data is lost", rule.name, disks, survives,
                              geometry.failed));
  }
}

graph::DeviceKind lower_array(const Settings& settings) {
  using graph::RaidLevel;
  graph::Array array;
  graph::ArrayGeometry& geometry = array.geometry;
  geometry.level = settings.choice<RaidLevel>(array::level, {{Word::Raid0, RaidLevel::Raid0},
                                                             {Word::Raid1, RaidLevel::Raid1},
                                                             {Word::Raid10, RaidLevel::Raid10},
                                                             {Word::Raid5, RaidLevel::Raid5},
                                                             {Word::Raid6, RaidLevel::Raid6}});
  geometry.disks = *settings.count(array::disks, 1, limits::array_disks);
  geometry.failed = settings.count(array::failed, 0, limits::array_disks).value_or(0);
  check_geometry(settings, geometry);
  if (!settings.has(array::stripe) && geometry.level != RaidLevel::Raid1)
    settings.fail(Problem::MissingProperty, array::stripe, "an array that is not RAID 1 needs a 'stripe'");
  geometry.stripe = settings.number(array::stripe, Allowed::at_least(1)).value_or(1);
  array.scattered = settings.is(array::placement, Word::Scattered);
  array.reads_fewest = !settings.is(array::reads, Word::Random);
  const check::Term& named = settings.context.term(settings.term(array::member));
  const check::Preset& preset = settings.context.model.presets[named.preset];
  array.member = preset.kind->as_member->lower({settings.context, settings.device, preset.properties, named.span});
  return array;
}

void write_array_visit(VisitWriter& writer) {
  Context& context = writer.context;
  const check::Preset& member = context.model.presets[context.term(writer.properties.at(array::member)).preset];
  if (const auto time = member.properties.find(member.kind->as_member->time)) {
    writer.visit.service = writer.evaluation()
                               .with(check::variable_of(fields::size), context.build.piece(0))
                               .with(check::variable_of(fields::op), context.build.piece(1))
                               .formula(*time, Role::Time);
  }
  writer.give_priority();
  writer.give_access();
}

// An array forks a request into pieces for its members, and joins them: first the reads, and then the writes.

HEADWAY_ROUTINE(split_request);
HEADWAY_ROUTINE(split_known);
HEADWAY_ROUTINE(await_pieces);
HEADWAY_ROUTINE(end_piece);
HEADWAY_PURE_ROUTINE(first_piece);
HEADWAY_PURE_ROUTINE(parent_of);
HEADWAY_PURE_ROUTINE(last_service);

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
    if (const auto prepare = devices::member_spec(array.member).prepare_piece) prepare(step, arrival.station);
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

void lay_out_array(DeviceParts& parts) {
  const auto& array = std::get<graph::Array>(parts.device.kind);
  const graph::ArrayGeometry& geometry = array.geometry;
  parts.suit_recurrences(!parts.device.is_group, grouped_storage);
  parts.add_probe();
  devices::member_spec(array.member).add_members(parts, array.member, geometry.disks);
  parts.add_mechanism(sim::make_mechanism<sim::Array, graph::Array>);
  const auto* queue = std::get_if<graph::Queue>(&array.member);
  const double each = queue != nullptr ? queue->servers : 1;
  const double working = (geometry.disks - geometry.failed) * each;
  parts.accounts = {{.kind = sim::AccountKind::Holdings, .servers = working, .counts_visits = false},
                    {.part = graph::Part::Member, .servers = geometry.disks_alone() > 0 ? 0 : working},
                    {.part = graph::Part::Member, .servers = geometry.disks_alone() * each}};
}

void expand_array(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  const auto& array = std::get<graph::Array>(at.parts.device.kind);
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

}  // namespace

KindSpec define(KindTag<graph::Array> /*kind*/) {
  using namespace array;
  return {.name = "array",
          .help = "a RAID",
          .properties = {disks, member, stripe, level, placement, failed, reads},
          .required = {disks, member},
          .lower = lower_array,
          .write_visit = write_array_visit,
          .lay_out = lay_out_array,
          .expand_visit = expand_array};
}

}  // namespace headway::devices
