#include "runtime/data/fio_job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {
namespace {

using nlohmann::json;
using CellCounts = std::set<double>;

std::string text_of(const json& value) { return value.is_string() ? value.get<std::string>() : value.dump(); }

class JobReader {
 public:
  JobReader(const std::string& path, const json& root, const json& job) : path_(path), root_(root), job_(job) {}

  FioResult read(FioEntry entry) {
    if (job_.contains("error") && number(job_, "error") != 0)
      fail(fmt::format("a job of this fio run failed with error {}", number(job_, "error")));
    result_.name = job_.contains("jobname") ? text_of(job_["jobname"]) : "";
    add_measurements();
    if (result_.iops == 0) return result_;
    find_pattern();
    const double each = depth_of_one();
    result_.jobs = entry == FioEntry::AloneInGroup ? stated_jobs(each) : 1;
    result_.depth = result_.jobs * each;
    if (entry == FioEntry::AloneInGroup) find_hidden_jobs(each);
    return result_;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw DataError(path_, 0, 0, cause); }

  double number(const json& object, const char* key) const {
    if (!object.contains(key) || !object[key].is_number() || object[key].get<double>() < 0 || object[key] > 1e30)
      fail(fmt::format("a job of this fio result lacks a valid '{}'", key));
    return object[key].get<double>();
  }
  double number_or_0(const json& object, const char* key) const {
    return object.contains(key) ? number(object, key) : 0;
  }

  void assume(const std::string& sentence) {
    result_.assumptions.push_back(fmt::format("'{}' {}", abbreviated(result_.name), sentence));
  }
  void infer(const std::string& sentence) {
    result_.depth_is_inferred = true;
    assume(sentence);
  }

  bool has_own(const char* option) const {
    return job_.contains("job options") && job_["job options"].contains(option);
  }

  /// The job's own value, or else those of all the sections [global].
  std::vector<std::string> option(const char* name) const {
    if (has_own(name)) return {text_of(job_["job options"][name])};
    if (!root_.contains("global options") || !root_["global options"].contains(name)) return {};
    // A single value iterates as itself.
    std::vector<std::string> values;
    for (const json& value : root_["global options"][name]) values.push_back(text_of(value));
    return values;
  }

  CellCounts counts(const char* name) const {
    CellCounts values;
    for (const std::string& text : option(name)) {
      const bool in_k = text.ends_with('k') || text.ends_with('K');
      const std::optional<long double> value =
          parse_number(std::string_view(text).substr(0, text.size() - (in_k ? 1 : 0)), DecimalMark::Point);
      if (!value || *value < 1 || *value > 1e9)
        fail(fmt::format("the option {} = '{}' is not a count", name, abbreviated(text)));
      values.insert(static_cast<double>(*value) * (in_k ? 1024 : 1));
    }
    return values.empty() ? CellCounts{1} : values;
  }

  bool moved(const char* direction) const { return job_.contains(direction) && number(job_[direction], "iops") > 0; }

  struct Latency {
    const json* figures = nullptr;
    double unit = 1;
  };

  /// Before version 3, fio counted latencies in microseconds. One that it did not measure has a mean of 0.
  Latency latency(const json& side, const std::string& kind) const {
    for (const auto& [key, unit] : {std::pair(kind + "_ns", 1e-9), std::pair(kind, 1e-6)}) {
      if (side.contains(key) && number_or_0(side[key], "mean") > 0) return {&side[key], unit};
    }
    return {};
  }

  double mean(const json& side, const std::string& kind) const {
    const auto [figures, unit] = latency(side, kind);
    return figures != nullptr ? number(*figures, "mean") * unit : 0;
  }

  std::map<double, double> percentiles_of(const json& side) const {
    std::map<double, double> percentiles;
    for (const char* kind : {"clat", "lat"}) {
      const auto [figures, unit] = latency(side, kind);
      if (figures == nullptr || !figures->contains("percentile")) continue;
      for (const auto& item : (*figures)["percentile"].items()) {
        const long double percent = parse_number(item.key(), DecimalMark::Point).value_or(0);
        if (percent > 0 && item.value().is_number() && item.value() > 0)
          percentiles[static_cast<double>(percent)] = item.value().get<double>() * unit;
      }
    }
    return percentiles;
  }

