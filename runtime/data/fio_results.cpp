#include "runtime/data/fio_results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {
namespace {

using nlohmann::json;

bool opens_json(std::string_view line) {
  line = trimmed(line);
  return line == "{" || (line.starts_with('{') && trimmed(line.substr(1)).starts_with('"'));
}

json parse_json(LineReader& lines) {
  std::string text;
  bool started = false;
  for (std::string_view line; lines.next(line);) {
    started = started || opens_json(line);
    text.append(started ? line : "").push_back('\n');
    if (text.size() > limits::json_bytes) throw DataError(lines.path(), 0, 0, "this JSON is larger than 64 MiB");
  }
  const auto limit_depth = [&](int depth, json::parse_event_t, const json&) {
    if (depth > static_cast<int>(limits::nesting))
      throw DataError(lines.path(), 0, 0, "this JSON is nested too deeply");
    return true;
  };
  try {
    return json::parse(text, limit_depth);
  } catch (const json::parse_error& error) {
    const std::string_view before = std::string_view(text).substr(0, std::min(error.byte, text.size()) - 1);
    throw DataError(lines.path(), std::ranges::count(before, '\n') + 1, 0,
                    error.byte >= text.size() ? "this JSON is cut short" : "this is not valid JSON");
  }
}

class ResultReader {
 public:
  ResultReader(const std::string& path, const json& root) : path_(path), root_(root) {}

  std::vector<FioResult> read() {
    const json* const jobs = root_.contains("jobs") ? &root_["jobs"] : nullptr;
    if (jobs == nullptr || !jobs->is_array() || jobs->empty())
      fail("this JSON has no 'jobs', so it is not a result of fio");
    std::map<double, std::vector<const json*>> groups;
    for (const json& job : *jobs) groups[job.contains("groupid") ? number(job, "groupid") : 0].push_back(&job);
    std::vector<FioResult> results;
    results.reserve(groups.size());
    for (const auto& [id, members] : groups) results.push_back(of_group(members));
    return results;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw DataError(path_, 0, 0, cause); }

  double number(const json& object, const char* key) const {
    if (!object.contains(key) || !object[key].is_number() || object[key].get<double>() < 0)
      fail(fmt::format("a job of this fio result lacks a valid '{}'", key));
    return object[key].get<double>();
  }

  std::optional<std::string> option(const json& job, const char* name) const {
    for (const auto& [holder, key] : {std::pair(&job, "job options"), std::pair(&root_, "global options")}) {
      if (!holder->contains(key) || !(*holder)[key].contains(name)) continue;
      const json& value = (*holder)[key][name];
      return value.is_string() ? value.get<std::string>() : value.dump();
    }
    return std::nullopt;
  }

  double count(const json& job, const char* name) const {
    const std::string text = option(job, name).value_or("1");
    const std::optional<long double> value = parse_number(text, DecimalMark::Point);
    if (!value || *value < 1) fail(fmt::format("the option {} = '{}' is not a count", name, abbreviated(text)));
    return static_cast<double>(*value);
  }

  /// An engine that waits for each request has one in flight, whatever `iodepth` asks for.
  double depth_of(const json& job) const {
    const bool never_deeper = job.contains("iodepth_level") && job["iodepth_level"].contains("1") &&
                              job["iodepth_level"]["1"] == 100 && job["iodepth_level"].value("2", 0.0) == 0;
    return never_deeper ? 1 : count(job, "iodepth");
  }

