// A model of the drive that fio's random reads, writes and mixes have met.
//
// Each direction has params of its own and a `fit` to its own runs, so that a fit has few unknowns. Their starting
// values come from the shallowest run, which shows the latency, and the fastest, which shows the limit.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/inspect/fio_models.hpp"

namespace headway::inspect {
namespace {

std::string time_text(double seconds) { return literal(seconds, dimensions::time); }

enum class Mix : uint8_t { Reads, Writes, Both };

Mix mix_of(const FioRun& run) {
  if (run.read_iops == run.iops) return Mix::Reads;
  return run.read_iops == 0 ? Mix::Writes : Mix::Both;
}

/// The runs of one direction, or the mixed ones.
struct Runs {
  Mix mix;
  std::vector<FioRun> all;

  const FioRun& shallowest() const {
    return *std::ranges::min_element(all, {}, [](const FioRun& run) { return std::pair(run.depth, run.size()); });
  }
  const FioRun& fastest() const { return *std::ranges::max_element(all, {}, &FioRun::iops); }
  double cycle() const { return shallowest().depth / shallowest().iops; }
  double top_bandwidth() const { return std::ranges::max(all, {}, &FioRun::bandwidth).bandwidth; }
  /// Of the reads, in a mix.
  const std::map<double, double>& percentiles(const FioRun& run) const {
    return mix == Mix::Both ? run.read_percentiles : run.percentiles;
  }
  bool has_percentiles() const {
    return std::ranges::all_of(
        all, [&](const FioRun& run) { return percentiles(run).contains(50) && percentiles(run).contains(99); });
  }
  /// In standard deviations of a normal distribution, the p99 is this far above the median.
  static constexpr double p99_score = 2.326;
};

struct Unknown {
  std::string name;
  std::string start;
  std::string range;
  std::string_view meaning;
  bool needs_percentiles = false;
};

Unknown time_unknown(std::string name, double start, double low, double high, std::string_view meaning) {
  return {std::move(name), time_text(start), (low > 0 ? time_text(low) : "0") + " .. " + time_text(high), meaning};
}

Unknown of_the_tail(Unknown unknown) {
  unknown.needs_percentiles = true;
  return unknown;
}

class ModelWriter {
 public:
  explicit ModelWriter(const std::vector<FioRun>& runs) : first_(runs.front()) {
    for (const FioRun& run : runs) {
      runs_[static_cast<size_t>(mix_of(run))].all.push_back(run);
      sizes_differ_ = sizes_differ_ || run.size() != first_.size();
    }
  }

  std::string write(const std::vector<std::string>& remarks) {
    // No flash reads as slowly as a platter turns.
    const Runs& reads = nearest(Mix::Reads);
    const bool rotates = reads.cycle() > 1.5e-3 && reads.shallowest().iops < 5000;
    const std::string body = rotates ? disk() : flash();
    std::string text = comment(
        fmt::format("A {} that is fitted to fio's random {}. Its params stand for the drive together with its host, "
                    "and not for its real "
                    "parts. A response is fio's completion latency.",
                    rotates ? "disk" : "flash drive",
                    sizes_differ_ ? "requests" : "requests of " + format_quantity(first_.size(), dimensions::size)));
    for (const std::string& line : remarks) text += comment(line);
    for (const std::string& line : remarks_) text += comment(line);
    return text + fmt::format("{}\nparam depth = {:.0f}\nparam writes = 0%\nparam block = {}\n{}\n{}{}",
                              rotates ? "\nimport \"std/disks\"\n" : "", first_.depth,
                              literal(first_.size(), dimensions::size), params_, body, fits_);
  }

 private:
  const Runs& runs(Mix mix) const { return runs_[static_cast<size_t>(mix)]; }
  /// The mixed runs stand in for a direction that has none of its own.
  const Runs& nearest(Mix mix) const { return runs(mix).all.empty() ? runs(Mix::Both) : runs(mix); }