  /// Each direction's rate is over its own run time, and a job that verifies reads only after it has written.
  bool takes_turns() const {
    const std::vector<std::string> patterns = option("rw");
    return !option("verify").empty() && option("verify_backlog").empty() && moved("read") && moved("write") &&
           patterns.size() == 1 && patterns.front().ends_with("write") && patterns.front() != "readwrite";
  }

  void add_measurements() {
    std::vector<const json*> sides;
    for (const char* direction : {"read", "write"}) {
      if (moved(direction)) sides.push_back(&job_[direction]);
    }
    const bool is_unified = sides.empty() && moved("mixed");
    if (is_unified) sides.push_back(&job_["mixed"]);
    const bool in_turn = takes_turns();
    for (const json* side : sides) {
      const double time = number_or_0(*side, "runtime");
      run_time_ = in_turn ? run_time_ + time : std::max(run_time_, time);
    }
    double in_flight = 0;
    bool has_latency = true;
    for (const json* side : sides) {
      const double share = in_turn && run_time_ > 0 ? number_or_0(*side, "runtime") / run_time_ : 1;
      const double iops = share * number(*side, "iops");
      result_.iops += iops;
      if (moved("read") && side == sides.front()) result_.read_iops = iops;
      result_.bandwidth +=
          share * (side->contains("bw_bytes") ? number(*side, "bw_bytes") : number(*side, "bw") * 1024);
      double time = mean(*side, "lat");
      // With disable_lat, what fio gives as the time to submit is nonsense.
      if (time == 0 && mean(*side, "clat") > 0) {
        time = mean(*side, "clat");
        if (side == sides.front()) assume("has only a completion latency, which is taken for the whole.");
      }
      has_latency = has_latency && time > 0;
      in_flight += iops * time;
    }
    if (is_unified) result_.read_iops.reset();
    result_.mean_latency = has_latency && result_.iops > 0 ? std::optional(in_flight / result_.iops) : std::nullopt;
    if (result_.mean_latency) in_flight_ = in_flight;
    if (sides.size() == 1 || moved("mixed"))
      result_.percentiles = percentiles_of(sides.size() == 1 ? *sides.front() : job_["mixed"]);
    if (moved("read")) result_.read_percentiles = percentiles_of(job_["read"]);
  }

  void find_pattern() {
    std::vector<std::string> given = option(has_own("readwrite") || option("rw").empty() ? "readwrite" : "rw");
    if (given.empty()) given = {"read"};
    const auto only_reads = [](std::string_view name) { return contains(name, "read") && !contains(name, "write"); };
    const auto only_writes = [](std::string_view name) { return contains(name, "write") && !contains(name, "read"); };
    std::set<std::string> possible;
    for (const std::string& name : given) {
      const bool contradicts =
          (only_reads(name) && moved("write")) || (only_writes(name) && moved("read") && option("verify").empty());
      if (!contradicts) possible.insert(name);
    }
    if (possible.size() != 1) {
      assume("has no known 'rw', since the file does not say which options applied to it.");
      return;
    }
    result_.pattern = *possible.begin();
    if (!result_.read_iops && only_reads(*possible.begin()) && !option("rw").empty()) result_.read_iops = result_.iops;
    if (!result_.read_iops && only_writes(*possible.begin()) && option("verify").empty()) result_.read_iops = 0;
  }

  /// fio counts how deep a job's queue was in powers of two. This is the deepest that it reached, or 0 if unknown.
  double deepest_level() const {
    double deepest = 0;
    for (const auto& [name, depth] :
         {std::pair("1", 1), {"2", 2}, {"4", 4}, {"8", 8}, {"16", 16}, {"32", 32}, {">=64", 64}}) {
      if (job_.contains("iodepth_level") && number_or_0(job_["iodepth_level"], name) > 0) deepest = depth;
    }
    return deepest;
  }