  /// Before version 3, fio counted latencies in microseconds.
  void add_direction(const json& side, FioResult& result, size_t& sides) const {
    const bool in_ns = side.contains("lat_ns");
    const double unit = in_ns ? 1e-9 : 1e-6;
    const char* const latency = in_ns ? "lat_ns" : "lat";
    const char* const completion = in_ns ? "clat_ns" : "clat";
    if (!side.contains(latency)) fail("a job of this fio result has no latency");
    result.bandwidth += side.contains("bw_bytes") ? number(side, "bw_bytes") : number(side, "bw") * 1024;
    result.mean_latency += number(side, "iops") * number(side[latency], "mean") * unit;
    ++sides;
    for (const char* kind : {completion, latency}) {
      if (!side.contains(kind) || !side[kind].contains("percentile")) continue;
      for (const auto& item : side[kind]["percentile"].items()) {
        const long double percent = parse_number(item.key(), DecimalMark::Point).value_or(0);
        if (percent > 0 && item.value().is_number())
          result.percentiles[static_cast<double>(percent)] = item.value().get<double>() * unit;
      }
    }
  }

  FioResult of_group(const std::vector<const json*>& members) const {
    FioResult result;
    result.pattern = option(*members.front(), "rw").value_or(option(*members.front(), "readwrite").value_or("read"));
    size_t sides = 0;
    for (const json* job : members) {
      if (job->contains("error") && number(*job, "error") != 0)
        fail(fmt::format("a job of this fio run failed with error {}", number(*job, "error")));
      // With group_reporting, one entry stands for all the copies of a job.
      const double copies = members.size() == 1 ? count(*job, "numjobs") : 1;
      result.jobs += copies;
      result.depth += copies * depth_of(*job);
      for (const auto& [direction, iops] :
           {std::pair("read", &result.read_iops), std::pair("write", &result.write_iops)}) {
        if (!job->contains(direction) || number((*job)[direction], "iops") == 0) continue;
        *iops += number((*job)[direction], "iops");
        add_direction((*job)[direction], result, sides);
      }
    }
    if (result.iops() == 0) fail("a group of this fio run neither read nor wrote");
    result.mean_latency /= result.iops();
    if (sides > 1) result.percentiles.clear();
    return result;
  }

  const std::string& path_;
  const json& root_;
};

class ResultRows final : public Rows {
 public:
  ResultRows(const graph::DataFile& file, std::vector<FioResult> results) : results_(std::move(results)) {
    header = {"depth",  "numjobs", "rw",     "iops",   "read_iops", "write_iops", "bw_bytes",
              "lat_ns", "p50_ns",  "p95_ns", "p99_ns", "p999_ns",   "iodepth"};
    positions = positions_in(header, file, 0);
  }

  bool next(Row& row) override {
    if (next_ == results_.size()) return false;
    const FioResult& result = results_[next_++];
    const auto text = [](double value) { return fmt::format("{}", value); };
    texts_ = {text(result.depth),     text(result.jobs),       result.pattern,         text(result.iops()),
              text(result.read_iops), text(result.write_iops), text(result.bandwidth), text(result.mean_latency * 1e9)};
    for (const double percent : {50.0, 95.0, 99.0, 99.9})
      texts_.push_back(result.percentiles.contains(percent) ? text(result.percentiles.at(percent) * 1e9) : "");
    texts_.push_back(text(result.depth / result.jobs));
    row.cells.assign(texts_.begin(), texts_.end());
    return true;
  }

 private:
  std::vector<FioResult> results_;
  size_t next_ = 0;
  std::vector<std::string> texts_;
};

}  // namespace

bool is_json(LineReader& lines) {
  for (const Line& line : lines.look_ahead(50)) {
    if (opens_json(line.text)) return true;
    if (!line.text.empty() && is_digit(line.text.front())) break;
  }
  return false;
}

std::vector<FioResult> read_fio_results(LineReader lines) {
  try {
    return ResultReader(lines.path(), parse_json(lines)).read();
  } catch (const json::exception&) {
    throw DataError(lines.path(), 0, 0, "this JSON is not laid out as fio's results are");
  }
}

std::unique_ptr<Rows> fio_result_rows(const graph::DataFile& file, LineReader lines) {
  return std::make_unique<ResultRows>(file, read_fio_results(std::move(lines)));
}

}  // namespace headway::data