  std::string flash() {
    const Runs& reads = nearest(Mix::Reads);
    const Runs& writes = nearest(Mix::Writes);
    std::vector<Unknown> of_mixes;
    const auto fit_direction = [&](Mix mix, const std::string& op) {
      std::vector<Unknown> unknowns = flash_unknowns(nearest(mix), op);
      if (!runs(mix).all.empty()) return add_fit(runs(mix), unknowns);
      for (const Unknown& unknown : unknowns) {
        if (unknown.name.ends_with("command")) {
          of_mixes.push_back(unknown);
        } else {
          declare(unknown, "guessed");
        }
      }
    };
    fit_direction(Mix::Reads, "read");
    fit_direction(Mix::Writes, "write");
    of_mixes.push_back(time_unknown("program", 2e-3, 2e-4, 4e-3, "a die programs its pages, and reads wait"));
    of_mixes.push_back({"free", "1", "0.2 .. 20", "its spare share, which sets the cleaning"});
    if (runs(Mix::Both).all.empty())
      remarks_.emplace_back(
          "No run mixes reads and writes, so what writes cost reads rests on the assumed 'program' and 'free'.");
    add_fit(runs(Mix::Both), of_mixes);

    // Dies limit neither reads, nor writes at the slowest program and with the least spare.
    const auto pages = [](const Runs& each) { return each.top_bandwidth() / std::min(4096.0, each.fastest().size()); };
    const double latency = std::min(reads.cycle(), 2e-4);
    const auto power_of_two = [](double least, double low, double high) {
      return std::exp2(std::ceil(std::log2(std::clamp(least, low, high))));
    };
    const double dies = power_of_two(std::max(3 * pages(reads), 4 * pages(writes)) * latency, 8, 1024);
    const double together = power_of_two(pages(writes) * 3 * 4e-3 / (dies / 2), 1, 256);
    const auto command = [&](const Runs& each, std::string_view op) {
      const std::string mean =
          sizes_differ_ ? fmt::format("max({}_command, size / {:.0f} MB/s)", op, std::ceil(each.top_bandwidth() / 1e6))
                        : fmt::format("{}_command", op);
      return fmt::format("{} + stall * {}_stall", mean, op);
    };
    return fmt::format(R"(# A stall is too rare for the p99 of a lone request, but holds up all that are behind it.
let stall = mix([99.3%, 0.7%], [0, lognormal(1, scv = 0.3)])

device drive : flash {{
  capacity = 1 TB, page = 4 KiB, pages_per_block = 256, erase_time = 3 ms   # assumed
  dies = {:.0f}, pages_per_program = {:.0f}, buffer = {}   # assumed, and ample
  spare = free
  read_time = lognormal(read_latency, scv = read_spread)
  program_time = program
  overhead = if op == write then {}
    else {}
}}
device host : delay {{ service = if op == write then lognormal(write_latency, scv = write_spread) else 0 }}

workload io {{ users = depth, think = writes * write_submit + (1 - writes) * read_submit, size = block, writes = writes }}

topology {{ io -> host -> drive }}
)",
                       dies, together, literal(4 * dies * together * 4096, dimensions::size), command(writes, "write"),
                       command(reads, "read"));
  }

  static std::vector<Unknown> flash_unknowns(const Runs& runs, const std::string& op) {
    const double cycle = runs.cycle();
    const double command = 1 / runs.fastest().iops;
    double submit = 0.02 * cycle;
    double spread = 0.01;
    double stall = command;
    if (runs.has_percentiles()) {
      const std::map<double, double>& alone = runs.percentiles(runs.shallowest());
      const std::map<double, double>& crowded = runs.percentiles(runs.fastest());
      submit = std::clamp(cycle - alone.at(50), submit, cycle / 3);
      spread = std::expm1(std::pow(std::log(alone.at(99) / alone.at(50)) / Runs::p99_score, 2));
      stall = std::clamp((crowded.at(99) - crowded.at(50)) / 2, command / 5, 60 * command);
    }
    return {of_the_tail(time_unknown(op + "_submit", submit, 0, cycle / 2, "the host prepares a request")),
            time_unknown(op + "_latency", std::max(0.1 * cycle, cycle - submit - command), cycle / 100, 2 * cycle,
                         "spent side by side with others"),
            of_the_tail({op + "_spread", literal(std::clamp(spread, 0.002, 4.0), {}), "0.001 .. 50",
                         "its variance over its squared mean"}),
            time_unknown(op + "_command", command - (0.007 * stall), command / 8, 3 * command,
                         "spent at the controller, one at a time"),
            of_the_tail(time_unknown(op + "_stall", stall, command / 10, 140 * command, "the length of a stall"))};
  }

