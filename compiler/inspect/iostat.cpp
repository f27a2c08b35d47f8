#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "compiler/inspect/kinds.hpp"
#include "runtime/base/errors.hpp"
#include "runtime/data/table_reader.hpp"

namespace headway::inspect {
namespace {

/// Sums over reports.
struct Activity {
  double reports = 0;
  double reads = 0;
  double writes = 0;
  double bytes = 0;
  /// Requests per second times their response time.
  double present = 0;
  double busy = 0;
  double peak = 0;

  double rate() const { return (reads + writes) / reports; }
  double response() const { return present / (reads + writes); }
  double utilization() const { return busy / reports; }
};

/// Finds the columns by their names, which differ between versions.
class ReportReader {
 public:
  explicit ReportReader(const std::string& path) : file_{path}, header_(data::open_rows(file_)->header) {
    const bool is_short = !has("r/s");
    reads_ = term({{"r/s", 1}, {"tps", 1}});
    if (!is_short) writes_ = term({{"w/s", 1}});
    for (const std::string& side : is_short ? std::vector<std::string>{""} : std::vector<std::string>{"r", "w"}) {
      bytes_.push_back(term({{side + "kB/s", 1024}, {side + "MB/s", 0x1p20}, {side + "sec/s", 512}}));
      waits_.push_back(term({{side + "_await", 1e-3}, {"await", 1e-3}}));
    }
    busy_ = term({{"%util", 0.01}});
    report_ = term({{"report", 1}});
  }

  /// The first report covers the time since the machine started, so it counts only if it is the only one.
  std::map<std::string, Activity> read() {
    std::map<std::string, Activity> devices;
    for (data::TableReader table(file_); table.next();) {
      const auto value = [&](const Term& term) {
        const double result = static_cast<double>(table.value(term.column)) * term.unit;
        if (result < 0 || result > 1e18)
          throw DataError(file_.path, table.row().line, 0, "a figure in this row is negative or too large");
        return result;
      };
      if (reports < 2 && value(report_) >= 2) devices.clear();
      reports = value(report_);
      Activity& device = devices[std::string(table.row().cells.front())];
      const double reads = value(reads_);
      const double writes = writes_ ? value(*writes_) : 0;
      device.reads += reads;
      device.writes += writes;
      for (const Term& side : bytes_) device.bytes += value(side);
      device.present += (reads * value(waits_.front())) + (writes * value(waits_.back()));
      device.busy += value(busy_);
      device.peak = std::max(device.peak, reads + writes);
    }
    // With -z, a device is missing from the reports in which it was idle.
    for (auto& [name, device] : devices) device.reports = std::max(1.0, reports - 1);
    std::erase_if(devices, [](const auto& device) { return device.second.rate() == 0; });
    return devices;
  }

  bool tells_writes() const { return writes_.has_value(); }

  double reports = 0;

 private:
  struct Term {
    uint32_t column = 0;
    double unit = 1;
  };

  bool has(const std::string& name) const { return std::ranges::count(header_, name) > 0; }

  Term term(const std::vector<std::pair<std::string, double>>& names) {
    for (const auto& [name, unit] : names) {
      if (has(name)) return {file_.want({name}), unit};
    }
    throw DataError(file_.path, 0, 0, fmt::format("this output of iostat has no column '{}'", names.front().first));
  }

  graph::DataFile file_;
  std::vector<std::string> header_;
  Term reads_;
  std::optional<Term> writes_;
  std::vector<Term> bytes_;
  std::vector<Term> waits_;
  Term busy_;
  Term report_;
};

/// One server explains the figures if some variability, by Pollaczek and Khinchine, gives the response time.
std::string queue_for(const Activity& device) {
  const double load = device.utilization();
  const double service = load / device.rate();
  const double scv = load > 0 && load < 0.95 ? (2 * (1 - load) * ((device.response() / service) - 1) / load) - 1 : -2;
  if (scv >= -1.05 && scv <= 20) {
    return fmt::format("{{ service = gamma({}, scv = {:.2g}) }}   # from %util and await",
                       literal(service, dimensions::time), std::max(scv, 0.0));
  }
  const double present = device.rate() * device.response();
  return fmt::format("{{ servers = {:.0f}, service = exponential({}) }}   # from await; the servers are a guess",
                     std::min(std::ceil((2 * present) + 4), 1e6), literal(device.response(), dimensions::time));
}

std::string model_of(const std::map<std::string, Activity>& devices) {
  std::string text = comment(
      "Each device at the mean load that iostat saw, with Poisson arrivals. iostat shows neither bursts nor how "
      "many requests a device can serve at once, so check a large change of load with fio.");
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

Description describe_iostat(const std::string& path) {
  ReportReader reader(path);
  const std::map<std::string, Activity> devices = reader.read();
  Description description{Content::Iostat, {path, "output of iostat"}};
  report::Table table{{{"Device", "IOPS", "Peak", "Reads", "Size", "Bandwidth", "Response", "In flight", "Busy"}}};
  for (const auto& [name, device] : devices) {
    const double requests = device.reads + device.writes;
    table.rows.push_back({name, format_number(device.rate()), format_number(device.peak),
                          reader.tells_writes() ? format_percent(device.reads / requests) : "-",
                          format_quantity(device.bytes / requests, dimensions::size),
                          format_quantity(device.bytes / device.reports, dimensions::bandwidth),
                          format_quantity(device.response(), dimensions::time),
                          format_number(device.present / device.reports), format_percent(device.utilization())});
    description.figures.insert(description.figures.end(),
                               {{name + ".throughput", device.rate(), dimensions::rate},
                                {name + ".size.mean", device.bytes / requests, dimensions::size},
                                {name + ".response.mean", device.response(), dimensions::time},
                                {name + ".utilization", device.utilization()}});
  }
  report::Section& section = description.add_section();
  if (!devices.empty()) section.blocks.emplace_back(table);
  section.say(
      reader.reports > 1
          ? fmt::format("Measured means over reports 2 to {}; the first covers the time since the machine started.",
                        reader.reports)
          : "Its one report may cover all the time since the machine started; 'iostat -x 10 7' gives a minute.");
  section.say(
      "Idle devices are left out. One that serves requests side by side can be busy all the time and still have room.");
  if (devices.empty()) {
    description.why_no_model = "every device was idle";
  } else {
    description.model = model_of(devices);
  }
  return description;
}

}  // namespace headway::inspect
