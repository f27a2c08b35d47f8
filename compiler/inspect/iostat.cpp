#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "compiler/inspect/kinds.hpp"
#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"

namespace headway::inspect {
namespace {

using data::IostatReport;

/// One device in one report. It finds the columns by their names, which differ between versions and flags.
class Reading {
 public:
  Reading(const std::string& path, const IostatReport& report, const IostatReport::Device& device)
      : path_(path), report_(report), device_(device) {}

  /// With -s, reads and writes are not told apart, and all count as reads here.
  bool tells_writes() const { return find({"r/s"}).has_value(); }
  double reads() const {
    const std::optional<Cell> cell = find({"r/s", "tps"});
    if (!cell) fail("this report of iostat has no column 'r/s'");
    return cell->value;
  }
  double writes() const { return value({"w/s"}); }
  double busy() const { return value({"%util"}) / 100; }
  /// Requests per second times their response time.
  double present() const {
    return 1e-3 * ((reads() * value({"r_await", "await"})) + (writes() * value({"w_await", "await"})));
  }

  double bytes() const {
    const std::optional<Cell> read = find({"rkB/s", "rMB/s", "rsec/s", "kB/s", "MB/s", "sec/s"});
    const std::optional<Cell> written = find({"wkB/s", "wMB/s", "wsec/s"});
    if (const std::optional<Cell> size = find({"rareq-sz"}))
      return bytes_of(reads(), read, size) + bytes_of(writes(), written, find({"wareq-sz"}));
    const std::optional<Cell> both = read && written ? Cell{read->value + written->value, read->unit} : read;
    return bytes_of(reads() + writes(), both, find({"areq-sz", "avgrq-sz"}));
  }

 private:
  using Names = std::initializer_list<std::string_view>;
  struct Cell {
    double value;
    /// In bytes, where that makes sense.
    double unit;
  };

  /// Both are printed with few decimals, as in 0.00 MB/s, so the larger number is the more precise.
  static double bytes_of(double rate, std::optional<Cell> flow, std::optional<Cell> size) {
    if (size && (!flow || size->value > flow->value)) return rate * size->value * size->unit;
    return flow ? flow->value * flow->unit : 0;
  }

  [[noreturn]] void fail(const std::string& cause) const { throw DataError(path_, device_.line, 0, cause); }

  std::optional<Cell> find(Names names) const {
    for (const std::string_view name : names) {
      const auto column = std::ranges::find(report_.columns, name);
      if (column == report_.columns.end()) continue;
      const std::string& text = device_.cells[static_cast<size_t>(column - report_.columns.begin())];
      const std::optional<long double> number = data::parse_number(text, data::DecimalMark::Point);
      if (!number || *number < 0 || *number > 1e15) {
        fail(fmt::format("the {} of '{}' is {}", name, abbreviated(device_.name),
                         text.empty()
                             ? "missing"
                             : fmt::format("'{}', which is negative, too large or no number", abbreviated(text))));
      }
      return Cell{static_cast<double>(*number), data::iostat_unit(name)};
    }
    return std::nullopt;
  }
  double value(Names names) const { return find(names).value_or(Cell{0, 1}).value; }

  const std::string& path_;
  const IostatReport& report_;
  const IostatReport::Device& device_;
};

/// Sums over reports. A size or a time of 0 is one that iostat did not show, or rounded away.
struct Activity {
  double reports = 0;
  double reads = 0;
  double writes = 0;
  double bytes = 0;
  double present = 0;
  double busy = 0;
  double peak = 0;
  bool tells_writes = true;

  void add(const Reading& reading) {
    reads += reading.reads();
    writes += reading.writes();
    bytes += reading.bytes();
    present += reading.present();
    busy += reading.busy();
    peak = std::max(peak, reading.reads() + reading.writes());
    tells_writes = tells_writes && reading.tells_writes();
  }