  std::string disk() {
    const Runs& reads = nearest(Mix::Reads);
    const Runs& writes = nearest(Mix::Writes);
    // A lone write that does not wait for the platter gains nothing from company.
    const bool writes_back = writes.shallowest().iops / writes.shallowest().depth > 1.25 / reads.cycle() ||
                             (!runs(Mix::Writes).all.empty() && writes.fastest().iops > 1.25 * reads.fastest().iops);
    const double service = 1 / reads.shallowest().iops;
    const double turn = std::min(60.0 / 7200, service);
    const auto seeks = [&](const std::string& op, double seek) {
      return std::vector{
          time_unknown(op + "_near", seek / 4, 0, 2 * service, "the shortest seek, with the drive's overhead"),
          time_unknown(op + "_far", seek * 3 / 4, 0, 2 * service, "what an average one adds")};
    };
    std::vector<Unknown> of_reads = seeks("read", service - (turn / 2));
    of_reads.push_back(
        of_the_tail(time_unknown("turn", turn, std::min(turn / 2, 60.0 / 15'000), 60.0 / 4200, "one rotation")));
    add_fit(reads, of_reads);
    add_fit(writes, seeks("write", service - (turn / 2)));
    if (!runs(Mix::Both).all.empty() && reads.mix != Mix::Both && writes.mix != Mix::Both)
      remarks_.emplace_back(
          "The mixed runs are not fitted. Set 'writes' and 'depth' to see how well they are predicted.");
    constexpr double most_from_reordering = 4;
    if (reads.fastest().iops > most_from_reordering * reads.shallowest().iops)
      remarks_.emplace_back(
          "These runs gain more from depth than one arm can, so the fit will be poor. Model the device as an array.");
    return fmt::format(
        R"(device drive : hdd_7200 {{
  rotation = turn
  track_seek = if op == write then write_near else read_near
  mean_seek = track_seek + (if op == write then write_far else read_far)
  transfer = {:.0f} MB/s, discipline = sptf, queue_depth = 31   # assumed{}
}}

workload io {{ users = depth, size = block, writes = writes }}

topology {{ io -> drive }}
)",
        std::max(140.0, std::ceil(2 * reads.top_bandwidth() / 1e6)),
        writes_back ? "\n  write_back = true, buffer = 32 * block   # lone writes are faster than lone reads" : "");
  }

  void declare(const Unknown& unknown, std::string_view origin) {
    params_ += fmt::format("{:<34}# {}: {}\n", fmt::format("param {} = {} ", unknown.name, unknown.start), origin,
                           unknown.meaning);
  }

  void add_fit(const Runs& runs, const std::vector<Unknown>& unknowns) {
    params_ += '\n';
    std::string axes;
    for (const Unknown& unknown : unknowns) {
      const bool is_fitted = !runs.all.empty() && (!unknown.needs_percentiles || runs.has_percentiles());
      declare(unknown, is_fitted ? "fitted" : "assumed");
      if (is_fitted) axes += fmt::format("{}{} in {}", axes.empty() ? "" : ",\n    ", unknown.name, unknown.range);
    }
    if (axes.empty()) return;
    constexpr std::array conditions{R"(column("write_iops") == 0)", R"(column("read_iops") == 0)",
                                    R"(column("read_iops") > 0 and column("write_iops") > 0)"};
    fits_ += fmt::format("\nfit {} to [\n{}] where {}{} {{\n", axes, list_of_files(runs.all),
                         conditions[static_cast<size_t>(runs.mix)], R"( and column("random") == 1)");
    fits_ += fmt::format("  depth = column(\"depth\"), writes = column(\"write_iops\") / column(\"iops\"){}\n",
                         sizes_differ_ ? R"(, block = column("bs") * 1 B)" : "");
    fits_ += "  io.throughput = column(\"iops\") / s\n";
    if (runs.has_percentiles()) {
      fits_ += runs.mix == Mix::Both ? "  io.read.response.p99 = column(\"read_p99_ns\") * 1 ns\n"
                                     : "  io.response.p99 = column(\"p99_ns\") * 1 ns\n";
    }
    fits_ += "}\n";
  }

  FioRun first_;
  std::array<Runs, 3> runs_{{{Mix::Reads, {}}, {Mix::Writes, {}}, {Mix::Both, {}}}};
  bool sizes_differ_ = false;
  std::vector<std::string> remarks_;
  std::string params_;
  std::string fits_;
};

}  // namespace

std::optional<std::string> drive_model(std::vector<FioRun> runs, std::vector<std::string> remarks) {
  if (std::ranges::any_of(runs, [](const FioRun& run) { return !run.read_iops; })) return std::nullopt;
  if (std::erase_if(runs, [](const FioRun& run) { return !run.is_random(); }) > 0)
    remarks.emplace_back("The sequential jobs are left out.");
  std::set<Mix> mixes;
  for (const FioRun& run : runs) mixes.insert(mix_of(run));
  if (mixes.size() < 2) return std::nullopt;
  return ModelWriter(runs).write(remarks);
}

}  // namespace headway::inspect
