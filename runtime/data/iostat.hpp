// What iostat prints, as text in any of its layouts or as JSON.
#pragma once

#include <functional>

#include "runtime/data/json_file.hpp"
#include "runtime/data/rows.hpp"

namespace headway::data {

struct IostatReport {
  struct Device {
    std::string name;
    /// 0 in JSON.
    uint64_t line = 0;
    /// By column, with decimal points and in the column's own unit.
    std::vector<std::string> cells{};
  };

  /// Both count from 1. A file may hold several runs of iostat, and the numbers start again with each.
  uint64_t run = 0;
  uint64_t number = 0;
  /// As the text names them, without the device.
  std::vector<std::string> columns{};
  /// With -z, those that were idle are missing.
  std::vector<Device> devices{};

  /// Whether it has the times that -x adds.
  bool is_extended() const;
};

/// Each call gives the next report, until there is none. Throws FileError and DataError.
using IostatReports = std::function<std::optional<IostatReport>()>;

/// Of the text.
bool is_iostat(LineReader& lines);
IostatReports iostat_reports(LineReader lines);
IostatReports iostat_reports(const JsonFile& file);

/// Of a column of sizes or bandwidths, in bytes.
double iostat_unit(std::string_view column);

constexpr std::string_view iostat_advice = "run it with -x, as in 'iostat -x 10 7'";

/// A row for each device in each report. The first column is `device`, and `report` and `run` are added.
std::unique_ptr<Rows> iostat_rows(const graph::DataFile& file, IostatReports reports);

}  // namespace headway::data
