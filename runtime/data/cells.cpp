#include "runtime/data/cells.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include <utility>
#include "runtime/base/text.hpp"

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

}  // namespace

bool split_cells(std::string_view line, Delimiter delimiter, std::vector<std::string_view>& cells) {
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

void split_plain_cells(std::string_view line, Delimiter delimiter, std::vector<std::string_view>& cells) {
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
  for (;; ++at) {
    const char* const start = std::exchange(at, std::find(at, end, static_cast<char>(delimiter)));
    const std::string_view cell(start, at);
    cells.push_back(!cell.empty() && (is_padding(cell.front()) || is_padding(cell.back())) ? trimmed(cell) : cell);
    if (at == end) return;
  }
}

bool is_blank(std::string_view line) {
  return line.empty() || (!is_digit(line.front()) && line.find_first_not_of(" \t,;|\"\x1A") == std::string_view::npos);
}

bool is_comment(std::string_view line) { return line.starts_with("# ") || line == "#"; }

bool is_number(std::string_view cell) {
  return parse_number(cell, DecimalMark::Point) || parse_number(cell, DecimalMark::Comma);
}

std::optional<long double> parse_number(std::string_view cell, DecimalMark mark) {
  if (cell.starts_with('+')) cell.remove_prefix(1);
  if (const auto whole = parse_whole_text<int64_t>(cell)) return whole;
  std::string with_point;
  if (mark == DecimalMark::Comma) {
    if (cell.find('.') != std::string_view::npos) return std::nullopt;
    with_point = cell;
    std::ranges::replace(with_point, ',', '.');
    cell = with_point;
  }
  // Reading a long double is slow, and only needed when a double would lose digits.
  constexpr size_t digits_of_double = 15;
  return cell.size() <= digits_of_double ? parse_whole_text<double>(cell) : parse_whole_text<long double>(cell);
}

bool could_be_grouped(std::string_view cell, DecimalMark mark) {
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const size_t at = cell.find(static_cast<char>(mark));
  return at >= 1 && at <= 3 && cell.size() == at + 4 && cell.front() != '0' &&
         cell.find_first_of("eE") == std::string_view::npos;
}

}  // namespace headway::data
