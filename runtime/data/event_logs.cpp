// Logs in which not every line is a request, or in which times must be added up.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "runtime/base/text.hpp"
#include "runtime/data/text_rows.hpp"

namespace headway::data {
namespace {

/// How far into a log its kind is looked for.
constexpr size_t lines_for_actions = 5000;

class Log : public Rows {
 public:
  Log(const graph::DataFile& file, LineReader lines) : Rows(file), lines_(std::move(lines)) {
    header = spec_of(file.format).columns;
    positions = positions_in(header, file, 0);
  }

  bool next(Row& row) final {
    for (std::string_view text; lines_.next(text);) {
      if (is_blank(text) || is_comment(text)) continue;
      row.line = lines_.line_number();
      split_plain_cells(text, Delimiter::Spaces, row.cells);
      if (take(row.cells)) return true;
    }
    return false;
  }

 protected:
  /// Makes the cells those of the format, or says that the line is not a request.
  virtual bool take(Cells& cells) = 0;

  [[noreturn]] void fail(size_t column, const std::string& cause) const {
    fail_at(lines_.line_number(), column, cause);
  }

  template <class Test>
  bool soon_has(Test test) {
    return std::ranges::any_of(lines_.look_ahead(lines_for_actions),
                               [&](const Line& line) { return test(words_of(line.text)); });
  }

  /// Devices are numbered as they appear.
  std::string_view number_of(std::string_view device) {
    const auto known = devices_.find(device);
    if (known != devices_.end()) return known->second;
    return devices_.emplace(device, std::to_string(devices_.size())).first->second;
  }

  void advance(const Cells& cells, size_t position) {
    const std::optional<long double> step = parse_number(cells[position], DecimalMark::Point);
    if (!step || *step < 0)
      fail(position + 1, fmt::format("'{}' in column {} is not a time", abbreviated(cells[position]), position + 1));
    elapsed_ += static_cast<double>(*step);
  }

  std::string_view elapsed() {
    elapsed_text_ = fmt::format("{}", elapsed_);
    return elapsed_text_;
  }

  LineReader lines_;

 private:
  std::map<std::string, std::string, std::less<>> devices_;
  double elapsed_ = 0;
  std::string elapsed_text_;
};

/// The Q events of blkparse's usual output, or the D events if there are none.
class Blkparse final : public Log {
 public:
  Blkparse(const graph::DataFile& file, LineReader lines) : Log(file, std::move(lines)) {
    if (!soon_has(is_blkparse_event)) fail_at(0, 0, "this file has no events as blkparse writes them by default");
    if (!soon_has([](const Cells& cells) { return is_blkparse_event(cells) && cells[action] == "Q"; })) wanted_ = "D";
  }

 private:
  static constexpr size_t action = 5;
  static constexpr size_t flags = 6;
  static constexpr size_t plus = 8;

  bool take(Cells& cells) override {
    if (!is_blkparse_event(cells)) {
      // The summary and blkparse's own remarks start with words.
      const auto has_plus = [](std::string_view cell) { return cell.find('+') != std::string_view::npos; };
      if ((is_digit(cells.front().front()) && started_) || std::ranges::any_of(cells, has_plus))
        fail(0, "this line is not an event as blkparse writes them");
      return false;
    }
    started_ = true;
    if (cells[action] == "Q" && wanted_ != "Q")
      fail(action + 1, "Q events start only here, after thousands of D events; filter the trace with blkparse -a");
    if (cells[action] != wanted_) return false;
    const size_t direction = cells[flags].find_first_of("RW");
    const bool moves_data = cells.size() > plus && cells[plus] == "+";
    // A flush has no sectors, and a command has its bytes in brackets.
    const bool is_other = !moves_data && (cells.back().ends_with(']') || cells.back().ends_with(')'));
    if (direction == std::string_view::npos || cells[flags].starts_with('D') || is_other) {
      ++passed_over;
      return false;
    }
    if (!moves_data) fail(plus + 1, "this event lacks its 'sector + count'");
    cells[0] = number_of(cells[0]);
    cells[flags] = cells[flags].substr(direction, 1);
    return true;
  }

  std::string_view wanted_ = "Q";
  bool started_ = false;
};

/// Versions 2 and 3 of fio's iolog.
class FioLog final : public Log {
 public:
  FioLog(const graph::DataFile& file, LineReader lines) : Log(file, std::move(lines)) {
    std::string_view title;
    while (lines_.next(title) && is_blank(title)) {
    }
    title = trimmed(title);
    is_stamped_ = title == "fio version 3 iolog";
    if (!is_stamped_ && title != "fio version 2 iolog")
      fail(0, "this is no latency log of fio, and an iolog starts with 'fio version 2 iolog', or with 3");
    spec = spec_of(file.format);
    has_times_ = is_stamped_ || soon_has([](const Cells& cells) { return cells.size() > 1 && cells[1] == "wait"; });
    if (!has_times_) spec->time = {};
  }

 private:
  bool take(Cells& cells) override {
    const size_t at = is_stamped_ ? 2 : 1;
    if (cells.size() <= at) fail(0, "this line has no action");
    const std::string_view action = cells[at];
    if (action == "add" || action == "open" || action == "close") return false;
    if (action == "sync" || action == "datasync" || action == "trim" || action == "sync_file_range") {
      ++passed_over;
      return false;
    }
    if (action == "wait" && !is_stamped_ && cells.size() > at + 1) {
      if (!has_times_) fail(at + 1, "the first wait comes only here, after thousands of requests that have no times");
      advance(cells, at + 1);
      return false;
    }
    if (action != "read" && action != "write")
      fail(at + 1, fmt::format("'{}' is not an action of an iolog", abbreviated(action)));
    if (cells.size() != at + 3) fail(0, fmt::format("a {} needs an offset and a length, and nothing more", action));
    for (size_t i = at + 1; i < cells.size(); ++i) {
      if (!is_number(cells[i]))
        fail(i + 1, fmt::format("'{}' in column {} is not a number", abbreviated(cells[i]), i + 1));
    }
    if (!is_stamped_) cells.insert(cells.begin(), elapsed());
    cells[1] = number_of(cells[1]);
    return true;
  }

  bool is_stamped_ = false;
  bool has_times_ = false;
};

/// DiskSim's validation traces. A request's time is the sum of the service times and gaps before it.
class Disksim final : public Log {
 public:
  using Log::Log;

 private:
  bool take(Cells& cells) override {
    constexpr size_t service = 4;
    constexpr size_t gap = 5;
    if (cells.size() != gap + 1)
      fail(0, fmt::format("the format 'disksim' has {} columns, but this row has {}", gap + 1, cells.size()));
    cells.push_back(elapsed());
    advance(cells, service);
    advance(cells, gap);
    return true;
  }
};

}  // namespace

bool is_blkparse_event(std::span<const std::string_view> cells) {
  constexpr size_t least_cells = 7;
  return cells.size() >= least_cells && is_digit(cells[0].front()) && cells[0].find(',') != std::string_view::npos &&
         is_digit(cells[1].front()) && cells[5].size() <= 2 && !is_digit(cells[5].front());
}

std::unique_ptr<Rows> event_log_rows(const graph::DataFile& file, LineReader lines) {
  if (file.format == graph::DataFormat::Blkparse) return std::make_unique<Blkparse>(file, std::move(lines));
  if (file.format == graph::DataFormat::Fio) return std::make_unique<FioLog>(file, std::move(lines));
  return std::make_unique<Disksim>(file, std::move(lines));
}

}  // namespace headway::data
