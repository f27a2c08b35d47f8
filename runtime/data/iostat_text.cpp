// iostat's text. A report is one table, or with -h and --pretty several, in which the device comes last.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/iostat.hpp"
#include "runtime/data/stamps.hpp"

namespace headway::data {
namespace {

bool is_device_label(std::string_view word) { return word == "Device" || word == "Device:"; }

bool is_header(const Cells& cells) {
  constexpr auto signs = std::to_array<std::string_view>(
      {"%util", "r_await", "w_await", "d_await", "rrqm/s", "kB_read/s", "MB_read/s", "Blk_read/s"});
  return !cells.empty() && (is_device_label(cells.front()) || is_device_label(cells.back())) &&
         std::ranges::find_first_of(cells, signs) != cells.end();
}

/// As in "Linux 6.1.0 (host) 01/15/26 _x86_64_ (2 CPU)".
bool starts_run(const Cells& cells) { return cells.size() > 3 && cells[0] == "Linux" && cells[2].starts_with('('); }

/// Without the locale's comma, and without the % or the k, M or G that -h adds.
std::string plain_number(std::string_view cell, std::string_view column) {
  std::string text(cell);
  std::ranges::replace(text, ',', '.');
  const size_t power = std::string_view("BkMGTP").find(text.back());
  if (power == std::string_view::npos && text.back() != '%') return text;
  const std::optional<long double> number =
      parse_number(std::string_view(text).substr(0, text.size() - 1), DecimalMark::Point);
  if (!number) return text;
  const double unit = text.back() == '%' ? 1 : std::exp2(10 * static_cast<double>(power)) / iostat_unit(column);
  return fmt::format("{}", static_cast<double>(*number) * unit);
}

class TextReports {
 public:
  explicit TextReports(LineReader lines) : lines_(std::move(lines)) {}

  std::optional<IostatReport> next() {
    for (std::string_view text; lines_.next(text);) {
      Cells cells = words_of(text);
      if (is_header(cells)) {
        if (std::optional<IostatReport> finished = start_table(std::move(cells))) return finished;
      } else if (cells.empty() || cells.front() == "avg-cpu:" || starts_run(cells) || is_stamp(trimmed(text))) {
        in_table_ = false;
        run_is_new_ = run_is_new_ || starts_run(cells);
      } else if (in_table_) {
        add_row(std::move(cells));
      }
    }
    return finish();
  }

 private:
  std::optional<IostatReport> finish() {
    places_.clear();
    if (report_) {
      for (IostatReport::Device& device : report_->devices) device.cells.resize(report_->columns.size());
    }
    return std::exchange(report_, std::nullopt);
  }

  /// Gives the report before, if this table is not a part of it.
  std::optional<IostatReport> start_table(Cells header) {
    name_is_last_ = !is_device_label(header.front());
    header.erase(name_is_last_ ? header.end() - 1 : header.begin());
    std::optional<IostatReport> finished;
    if (!report_ || run_is_new_ || !name_is_last_ || std::ranges::count(report_->columns, header.front()) > 0) {
      finished = finish();
      const bool restarts = std::exchange(run_is_new_, false);
      run_ += restarts ? 1 : 0;
      number_ = restarts ? 1 : number_ + 1;
      report_ = {run_, number_};
    }
    first_column_ = report_->columns.size();
    report_->columns.insert(report_->columns.end(), header.begin(), header.end());
    in_table_ = true;
    long_name_.reset();
    return finished;
  }

  void add_row(Cells cells) {
    // Old versions put a long name on a line of its own.
    if (cells.size() == 1 && !long_name_ && !name_is_last_) {
      long_name_ = cells.front();
      return;
    }
    const std::optional<std::string> waiting = std::exchange(long_name_, std::nullopt);
    if (waiting) cells.insert(cells.begin(), *waiting);
    const size_t width = report_->columns.size() - first_column_ + 1;
    if (cells.size() != width) {
      throw DataError(lines_.path(), lines_.line_number(), 0,
                      fmt::format("this row has {} columns, but the report has {}", cells.size(), width));
    }
    const std::string name(name_is_last_ ? cells.back() : cells.front());
    const auto [place, is_new] = places_.try_emplace(name, report_->devices.size());
    if (is_new) report_->devices.push_back({name, lines_.line_number()});
    std::vector<std::string>& figures = report_->devices[place->second].cells;
    figures.resize(first_column_);
    for (const std::string_view cell : std::span(cells).subspan(name_is_last_ ? 0 : 1, width - 1))
      figures.push_back(plain_number(cell, report_->columns[figures.size()]));
  }

  LineReader lines_;
  std::optional<IostatReport> report_;
  /// Of the report's devices.
  std::map<std::string, size_t> places_;
  uint64_t run_ = 0;
  uint64_t number_ = 0;
  bool run_is_new_ = true;
  bool in_table_ = false;
  bool name_is_last_ = false;
  size_t first_column_ = 0;
  std::optional<std::string> long_name_;
};

}  // namespace

bool is_iostat(LineReader& lines) {
  constexpr size_t lines_examined = 30;
  const std::deque<Line>& first = lines.look_ahead(lines_examined);
  return std::any_of(
      first.begin(), first.begin() + static_cast<ptrdiff_t>(std::min(first.size(), lines_examined)),
      [](const Line& line) { return is_header(words_of(line.text)) || line.text.starts_with("avg-cpu:"); });
}

IostatReports iostat_reports(LineReader lines) {
  return [reports = std::make_shared<TextReports>(std::move(lines))] { return reports->next(); };
}

}  // namespace headway::data
