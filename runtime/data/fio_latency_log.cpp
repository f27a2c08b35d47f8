#include <fmt/core.h>

#include <algorithm>

#include "runtime/data/digits.hpp"
#include "runtime/data/text_rows.hpp"

namespace headway::data {
namespace {

constexpr size_t direction_cell = 2;
constexpr size_t size_cell = 3;
constexpr size_t offset_cell = 4;

/// Only its name says what a log holds, as in job_bw.1.log.
bool holds_latencies(std::string_view name) {
  return !contains(name, "_bw.") && !contains(name, "_iops.") && !contains(name, "_slat.");
}

class LatencyRows final : public Rows {
 public:
  LatencyRows(const graph::DataFile& file, LineReader lines) : Rows(file) {
    const std::string name = path.substr(path.rfind('/') + 1);
    constexpr size_t rows_examined = 100;
    rows_ = delimited_rows({path}, std::move(lines));
    // Newer versions end each row with a priority, which is 0, 1 or in hexadecimal.
    bool has_offsets = false;
    for (Row row; first_.size() < rows_examined && rows_->next(row);) {
      first_.push_back({row.line, {row.cells.begin(), row.cells.end()}});
      const auto filled = row.cells.size() - static_cast<size_t>(std::ranges::count(row.cells, ""));
      has_offsets = has_offsets || filled > offset_cell + 1 ||
                    (filled > offset_cell && value_of_digits(row.cells[offset_cell]) > 1);
    }
    header = {"time", holds_latencies(name) ? "lat_ns" : "value", "op", "size"};
    if (has_offsets) header.emplace_back("offset");
    spec = FormatSpec{file.format, spec_of(file.format).name,    header, {"time", 1e-3},
                      {{"size"}},  {has_offsets ? "offset" : ""}};
    positions = positions_in(header, file, 0);
    notes.push_back(
        fmt::format("{} is a log of fio, whose times are those at which requests ended, in whole ms.", name));
  }

  bool next(Row& row) override {
    while (read(row)) {
      if (row.cells.size() < header.size())
        fail_at(row.line, 0,
                fmt::format("this row has {} columns, but the log has {}", row.cells.size(), header.size()));
      if (row.cells[size_cell] == "0") {
        fail_at(row.line, size_cell + 1,
                "this row of fio's log is a mean over a window, not a request; run fio without log_avg_msec");
      }
      if (row.cells[direction_cell] != "2") return true;
      ++passed_over;
    }
    return false;
  }

 private:
  struct KeptRow {
    uint64_t line;
    std::vector<std::string> cells;
  };

  bool read(Row& row) {
    if (next_ == first_.size()) return rows_->next(row);
    const KeptRow& kept = first_[next_++];
    row = {kept.line, {kept.cells.begin(), kept.cells.end()}};
    return true;
  }

  std::unique_ptr<Rows> rows_;
  std::vector<KeptRow> first_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<Rows> fio_latency_rows(const graph::DataFile& file, LineReader lines) {
  return std::make_unique<LatencyRows>(file, std::move(lines));
}

}  // namespace headway::data
