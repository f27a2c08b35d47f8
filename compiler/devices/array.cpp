// A RAID.
//
//   device raid : array { disks = 4, stripe = 64 KiB, member = queue { service = size / 100 MB/s } }
//
// becomes a graph::Array whose member is lowered by its own kind. Each visit brings the request's size, op and offset,
// and the member's time, in which `size` and `op` are those of one piece.
#include <fmt/core.h>

#include "compiler/devices/array_steps.hpp"
#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"

namespace headway::devices {
namespace {

namespace array {
constexpr check::Words levels{Word::Raid0, Word::Raid1, Word::Raid10, Word::Raid5, Word::Raid6, Word::Erasure};
constexpr PropertySpec disks{"disks", types::plain, "members, failed ones included"};
constexpr PropertySpec member{"member", types::preset, "a disk, flash or queue type, named or written in place"};
constexpr PropertySpec stripe{"stripe", types::size, "one disk's chunk"};
constexpr PropertySpec level{"level", types::one_of(levels), "the RAID level (default raid0)"};
constexpr PropertySpec placement{"placement", types::one_of({Word::Contiguous, Word::Scattered}),
                                 "pieces go to neighbouring disks (default), or to random ones"};
constexpr PropertySpec failed{"failed", types::plain, "disks that are out of service (default 0)"};
constexpr PropertySpec reads{"reads", types::one_of({Word::Fewest, Word::Random}),
                             "which mirror a read goes to (default fewest)"};
constexpr PropertySpec parity =
    recent({"parity", types::plain, "of an erasure code: the chunks of each row that are not data"});
constexpr PropertySpec rebuild =
    recent({"rebuild", types::bandwidth, "the rate at which each failed disk is rewritten onto a spare (default 0)"});
}  // namespace array

void check_geometry(const Settings& settings, const graph::ArrayGeometry& geometry) {
  struct Rule {
    std::string name;
    uint32_t least_disks;
    uint32_t most_failed;
  };
  const uint32_t disks = geometry.disks;
  const uint32_t parities = geometry.parities;
  const std::array<Rule, 6> rules{
      {{"RAID 0", 1, 0},
       {"RAID 1", 2, disks - 1},
       {"RAID 10", 2, disks / 2},
       {"RAID 5", 3, 1},
       {"RAID 6", 4, 2},
       {fmt::format("an erasure code with a parity of {}", parities), parities + 1, parities}}};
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

uint32_t parities_of(const Settings& settings, graph::RaidLevel level) {
  using enum graph::RaidLevel;
  if (level != Erasure && settings.has(array::parity))
    settings.fail(Problem::ConflictingProperties, array::parity, "'parity' needs 'level = erasure'");
  if (level != Erasure) return level == Raid6 ? 2 : (level == Raid5 ? 1 : 0);
  if (!settings.has(array::parity))
    settings.fail(Problem::MissingProperty, array::level, "an erasure code needs a 'parity'",
                  "for 8+3, write 'disks = 11, parity = 3'");
  return *settings.count(array::parity, 1, limits::array_disks);
}

std::optional<graph::Rebuild> rebuild_of(const Settings& settings, const graph::Array& array) {
  const double rate = settings.number(array::rebuild, Allowed::at_least(0)).value_or(0);
  if (rate == 0 || array.geometry.failed == 0) return std::nullopt;
  const std::optional<double> capacity = facts_of(graph::Device{.name = {}, .span = {}, .kind = array}).capacity;
  if (!capacity) {
    settings.fail(
        Problem::MissingProperty, array::rebuild,
        "a rebuild needs members that are disks or flash with a 'capacity', which says how much there is to do");
  }
  return graph::Rebuild{rate, *capacity / array.geometry.width()};
}

graph::DeviceKind lower_array(const Settings& settings) {
  using graph::RaidLevel;
  graph::Array array;
  graph::ArrayGeometry& geometry = array.geometry;
  geometry.level = settings.choice<RaidLevel>(array::level, {{Word::Raid0, RaidLevel::Raid0},
                                                             {Word::Raid1, RaidLevel::Raid1},
                                                             {Word::Raid10, RaidLevel::Raid10},
                                                             {Word::Raid5, RaidLevel::Raid5},
                                                             {Word::Raid6, RaidLevel::Raid6},
                                                             {Word::Erasure, RaidLevel::Erasure}});
  geometry.parities = parities_of(settings, geometry.level);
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
  array.rebuild = rebuild_of(settings, array);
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

}  // namespace

KindSpec define(KindTag<graph::Array> /*kind*/) {
  using namespace array;
  return {.name = "array",
          .help = "a RAID or an erasure code",
          .properties = {disks, member, stripe, level, placement, failed, reads, parity, rebuild},
          .required = {disks, member},
          .lower = lower_array,
          .write_visit = write_array_visit,
          .lay_out = lay_out_array,
          .expand_visit = expand_array};
}

}  // namespace headway::devices
