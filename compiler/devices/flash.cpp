// A flash drive.
//
//   device ssd : flash { capacity = 1 TB, spare = 20%, page = 4 KiB, pages_per_block = 256, dies = 32,
//                        read_time = 80 us, program_time = 700 us, erase_time = 3 ms }
//
// becomes a graph::Flash. Each visit brings the controller's overhead as its service time, and the request's size, op
// and offset.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/math/distributions/random_variables.hpp"
#include "runtime/sim/mechanisms/flash.hpp"

namespace headway::devices {
namespace {

namespace flash {
constexpr PropertySpec capacity{"capacity", types::size, "what the host sees"};
constexpr PropertySpec spare{"spare", types::plain,
                             "over-provisioning: the physical capacity over the logical, less 1"};
constexpr PropertySpec page{"page", types::size, "the unit that is mapped, read and written"};
constexpr PropertySpec pages_per_block{"pages_per_block", types::plain, "those that are erased together"};
constexpr PropertySpec pages_per_program{"pages_per_program", types::plain,
                                         "those that a die programs together (default 1)"};
constexpr PropertySpec dies{"dies", types::plain, "each does one thing at a time"};
constexpr PropertySpec read_time{"read_time", types::time, "of a page; it may be random"};
constexpr PropertySpec program_time{"program_time", types::time, "of one program; it may be random"};
constexpr PropertySpec erase_time{"erase_time", types::time, "of a block; it may be random"};
constexpr PropertySpec channels{"channels", types::plain, "shared by the dies in turn (default no limit)"};
constexpr PropertySpec channel_rate{"channel_rate", types::bandwidth, "of each channel"};
constexpr PropertySpec bus{"bus", types::bandwidth, "the rate to and from the host (default no limit)"};
constexpr PropertySpec overhead{"overhead", types::time, "each request's time at the one controller (default 0)",
                                check::per_visit};
constexpr PropertySpec queue_depth{"queue_depth", types::plain,
                                   "how many requests it works on at once (default 65,536)"};
constexpr PropertySpec buffer{"buffer", types::size, "a write ends once it is in it (default 0)"};
constexpr PropertySpec cleaning{"cleaning", types::one_of({Word::Greedy, Word::Fifo}),
                                "which block is cleaned next: the emptiest (default), or the oldest"};
constexpr PropertySpec suspend{"suspend", types::condition, "reads interrupt programs and erases (default false)"};
}  // namespace flash

graph::TimeTable time_table(const Settings& settings, const PropertySpec& property, double least) {
  constexpr size_t most_values = 256;
  const graph::ExprId time = Evaluation(settings.context).lower(settings.term(property));
  math::RandomVariables random(settings.context.graph.exprs);
  graph::TimeTable table;
  for (const auto [value, chance] : compress(*random.pmf({time}), most_values).atoms) {
    if (value < 0 || !std::isfinite(value)) {
      settings.fail(Problem::OutOfRange, property,
                    fmt::format("'{}' can be {}", property.name, format_quantity(value, dimensions::time)));
    }
    table.times.push_back(value);
    table.chances.push_back(chance);
  }
  const math::Moments moments = random.moments(time);
  if (!std::isfinite(moments.second))
    settings.fail(Problem::OutOfRange, property, fmt::format("'{}' has an infinite variance", property.name),
                  "cap it with min()");
  if (moments.mean < least)
    settings.fail(Problem::OutOfRange, property, fmt::format("'{}' must be more than 0", property.name));
  return table;
}

/// As a device of its own, or as a member.
template <class Result>
Result lower_flash(const Settings& settings) {
  graph::Flash drive;
  drive.page = *settings.number(flash::page, Allowed::at_least(1));
  drive.pages_per_block = *settings.count(flash::pages_per_block, 1, limits::pages_per_block);
  drive.pages_per_program = settings.count(flash::pages_per_program, 1, drive.pages_per_block).value_or(1);
  const double block = drive.page * drive.pages_per_block;
  drive.capacity = *settings.number(
      flash::capacity, {2 * block, 1e15 * drive.page,
                        fmt::format("at least two blocks, or {}", format_quantity(2 * block, dimensions::size))});
  drive.spare = *settings.number(flash::spare, {0.01, 100, "from 1% to 10,000%"});
  drive.dies = *settings.count(flash::dies, 1, limits::dies);
  drive.read_time = time_table(settings, flash::read_time, 1e-15);
  drive.program_time = time_table(settings, flash::program_time, 1e-15);
  drive.erase_time = time_table(settings, flash::erase_time, 0);
  settings.require_together(flash::channels, flash::channel_rate);
  drive.channels = settings.count(flash::channels, 1, drive.dies).value_or(0);
  drive.channel_rate = settings.number(flash::channel_rate, Allowed::above(0)).value_or(drive.channel_rate);
  drive.bus = settings.number(flash::bus, Allowed::above(0)).value_or(drive.bus);
  drive.queue_depth = settings.count(flash::queue_depth, 1, drive.queue_depth).value_or(drive.queue_depth);
  const double buffer = settings.number(flash::buffer, {0, limits::drive_buffer, "from 0 to 16 GiB"}).value_or(0);
  drive.buffer_pages = static_cast<uint64_t>(buffer / drive.page);
  if (buffer > 0 && (drive.buffer_pages == 0 || drive.buffer_pages > limits::capacity))
    settings.fail(Problem::OutOfRange, flash::buffer, "a 'buffer' must hold from 1 to 10,000,000 pages");
  drive.cleaning = settings.is(flash::cleaning, Word::Fifo) ? graph::Cleaning::Fifo : graph::Cleaning::Greedy;
  drive.suspends = settings.holds(flash::suspend);
  return drive;
}

void write_flash_visit(VisitWriter& writer) {
  if (writer.properties.has(flash::overhead)) writer.visit.service = writer.time(flash::overhead);
  writer.give_access();
}

// Flash is one composite station, so that an array can use it as it does a disk.

HEADWAY_ROUTINE(flash_locate);
HEADWAY_ROUTINE(flash_arrive);
HEADWAY_ROUTINE(flash_advance);

void add_flash(DeviceParts& parts, uint32_t count, std::string_view part) {
  const RunId run =
      parts.add_stations({.kind = sim::StationKind::Composite}, count, Discipline{flash_arrive, flash_advance}, part);
  parts.builder.machine.runs[run].field =
      parts.builder.machine.device_field("access", sizeof(sim::Flash::Access) / sizeof(double));
  parts.suit_recurrences(false, "works on many requests at once");
}

void add_member_flash(DeviceParts& parts, const graph::MemberKind& /*member*/, uint32_t count) {
  add_flash(parts, count, "member");
}

/// In the order of sim::Flash::Account.
std::vector<sim::AccountSetup> accounts_of_flash(const graph::MemberKind& member, double count) {
  const auto& drive = std::get<graph::Flash>(member);
  const auto part = [count](graph::Part which, double servers) {
    return sim::AccountSetup{.part = which, .servers = servers * count, .counts_visits = false};
  };
  return {{.kind = sim::AccountKind::Holdings, .servers = 0},
          part(graph::Part::Die, drive.dies),
          part(graph::Part::Channel, drive.channels),
          part(graph::Part::Controller, 1),
          part(graph::Part::Bus, std::isfinite(drive.bus) ? 1 : 0)};
}

void lay_out_flash(DeviceParts& parts) {
  add_flash(parts, 1, {});
  parts.add_mechanism([](const sim::MechanismSite& site) {
    return sim::make_flash(*site.stations.front(), std::get<graph::Flash>(site.device.kind), site.subject,
                           site.generator);
  });
  parts.accounts = accounts_of_flash(std::get<graph::Flash>(parts.device.kind), 1);
}

void expand_flash(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  expand_access(at, visit, onward, flash_locate);
}

}  // namespace

KindSpec define(KindTag<graph::Flash> /*kind*/) {
  using namespace flash;
  return {.name = "flash",
          .help = "an SSD: dies, channels, a page map and cleaning",
          .properties = {capacity, spare, page, pages_per_block, pages_per_program, dies, read_time, program_time,
                         erase_time, channels, channel_rate, bus, overhead, queue_depth, buffer, cleaning, suspend},
          .required = {capacity, spare, page, pages_per_block, dies, read_time, program_time, erase_time},
          .lower = lower_flash<graph::DeviceKind>,
          .write_visit = write_flash_visit,
          .lay_out = lay_out_flash,
          .expand_visit = expand_flash,
          .as_member =
              MemberSpec{overhead, lower_flash<graph::MemberKind>, add_member_flash, accounts_of_flash, flash_locate}};
}

}  // namespace headway::devices
