#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace headway::data {

/// Whether the cell is written like a date, a time of day, or both.
bool is_stamp(std::string_view cell);

/// Whether a spreadsheet's count of days, such as 45355.25, would fall in the years 2000 to 2049.
constexpr bool could_be_serial_date(long double number) { return number >= 36526 && number < 54789; }

/// Whether these cells of a column are such counts, rather than seconds since midnight or since a machine started.
bool look_like_serial_dates(std::span<const std::string_view> cells);

/// Turns the date-time stamps of one column into seconds since the midnight before the first.
class StampReader {
 public:
  /// Gives nothing, and leaves the cause in `fault`, if the cell is no stamp or could mean two moments.
  std::optional<long double> read(std::string_view cell);

  std::string fault;

 private:
  std::optional<int64_t> days_since_first(std::string_view date);

  /// The number of the first day, if days come before months and if they come after; nothing once that is ruled out.
  std::array<std::optional<int64_t>, 2> first_day_;
  std::optional<std::string> last_date_;
  int64_t last_days_ = 0;
  long double last_clock_ = 0;
};

}  // namespace headway::data
