// What fio writes with --output-format=json.
#pragma once

#include <map>

#include "runtime/data/rows.hpp"

namespace headway::data {

/// The jobs of one reporting group, which ran side by side. Values are in seconds and bytes.
struct FioResult {
  /// The first job's `rw` option.
  std::string pattern;
  /// Over all jobs.
  double depth = 0;
  double jobs = 0;
  double read_iops = 0;
  double write_iops = 0;
  double bandwidth = 0;
  double mean_latency = 0;
  /// Of the completion latency, by percent. There are some only if one job moved data, in one direction.
  std::map<double, double> percentiles;

  double iops() const { return read_iops + write_iops; }
};

/// fio's own warnings may come first.
bool is_json(LineReader& lines);

/// Throws FileError and DataError.
std::vector<FioResult> read_fio_results(LineReader lines);
std::unique_ptr<Rows> fio_result_rows(const graph::DataFile& file, LineReader lines);

}  // namespace headway::data