  bool is_synchronous() const {
    if (deepest_level() > 0) return deepest_level() == 1;
    const std::vector<std::string> engines = option("ioengine");
    return engines.size() == 1 && (contains(engines.front(), "sync") || engines.front() == "mmap");
  }

  [[noreturn]] void fail_to_choose(std::string_view name) const {
    fail(fmt::format("several sections [global] set '{}', and nothing shows which job '{}' had; set it in each job",
                     name, abbreviated(result_.name)));
  }

  /// Of an option's values in the sections [global], the nearest to what was measured.
  double choose(std::string_view name, const CellCounts& values, double measured) {
    const double best =
        std::ranges::min(values, {}, [&](double count) { return std::abs(std::log(count / measured)); });
    infer(fmt::format("is taken to have {} {}: of those in the sections [global], it suits the measurements best.",
                      name, best));
    return best;
  }

  double depth_of_one() {
    if (is_synchronous()) return 1;
    CellCounts depths = counts("iodepth");
    if (depths.size() == 1) return *depths.begin();
    // Without a latency target, this is the job's own iodepth.
    if (const double own = number_or_0(job_, "latency_depth"); depths.contains(own)) return own;
    const double level = deepest_level();
    const auto is_elsewhere = [&](double depth) { return depth < level || (level < 64 && depth >= 2 * level); };
    if (!std::ranges::all_of(depths, is_elsewhere)) std::erase_if(depths, is_elsewhere);
    if (depths.size() > 1 && !in_flight_) fail_to_choose("iodepth");
    return choose("iodepth", depths, in_flight_.value_or(1) / jobs_by_time().value_or(*counts("numjobs").begin()));
  }

  /// "job_runtime" is summed over an entry's jobs, so this is how many ran at a time.
  std::optional<double> jobs_by_time() const {
    const double total = number_or_0(job_, "job_runtime");
    return total > 0 && run_time_ > 0 ? std::optional(total / run_time_) : std::nullopt;
  }

  double stated_jobs(double each) {
    CellCounts stated = counts("numjobs");
    const std::optional<double> running = jobs_by_time();
    // The job may have come before the section that sets it.
    if (!has_own("numjobs") && running && *running < 1.05) return 1;
    if (stated.size() == 1) return *stated.begin();
    if (!running && !in_flight_) fail_to_choose("numjobs");
    return choose("numjobs", stated, running.value_or(in_flight_.value_or(1) / each));
  }

  /// By Little's law, the requests in flight are IOPS times latency, and that cannot exceed the depth.
  void find_hidden_jobs(double each) {
    constexpr double tolerance = 0.1;
    const double in_flight = in_flight_.value_or(0);
    const double jobs = std::round(jobs_by_time().value_or(0));
    const bool more_ran = jobs > result_.jobs;
    const bool more_in_flight =
        !jobs_by_time() && in_flight > (1 + tolerance) * result_.depth && in_flight > result_.depth + 0.5;
    if (!more_ran && !more_in_flight) {
      if (has_own("name") && option("name").front() != result_.name && !jobs_by_time())
        infer(
            fmt::format("is a group of jobs that shows only the last one's options, so its depth may be more than {}.",
                        result_.depth));
      return;
    }
    result_.jobs = more_ran ? jobs : std::ceil((in_flight / each) - tolerance);
    result_.depth = result_.jobs * each;
    const bool are_alike =
        !in_flight_ || is_synchronous() || std::abs(in_flight - result_.depth) <= tolerance * result_.depth;
    if (!are_alike) result_.depth = std::max(result_.jobs, std::round(in_flight));
    infer(fmt::format(
        "is a group of jobs that shows only the last one's options. Its depth is taken to be {}, {}.", result_.depth,
        are_alike ? fmt::format("from {} jobs of {} each", result_.jobs, each) : "which is IOPS times latency"));
  }

  const std::string& path_;
  const json& root_;
  const json& job_;
  FioResult result_;
  /// In ms.
  double run_time_ = 0;
  std::optional<double> in_flight_;
};

}  // namespace

FioResult read_fio_job(const std::string& path, const json& root, const json& job, FioEntry entry) {
  return JobReader(path, root, job).read(entry);
}

}  // namespace headway::data
