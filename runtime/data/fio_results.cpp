#include "runtime/data/fio_results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "runtime/base/errors.hpp"
#include "runtime/data/fio_job.hpp"

namespace headway::data {
namespace {

using nlohmann::json;

/// A run with --client has them under another name, followed by their sum.
std::vector<const json*> jobs_of(const json& root) {
  std::vector<const json*> jobs;
  for (const char* key : {"jobs", "client_stats"}) {
    if (!root.contains(key) || !root[key].is_array()) continue;
    for (const json& job : root[key]) {
      if (!job.contains("jobname") || job["jobname"] != "All clients") jobs.push_back(&job);
    }
  }
  return jobs;
}

/// With --status-interval, fio writes the totals so far again and again. The later document is then of the same jobs,
/// which had already started when the earlier was written.
bool continues(const json& earlier, const json& later) {
  const std::vector<const json*> before = jobs_of(earlier);
  const std::vector<const json*> after = jobs_of(later);
  const auto options = [](const json* holder, const char* key) { return holder->value(key, json()); };
  const auto own_options = [&](const json* job) { return options(job, "job options"); };
  if (!earlier.contains("timestamp_ms") || !later.contains("timestamp_ms") ||
      options(&earlier, "global options") != options(&later, "global options") ||
      !std::ranges::equal(before, after, {}, own_options, own_options))
    return false;
  double running = 0;
  for (const json* job : after) {
    // It is in whole seconds, rounded up.
    running = std::max(running, (job->value("elapsed", 0.0) - 1) * 1000);
    for (const char* direction : {"read", "write", "mixed"})
      running = std::max(running, job->contains(direction) ? (*job)[direction].value("runtime", 0.0) : 0);
  }
  const double gap = later["timestamp_ms"].get<double>() - earlier["timestamp_ms"].get<double>();
  return gap >= 0 && gap < running;
}

void add_job(FioResult& group, const FioResult& job) {
  const double iops = group.iops + job.iops;
  group.mean_latency = group.mean_latency && job.mean_latency
                           ? std::optional(((*group.mean_latency * group.iops) + (*job.mean_latency * job.iops)) / iops)
                           : std::nullopt;
  group.read_iops = group.read_iops && job.read_iops ? std::optional(*group.read_iops + *job.read_iops) : std::nullopt;
  group.iops = iops;
  group.depth += job.depth;
  group.jobs += job.jobs;
  group.bandwidth += job.bandwidth;
  group.percentiles.clear();
  group.read_percentiles.clear();
  group.depth_is_inferred = group.depth_is_inferred || job.depth_is_inferred;
  for (const std::string& line : job.assumptions) {
    if (std::ranges::count(group.assumptions, line) == 0) group.assumptions.push_back(line);
  }
}

void add_run(const std::string& path, const json& root, std::vector<FioResult>& results) {
  std::map<std::pair<double, std::string>, std::vector<const json*>> groups;
  for (const json* job : jobs_of(root)) groups[{job->value("groupid", 0.0), job->value("hostname", "")}].push_back(job);
  if (groups.empty()) throw DataError(path, 0, 0, "this result of fio has no jobs");
  for (const auto& [id, members] : groups) {
    FioResult group;
    for (const json* member : members) {
      const FioResult job =
          read_fio_job(path, root, *member, members.size() == 1 ? FioEntry::AloneInGroup : FioEntry::OneOfSeveral);
      if (group.iops == 0) {
        group = job;
      } else if (job.iops > 0) {
        add_job(group, job);
      }
    }
    if (group.iops == 0) throw DataError(path, 0, 0, "a group of this fio run neither read nor wrote");
    results.push_back(std::move(group));
  }
}

class ResultRows final : public Rows {
 public:
  ResultRows(const graph::DataFile& file, std::vector<FioResult> results) : Rows(file), results_(std::move(results)) {
    header = {"depth",  "numjobs", "rw",     "iops",    "read_iops", "write_iops", "bw_bytes", "lat_ns",
              "p50_ns", "p95_ns",  "p99_ns", "p999_ns", "iodepth",   "bs",         "random",   "read_p99_ns"};
    positions = positions_in(header, file, 0);
  }

  void skip() override { ++next_; }

  bool next(Row& row) override {
    if (next_ == results_.size()) return false;
    const FioResult& result = results_[next_++];
    const auto text = [](double value) { return fmt::format("{}", value); };
    texts_ = {text(result.depth),
              text(result.jobs),
              result.pattern.value_or(""),
              text(result.iops),
              result.read_iops ? text(*result.read_iops) : "",
              result.read_iops ? text(result.iops - *result.read_iops) : "",
              text(result.bandwidth),
              result.mean_latency ? text(*result.mean_latency * 1e9) : ""};
    for (const double percent : {50.0, 95.0, 99.0, 99.9})
      texts_.push_back(result.percentiles.contains(percent) ? text(result.percentiles.at(percent) * 1e9) : "");
    texts_.insert(texts_.end(),
                  {text(result.depth / result.jobs), text(result.size()), result.is_random() ? "1" : "0"});
    texts_.push_back(result.read_percentiles.contains(99) ? text(result.read_percentiles.at(99) * 1e9) : "");
    row.cells.assign(texts_.begin(), texts_.end());
    row.guess = {};
    for (const size_t position : positions) {
      if (position >= header.size()) continue;
      const std::string& name = header[position];
      if (texts_[position].empty())
        fail_at(0, 0, fmt::format("job '{}' has no '{}': {}", result.name, name, why_missing(name, result)));
      if (result.depth_is_inferred && (name.ends_with("depth") || name == "numjobs")) row.guess = "depth inferred";
    }
    return true;
  }

 private:
  static std::string_view why_missing(std::string_view column, const FioResult& result) {
    if (column == "rw") return "the file does not say which options applied to it";
    if (column.ends_with("_iops")) return "with unified_rw_reporting, fio does not tell reads from writes";
    if (!result.mean_latency) return "fio measured no latency, as with gtod_reduce";
    return "fio does not give that percentile for the group as a whole";
  }

  std::vector<FioResult> results_;
  size_t next_ = 0;
  std::vector<std::string> texts_;
};

}  // namespace

std::vector<FioResult> read_fio_results(const JsonFile& file) {
  std::vector<FioResult> results;
  try {
    for (size_t i = 0; i < file.documents.size(); ++i) {
      if (i + 1 == file.documents.size() || !continues(file.documents[i], file.documents[i + 1]))
        add_run(file.path, file.documents[i], results);
    }
  } catch (const json::exception&) {
    throw DataError(file.path, 0, 0, "this JSON is not laid out as fio's results are");
  }
  return results;
}

std::unique_ptr<Rows> fio_result_rows(const graph::DataFile& file, const JsonFile& json) {
  return std::make_unique<ResultRows>(file, read_fio_results(json));
}

}  // namespace headway::data
