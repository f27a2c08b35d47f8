#include "compiler/inspect/columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/cell_reader.hpp"

namespace headway::inspect {
namespace {

using Names = std::initializer_list<std::string_view>;

bool is_whole(std::string_view cell) { return !cell.empty() && std::ranges::all_of(cell, data::is_digit); }
bool is_text(std::string_view cell) { return !data::is_number(cell); }
bool is_operation(std::string_view cell) { return data::writes_by_name(cell).has_value(); }

long double number_in(std::string_view cell) {
  return data::parse_number(cell, data::DecimalMark::Point)
      .value_or(data::parse_number(cell, data::DecimalMark::Comma).value_or(-1));
}
bool is_day_count(std::string_view cell) { return data::could_be_serial_date(number_in(cell)); }
bool is_share_of_day(std::string_view cell) { return number_in(cell) >= 0 && number_in(cell) < 1; }

/// One faulty row does not hide what a column is; reading the file reports it.
bool holds(const Preview& preview, size_t column, const std::function<bool(std::string_view)>& test) {
  const auto passing =
      std::ranges::count_if(preview.rows, [&](const auto& row) { return column < row.size() && test(row[column]); });
  return 10 * passing > 6 * std::ssize(preview.rows);
}

/// In lower case, as in "time" and "ms" for "Time (ms)".
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words(1);
  for (const char letter : name) {
    if (std::string_view(" _-.()[]").find(letter) == std::string_view::npos) {
      words.back() += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

class Guesser {
 public:
  explicit Guesser(const Preview& preview) : preview_(preview) {}

  Guess guess() {
    if (preview_.header.empty() && preview_.rows.front().size() == 1 && !holds(preview_, 0, data::is_stamp)) {
      if (!holds(preview_, 0, is_whole) && !holds(preview_, 0, is_text)) return {};
      return {"key = column(1)", {"Its one column is taken to be keys."}};
    }
    const bool has_time = add_time();
    const std::optional<size_t> key = named({"key", "lbn", "id", "obj", "object", "url", "page"});
    if (!has_time && !key) return {};
    if (const auto size = named({"size", "bytes", "length", "len", "sectors"}))
      add("size", column(*size) + " * " + size_unit(*size));
    const std::optional<size_t> offset = named({"offset", "sector", "lba"});
    if (key || offset) add("key", column(key.value_or(offset.value_or(0))));
    if (offset) add("offset", column(*offset) + " * " + size_unit(*offset));
    const std::optional<size_t> op = named({"op", "operation", "opcode", "type", "rw", "write", "writes", "method"});
    if (op && holds(preview_, *op, is_operation)) add("writes", column(*op));
    return result_;
  }

 private:
  bool has_word(size_t index, Names names) const {
    return std::ranges::any_of(words_of(preview_.header[index]),
                               [&](const std::string& word) { return std::ranges::count(names, word) > 0; });
  }

  /// The first column that has the first such word, and is not about something else.
  std::optional<size_t> named(Names names) const {
    for (const std::string_view name : names) {
      for (size_t i = 0; i < preview_.header.size(); ++i) {
        const bool other = has_word(i, {"response", "service", "wait", "latency", "elapsed", "queue", "device", "disk",
                                        "client", "user", "run"});
        if (has_word(i, {name}) && !other) return i;
      }
    }
    return std::nullopt;
  }

  std::string column(size_t index) const {
    const std::string name = index < preview_.header.size() ? preview_.header[index] : "";
    const bool usable = !name.empty() && name.find('"') == std::string::npos && printable(name) == name &&
                        std::ranges::count_if(preview_.header,
                                              [&](const auto& other) { return equal_ignoring_case(other, name); }) == 1;
    return usable ? fmt::format("column(\"{}\")", name) : fmt::format("column({})", index + 1);
  }

  void add(std::string_view name, const std::string& value) {
    result_.arguments += fmt::format("{}{} = {}", result_.arguments.empty() ? "" : ", ", name, value);
  }

  std::string size_unit(size_t index) {
    if (has_word(index, {"sector", "sectors", "lba"})) return "512 B";
    if (has_word(index, {"kb", "kib"})) return "1 KiB";
    if (has_word(index, {"mb", "mib"})) return "1 MiB";
    if (!has_word(index, {"b", "bytes"}))
      result_.assumptions.push_back(fmt::format("'{}' is taken to be in bytes.", preview_.header[index]));
    return "1 B";
  }

  bool holds_serial_dates(size_t index) const {
    if (has_word(index, {"date", "datetime"})) return holds(preview_, index, is_day_count);
    std::vector<std::string_view> cells;
    for (const std::vector<std::string>& row : preview_.rows) {
      if (index < row.size()) cells.emplace_back(row[index]);
    }
    return data::look_like_serial_dates(cells);
  }

  std::string time_unit(size_t index) {
    if (has_word(index, {"ns", "nsec", "nanoseconds"})) return "1 ns";
    if (has_word(index, {"us", "\u00B5s", "usec", "micros", "microseconds"})) return "1 us";
    if (has_word(index, {"ms", "msec", "millis", "milliseconds"})) return "1 ms";
    if (has_word(index, {"s", "sec", "secs", "seconds"})) return "1 s";
    if (has_word(index, {"day", "days"})) return "1 day";
    if (holds_serial_dates(index)) {
      result_.assumptions.push_back(fmt::format(
          "'{}' is taken to be a spreadsheet's dates, which count days, not seconds.", preview_.header[index]));
      return "1 day";
    }
    // A count since 1970, or since 1601 for Windows, shows its unit by its size.
    const std::vector<std::string>& row = preview_.rows.front();
    const long double first =
        index < row.size() ? data::parse_number(row[index], data::DecimalMark::Point).value_or(0) : 0;
    std::string unit = "1 s";
    for (const auto& [least, name] : {std::pair(1e12, "1 ms"), {1e15, "1 us"}, {1e17, "100 ns"}, {1e18, "1 ns"}}) {
      if (first >= least && first < 3 * least) unit = name;
    }
    result_.assumptions.push_back(fmt::format(
        "'{}' is taken to count in units of {}{}.", preview_.header[index], unit,
        holds(preview_, index, is_day_count) ? ", though it could be a spreadsheet's dates, which count days" : ""));
    return unit;
  }

  bool add_time() {
    for (size_t i = 0; i < preview_.rows.front().size(); ++i) {
      // A date in a column of its own stands before the time of day.
      if (!holds(preview_, i, data::is_stamp) || holds(preview_, i + 1, [](std::string_view cell) {
            return cell.size() > 2 && cell.substr(0, 3).find(':') != std::string_view::npos && data::is_stamp(cell);
          }))
        continue;
      add("time", column(i));
      return true;
    }
    std::optional<size_t> time = named({"timestamp", "time", "ts", "arrival", "t"});
    std::optional<size_t> date = named({"datetime", "date", "when"});
    if (date && !holds_serial_dates(*date)) date.reset();
    if (date && time && date != time && holds(preview_, *time, is_share_of_day)) {
      add("time", fmt::format("({} + {}) * 1 day", column(*date), column(*time)));
      result_.assumptions.push_back(
          fmt::format("'{}' and '{}' are taken to be a spreadsheet's date and time, which count days.",
                      preview_.header[*date], preview_.header[*time]));
      return true;
    }
    if (!time) time = date;
    if (time) add("time", column(*time) + " * " + time_unit(*time));
    return time.has_value();
  }

  const Preview& preview_;
  Guess result_;
};

}  // namespace

Preview preview_of(const std::string& path) {
  constexpr size_t most_rows = 100;
  const std::unique_ptr<data::Rows> rows = data::open_rows({path});
  Preview preview{rows->header, {}};
  try {
    for (data::Row row; preview.rows.size() < most_rows && rows->next(row);)
      preview.rows.emplace_back(row.cells.begin(), row.cells.end());
  } catch (const DataError&) {
    // Some formats allow rows of unequal width. A real fault is met again when the file is read.
    if (preview.rows.empty()) throw;
  }
  if (preview.rows.empty()) throw DataError(path, 0, 0, "this file has no rows of data");
  return preview;
}

Guess guess_columns(const Preview& preview) { return Guesser(preview).guess(); }

}  // namespace headway::inspect