  double rate() const { return (reads + writes) / reports; }
  double size() const { return bytes / (reads + writes); }
  double response() const { return present / (reads + writes); }
  double utilization() const { return busy / reports; }
};

struct Summary {
  std::map<std::string, Activity> devices{};
  uint64_t reports = 0;
  uint64_t runs = 0;
  /// A run's first report covers the time since the machine started, so those count only if there are no others.
  bool of_first_reports = false;
};

Summary summarize(const std::string& path, const data::IostatReports& next_report) {
  Summary first{.of_first_reports = true};
  Summary later;
  uint64_t runs = 0;
  size_t width = 0;
  while (const std::optional<IostatReport> report = next_report()) {
    Summary& summary = report->number == 1 ? first : later;
    ++summary.reports;
    if (report->run != std::exchange(runs, report->run)) width = 0;
    if (report->devices.empty()) continue;
    const uint64_t line = report->devices.front().line;
    if (!report->is_extended())
      throw DataError(path, 0, 0,
                      fmt::format("this output of iostat has no response times and no %util; {}", data::iostat_advice));
    if (report->columns.size() < std::exchange(width, report->columns.size()))
      throw DataError(path, line, 0,
                      "this report has fewer columns than the one before; if it is cut short, remove it");
    for (const IostatReport::Device& device : report->devices)
      summary.devices[device.name].add(Reading(path, *report, device));
  }
  if (first.reports == 0)
    throw DataError(path, 0, 0, fmt::format("this output of iostat shows no device; {}", data::iostat_advice));
  Summary summary = std::move(later.reports > 0 ? later : first);
  summary.runs = runs;
  // With -z, a device is missing from the reports in which it was idle.
  for (auto& [name, device] : summary.devices) device.reports = static_cast<double>(summary.reports);
  std::erase_if(summary.devices, [](const auto& device) { return device.second.rate() == 0; });
  return summary;
}

std::string coverage_of(const Summary& summary) {
  if (summary.of_first_reports && summary.runs == 1)
    return "Its one report may cover all the time since the machine started; 'iostat -x 10 7' gives a minute.";
  if (summary.of_first_reports) {
    return fmt::format(
        "Each of its {} runs has one report, which may cover all the time since the machine started; "
        "'iostat -x 10 7' gives a minute.",
        summary.runs);
  }
  if (summary.runs == 1) {
    return fmt::format("Measured means over reports 2 to {}; the first covers the time since the machine started.",
                       summary.reports + 1);
  }
  return fmt::format(
      "Measured means over {} reports of {} runs, which are taken to be equally long; each run's first covers the time "
      "since the machine started, and is left out.",
      summary.reports, summary.runs);
}

/// One server explains the figures if some variability, by Pollaczek and Khinchine, gives the response time.
std::string queue_for(const Activity& device) {
  const double load = device.utilization();
  const double service = load / device.rate();
  if (device.present == 0)
    return fmt::format("{{ service = exponential({}) }}   # from %util alone", literal(service, dimensions::time));
  const double scv = load > 0 && load < 0.95 ? (2 * (1 - load) * ((device.response() / service) - 1) / load) - 1 : -2;
  if (scv >= -1.05 && scv <= 20) {
    return fmt::format("{{ service = gamma({}, scv = {:.2g}) }}   # from %util and await",
                       literal(service, dimensions::time), std::max(scv, 0.0));
  }
  const double present = device.rate() * device.response();
  return fmt::format("{{ servers = {:.0f}, service = exponential({}) }}   # from await; the servers are a guess",
                     std::min(std::ceil((2 * present) + 4), 1e6), literal(device.response(), dimensions::time));
}

std::string model_of(const std::map<std::string, Activity>& devices, const std::vector<std::string>& assumptions) {
  std::string text = comment(
      "Each device at the mean load that iostat saw, with Poisson arrivals. iostat shows neither bursts nor how "
      "many requests a device can serve at once, so check a large change of load with fio.");
  for (const std::string& line : assumptions) text += comment(line);
  text += "\nparam growth = 1         # 2 doubles every load\n";
  std::string routes;
  size_t number = 0;
  for (const auto& [given, device] : devices) {
    const bool is_name = given.size() > 2 && !data::is_digit(given.front()) &&
                         given.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789") == std::string::npos &&
                         (data::is_digit(given.back()) || given[1] == 'd' || given[2] == 'd') && given != "and";
    const std::string name = is_name ? given : fmt::format("device_{}", ++number);
    text += "\n" + (is_name ? "" : comment(given));
    text += fmt::format("device {0} : queue {1}\nworkload {0}_io {{ arrivals = poisson(growth * {2}) }}\n", name,
                        queue_for(device), literal(device.rate(), dimensions::rate));
    routes += fmt::format("  {0}_io -> {0}\n", name);
  }
  return text + "\ntopology {\n" + routes + "}\n";
}

}  // namespace

Description describe_iostat(const std::string& path, const data::IostatReports& next_report) {
  const Summary summary = summarize(path, next_report);
  Description description{"iostat", {path, "output of iostat"}};
  report::Table table{{{"Device", "IOPS", "Peak", "Reads", "Size", "Bandwidth", "Response", "In flight", "Busy"}}};
  for (const auto& [name, device] : summary.devices) {
    const auto shown = [](double value, Dimension dimension) {
      return value > 0 ? format_quantity(value, dimension) : "-";
    };
    table.rows.push_back(
        {name, format_number(device.rate()), format_number(device.peak),
         device.tells_writes ? format_percent(device.reads / (device.reads + device.writes)) : "-",
         shown(device.size(), dimensions::size), shown(device.bytes / device.reports, dimensions::bandwidth),
         shown(device.response(), dimensions::time), shown(device.present / device.reports, dimensions::none),
         format_percent(device.utilization())});
    description.figures.push_back({name + ".throughput", device.rate(), dimensions::rate});
    if (device.bytes > 0) description.figures.push_back({name + ".size.mean", device.size(), dimensions::size});
    if (device.present > 0)
      description.figures.push_back({name + ".response.mean", device.response(), dimensions::time});
    description.figures.push_back({name + ".utilization", device.utilization()});
  }
  report::Section& section = description.add_section();
  if (!summary.devices.empty()) section.blocks.emplace_back(table);
  description.assume(coverage_of(summary));
  section.say(
      "Idle devices are left out. One that serves requests side by side can be busy all the time and still have room.");
  std::map<std::string, Activity> timed = summary.devices;
  std::erase_if(timed, [](const auto& device) { return device.second.present == 0 && device.second.busy == 0; });
  if (timed.empty()) {
    description.why_no_model =
        summary.devices.empty() ? "every device was idle" : "iostat shows no time for any device";
  } else {
    description.model = model_of(timed, description.assumptions);
  }
  return description;
}

}  // namespace headway::inspect
