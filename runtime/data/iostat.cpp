#include "runtime/data/iostat.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "runtime/base/errors.hpp"

namespace headway::data {
namespace {

class IostatRows final : public Rows {
 public:
  IostatRows(const graph::DataFile& file, IostatReports reports) : Rows(file), next_report_(std::move(reports)) {
    if (!find_device()) fail_at(0, 0, fmt::format("this output of iostat shows no device; {}", iostat_advice));
    columns_ = report_.columns;
    header = {"device"};
    header.insert(header.end(), columns_.begin(), columns_.end());
    header.insert(header.end(), {"report", "run"});
    try {
      positions = positions_in(header, file, 0);
    } catch (const DataError& error) {
      if (report_.is_extended()) throw;
      fail_at(0, 0, fmt::format("{}. For more of iostat's columns, {}", error.what(), iostat_advice));
    }
  }

  bool next(Row& row) override {
    if (!find_device()) return false;
    const IostatReport::Device& device = report_.devices[next_++];
    if (report_.columns != columns_) fail_at(device.line, 0, "this report has other columns than the first");
    number_ = std::to_string(report_.number);
    run_ = std::to_string(report_.run);
    row = {device.line, {device.name}};
    row.cells.insert(row.cells.end(), device.cells.begin(), device.cells.end());
    row.cells.insert(row.cells.end(), {number_, run_});
    return true;
  }

 private:
  bool find_device() {
    while (next_ == report_.devices.size()) {
      std::optional<IostatReport> report = next_report_();
      if (!report) return false;
      report_ = std::move(*report);
      next_ = 0;
    }
    return true;
  }

  IostatReports next_report_;
  std::vector<std::string> columns_;
  IostatReport report_;
  size_t next_ = 0;
  std::string number_;
  std::string run_;
};

}  // namespace

bool IostatReport::is_extended() const {
  return std::ranges::any_of(columns,
                             [](const std::string& name) { return name == "%util" || name.ends_with("await"); });
}

double iostat_unit(std::string_view column) {
  if (contains(column, "MB")) return 0x1p20;
  return contains(column, "sec") || contains(column, "Blk") || column == "avgrq-sz" ? 512 : 1024;
}

std::unique_ptr<Rows> iostat_rows(const graph::DataFile& file, IostatReports reports) {
  return std::make_unique<IostatRows>(file, std::move(reports));
}

}  // namespace headway::data
