#include "runtime/data/cells.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <string>
#include <utility>

#include "runtime/base/text.hpp"
#include "runtime/data/digits.hpp"

namespace headway::data {
namespace {

/// The position of the quote that closes the one at `open`; a doubled quote does not.
size_t closing_quote(std::string_view line, size_t open) {
  size_t at = line.find('"', open + 1);
  while (at != std::string_view::npos && line.substr(at + 1).starts_with('"')) at = line.find('"', at + 2);
  return at;
}

template <class Number>
std::optional<long double> parse_whole_text(std::string_view text) {
  Number value{};
  const char* const end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(std::to_address(text.begin()), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

/// Two exact doubles give a quotient that is rounded correctly.
std::optional<double> parse_simple_fraction(std::string_view cell, DecimalMark mark) {
  const auto at = static_cast<size_t>(std::ranges::find(cell, static_cast<char>(mark)) - cell.begin());
  if (at == cell.size() || cell.size() > digits_of_double) return std::nullopt;
  const int64_t whole = value_of_digits(cell.substr(0, at));
  const int64_t fraction = value_of_digits(cell.substr(at + 1));
  if (whole < 0 || fraction < 0) return std::nullopt;
  int64_t scale = 1;
  for (size_t place = at + 1; place < cell.size(); ++place) scale *= 10;
  return static_cast<double>((whole * scale) + fraction) / static_cast<double>(scale);
}

}  // namespace

bool split_cells(std::string_view line, Delimiter delimiter, Cells& cells) {
  cells.clear();
  const bool by_spaces = delimiter == Delimiter::Spaces;
  const auto separates = [&](char c) { return c == static_cast<char>(delimiter) || (by_spaces && c == '\t'); };
  if (by_spaces) line = trimmed(line);
  for (size_t at = 0; at <= line.size(); ++at) {
    while (at < line.size() && (line[at] == ' ' || (by_spaces && line[at] == '\t'))) ++at;
    const size_t start = at;
    if (at < line.size() && line[at] == '"') at = closing_quote(line, at);
    if (at == std::string_view::npos) return false;
    while (at < line.size() && !separates(line[at])) ++at;
    std::string_view cell = trimmed(line.substr(start, at - start));
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  return true;
}

void split_plain_cells(std::string_view line, Delimiter delimiter, Cells& cells) {
  cells.clear();
  const char* at = line.data();
  const char* const end = at + line.size();
  const auto is_padding = [](char letter) { return letter == ' ' || letter == '\t'; };
  if (delimiter == Delimiter::Spaces) {
    for (at = std::find_if_not(at, end, is_padding); at != end; at = std::find_if_not(at, end, is_padding)) {
      const char* const start = std::exchange(at, std::find_if(at, end, is_padding));
      cells.emplace_back(start, at);
    }
    return;
  }
  const auto add_cell_up_to = [&](const char* stop) {
    const auto length = static_cast<size_t>(stop - at);
    const bool padded = length > 0 && (*at <= ' ' || stop[-1] <= ' ');
    const std::string_view cell = padded ? trimmed({at, length}) : std::string_view(at, length);
    cells.emplace_back(cell.data(), cell.size());
    at = stop + 1;
  };
  // Eight bytes at a time. They are ASCII, so adding 0x7F carries into the top bit of all but those that are zero.
  constexpr uint64_t ones = 0x0101010101010101U;
  const char* next = at;
  for (; std::endian::native == std::endian::little && end - next >= 8; next += 8) {
    uint64_t word = 0;
    std::memcpy(&word, next, sizeof word);
    const uint64_t others = (word ^ (ones * static_cast<uint64_t>(delimiter))) + (ones * 0x7F);
    for (uint64_t marks = ~others & (ones * 0x80); marks != 0; marks &= marks - 1)
      add_cell_up_to(next + (std::countr_zero(marks) / 8));
  }
  for (; next != end; ++next) {
    if (*next == static_cast<char>(delimiter)) add_cell_up_to(next);
  }
  add_cell_up_to(end);
}

Cells words_of(std::string_view line) {
  Cells cells;
  split_plain_cells(line, Delimiter::Spaces, cells);
  return cells;
}

bool is_blank(std::string_view line) {
  if (!line.empty() && is_digit(line.front())) return false;
  const bool names_delimiter = line.starts_with("sep=") && line.size() == 5;
  return names_delimiter || line.find_first_not_of(" \t,;|\"\x1A") == std::string_view::npos;
}

bool is_comment(std::string_view line) { return line.starts_with("# ") || line == "#"; }

bool is_number(std::string_view cell) {
  return parse_number(cell, DecimalMark::Point) || parse_number(cell, DecimalMark::Comma);
}

bool is_spaced_number(std::string_view cell) {
  if (cell.empty() || !is_digit(cell.front()) || cell.size() > 2 * digits_of_double) return false;
  for (const std::string_view space : {" ", "\u00A0", "\u202F", "'"}) {
    std::string joined(cell);
    for (size_t at = joined.find(space); at != std::string::npos; at = joined.find(space, at)) {
      if (at + space.size() + 3 > joined.size() || value_of_digits(joined.substr(at + space.size(), 3)) < 0)
        return false;
      joined.erase(at, space.size());
    }
    if (joined.size() < cell.size()) return is_number(joined);
  }
  return false;
}

std::optional<long double> parse_number(std::string_view cell, DecimalMark mark) {
  if (cell.starts_with('+')) cell.remove_prefix(1);
  if (const std::optional<double> simple = parse_simple_fraction(cell, mark)) return *simple;
  if (const auto whole = parse_whole_text<int64_t>(cell)) return whole;
  std::string with_point;
  if (mark == DecimalMark::Comma) {
    if (cell.find('.') != std::string_view::npos) return std::nullopt;
    with_point = cell;
    std::ranges::replace(with_point, ',', '.');
    cell = with_point;
  }
  // Reading a long double is slow, and only needed when a double would lose digits.

  return cell.size() <= digits_of_double ? parse_whole_text<double>(cell) : parse_whole_text<long double>(cell);
}

bool could_be_grouped(std::string_view cell, DecimalMark mark) {
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const size_t at = cell.find(static_cast<char>(mark));
  return at >= 1 && at <= 3 && cell.size() == at + 4 && cell.front() != '0' &&
         cell.find_first_of("eE") == std::string_view::npos;
}

}  // namespace headway::data
