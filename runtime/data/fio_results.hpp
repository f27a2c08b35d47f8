// What fio writes with --output-format=json.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/data/json_file.hpp"
#include "runtime/data/rows.hpp"

namespace headway::data {

/// The jobs of one reporting group, which ran side by side. Values are in seconds and bytes.
struct FioResult {
  /// Of the first job.
  std::string name;
  /// Its `rw` option. Missing if the file leaves that open.
  std::optional<std::string> pattern;
  /// Over all jobs.
  double depth = 0;
  double jobs = 0;
  double iops = 0;
  /// Missing if reads and writes were reported as one.
  std::optional<double> read_iops = 0;
  double bandwidth = 0;
  /// Missing if fio was told not to measure it.
  std::optional<double> mean_latency = 0;
  /// Of the completion latency, by percent. There are some only if fio gives one set of them for the group.
  std::map<double, double> percentiles;
  /// Of the reads alone, in a mix.
  std::map<double, double> read_percentiles;
  /// Whether the depth is worked out from the measurements, since the options do not tell it.
  bool depth_is_inferred = false;
  /// Sentences on what the file does not say.
  std::vector<std::string> assumptions;

  /// Of a request, in whole sectors.
  double size() const { return std::max(512.0, std::round(bandwidth / iops / 512) * 512); }
  bool is_random() const { return pattern && pattern->starts_with("rand"); }
};

/// Throws DataError.
std::vector<FioResult> read_fio_results(const JsonFile& file);
std::unique_ptr<Rows> fio_result_rows(const graph::DataFile& file, const JsonFile& json);

}  // namespace headway::data
