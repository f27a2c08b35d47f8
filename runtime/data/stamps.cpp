#include "runtime/data/stamps.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <vector>

#include "runtime/base/text.hpp"
#include "runtime/data/digits.hpp"

namespace headway::data {
namespace {

constexpr int64_t hour = 3600;
constexpr int64_t day = 24 * hour;
enum class Order : uint8_t { DayFirst, MonthFirst };

class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool at_end() const { return rest_.empty(); }
  bool take(std::string_view word) {
    if (!equal_ignoring_case(rest_.substr(0, word.size()), word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }
  void skip(std::string_view marks) { rest_.remove_prefix(std::min(rest_.find_first_not_of(marks), rest_.size())); }
  std::string_view until(std::string_view marks) { return cut(std::min(rest_.find_first_of(marks), rest_.size())); }
  std::string_view digits(size_t most) {
    return cut(std::min(most, static_cast<size_t>(std::ranges::find_if_not(rest_, is_digit) - rest_.begin())));
  }

 private:
  std::string_view cut(size_t length) {
    const std::string_view piece = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return piece;
  }

  std::string_view rest_;
};

/// Of up to four digits; otherwise -1.
int value_of(std::string_view digits) { return digits.size() > 4 ? -1 : static_cast<int>(value_of_digits(digits)); }

int month_named(std::string_view word) {
  constexpr auto names =
      std::to_array<std::string_view>({"january", "february", "march", "april", "may", "june", "july", "august",
                                       "september", "october", "november", "december"});
  const auto* const found = std::ranges::find_if(names, [&](std::string_view name) {
    return word.size() >= 3 && equal_ignoring_case(name.substr(0, word.size()), word);
  });
  return found == names.end() ? -1 : static_cast<int>(found - names.begin()) + 1;
}

/// The order matters only where the date does not show it.
std::optional<int64_t> day_number(std::string_view date, Order order) {
  constexpr std::string_view marks = "-/., ";
  Scanner scanner(date);
  std::array<std::string_view, 3> parts;
  for (std::string_view& part : parts) {
    part = scanner.until(marks);
    scanner.skip(marks);
  }
  auto [day_part, month_part, year_part] = parts;
  const bool has_name = month_named(parts[0]) > 0 || month_named(parts[1]) > 0;
  const bool has_dots = date.find('.') != std::string_view::npos;
  if (parts[0].size() == 4 && value_of(parts[0]) >= 0) {
    std::swap(day_part, year_part);
  } else if (has_name ? month_named(parts[0]) > 0 : order == Order::MonthFirst && !has_dots) {
    std::swap(day_part, month_part);
  }
  const int month = has_name ? month_named(month_part) : value_of(month_part);
  const int day_of_month = value_of(day_part);
  // With dashes or dots, two digits for the year would leave open where it stands.
  const bool short_year = year_part.size() == 2 && (has_name || date.find('/') != std::string_view::npos);
  const int year = value_of(year_part);
  if (!scanner.at_end() || (year_part.size() != 4 && !short_year) || year < 0) return std::nullopt;
  if (month < 1 || month > 12 || day_of_month < 1 || day_of_month > 31) return std::nullopt;
  const std::chrono::year_month_day when = std::chrono::year(short_year ? 2000 + year : year) / month / day_of_month;
  return when.ok() ? std::optional<int64_t>(std::chrono::sys_days(when).time_since_epoch().count()) : std::nullopt;
}

/// The seconds by which a zone such as "+01:00" is ahead.
std::optional<int64_t> zone_offset(Scanner& scanner) {
  for (const std::string_view universal : {"Z", "UTC", "GMT"}) scanner.take(universal);
  if (scanner.at_end()) return 0;
  const bool behind = scanner.take("-");
  if (!behind && !scanner.take("+")) return std::nullopt;
  const int64_t hours = value_of(scanner.digits(2));
  scanner.take(":");
  const int64_t minutes = scanner.at_end() ? 0 : value_of(scanner.digits(2));
  if (hours < 0 || minutes < 0 || !scanner.at_end()) return std::nullopt;
  return (behind ? -1 : 1) * ((hours * hour) + (minutes * 60));
}

std::optional<long double> seconds_of(std::string_view clock) {
  if (clock.empty()) return 0;
  Scanner scanner(clock);
  int64_t hours = value_of(scanner.digits(2));
  const int64_t minutes = scanner.take(":") ? value_of(scanner.digits(2)) : -1;
  const bool has_seconds = scanner.take(":");
  long double seconds = has_seconds ? value_of(scanner.digits(2)) : 0;
  if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59 || seconds < 0 || seconds > 60) return std::nullopt;
  if (has_seconds && (scanner.take(".") || scanner.take(","))) {
    long double place = 1;
    for (const char digit : scanner.digits(18)) {
      place /= 10;
      seconds += place * (digit - '0');
    }
  }
  scanner.skip(" \u202F");
  const bool afternoon = scanner.take("PM");
  if (afternoon || scanner.take("AM")) hours = (hours % 12) + (afternoon ? 12 : 0);
  scanner.skip(" ");
  const std::optional<int64_t> offset = zone_offset(scanner);
  if (!offset) return std::nullopt;
  return seconds + static_cast<long double>((hours * hour) + (minutes * 60) - *offset);
}

struct Parts {
  std::string_view date;
  std::string_view clock;
};

Parts parts_of(std::string_view cell) {
  const size_t colon = cell.find(':');
  if (colon == std::string_view::npos) return {cell, {}};
  size_t start = colon;
  while (start > 0 && is_digit(cell[start - 1])) --start;
  // Web servers put a colon after the year.
  if (colon - start == 4) start = colon + 1;
  const std::string_view date = cell.substr(0, start);
  return {date.substr(0, date.find_last_not_of("T_:, ") + 1), cell.substr(start)};
}

}  // namespace

bool is_stamp(std::string_view cell) {
  const auto [date, clock] = parts_of(cell);
  return !cell.empty() && seconds_of(clock) &&
         (date.empty() || day_number(date, Order::DayFirst) || day_number(date, Order::MonthFirst));
}

bool look_like_serial_dates(std::span<const std::string_view> cells) {
  std::vector<long double> numbers;
  size_t decimals = 0;
  for (const std::string_view cell : cells) {
    const size_t mark = cell.find_first_of(".,");
    const bool has_mark = mark != std::string_view::npos;
    const auto number = parse_number(cell, has_mark ? static_cast<DecimalMark>(cell[mark]) : DecimalMark::Point);
    if (!number) continue;
    if (!could_be_serial_date(*number)) return false;
    numbers.push_back(*number);
    decimals = std::max(decimals, has_mark ? cell.size() - mark - 1 : 0);
  }
  // Seconds are written down to tenths, hundredths, ms, us or ns. Days with so many decimals show themselves by being
  // round times, as far as those decimals can tell.
  const auto all_round = [&](long double step, long double rounding) {
    return std::ranges::all_of(
        numbers, [&](long double days) { return std::abs(std::remainder(days * day, step)) <= rounding * day; });
  };
  if (decimals <= 3) return decimals > 0 && all_round(60, 1e-9);
  if (decimals == 6) return all_round(1, 0.51e-6);
  return decimals != 9 || all_round(1e-3, 0.51e-9);
}

std::optional<int64_t> StampReader::days_since_first(std::string_view date) {
  std::vector<int64_t> readings;
  for (const Order order : {Order::DayFirst, Order::MonthFirst}) {
    std::optional<int64_t>& first = first_day_[static_cast<size_t>(order)];
    const std::optional<int64_t> number = day_number(date, order);
    if (!last_date_ || !number) first = number;
    if (first && number) readings.push_back(*number - *first);
  }
  if (readings.empty()) return std::nullopt;
  if (readings.front() == readings.back()) return readings.front();
  fault = "could have the day or the month first; save dates as year-month-day";
  return std::nullopt;
}

std::optional<long double> StampReader::read(std::string_view cell) {
  const auto [date, clock] = parts_of(cell);
  const std::optional<long double> seconds = seconds_of(clock);
  fault.clear();
  const bool like_the_others = !last_date_ || last_date_->empty() == date.empty();
  std::optional<int64_t> days = last_days_;
  if (!date.empty() && date != last_date_) days = days_since_first(date);
  if (cell.empty() || !seconds || !days || !like_the_others) {
    if (fault.empty()) fault = last_date_ ? "is not a date and time like those before" : "is not a date and time";
    return std::nullopt;
  }
  // A time of day alone starts again at midnight, and a row that is a little late can be from before it.
  if (date.empty() && last_date_ && std::abs(*seconds - last_clock_) > 12 * hour) {
    if (*seconds < last_clock_) ++*days;
    if (*seconds - last_clock_ > 23 * hour) --*days;
  }
  if (date != last_date_) last_date_ = date;
  last_days_ = *days;
  last_clock_ = *seconds;
  return static_cast<long double>(*days * day) + *seconds;
}

}  // namespace headway::data
