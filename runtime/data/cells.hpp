// One line of a delimited table: its cells, and the numbers in them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace headway::data {

using Cells = std::vector<std::string_view>;

enum class Delimiter : char { Tab = '\t', Semicolon = ';', Bar = '|', Comma = ',', Spaces = ' ', None = '\n' };
enum class DecimalMark : char { Point = '.', Comma = ',' };

constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
constexpr bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Cells come without padding or enclosing quotes, as views into the line. False if a quote is left open.
bool split_cells(std::string_view line, Delimiter delimiter, Cells& cells);

/// The same, but faster, for a line of ASCII with no quote.
void split_plain_cells(std::string_view line, Delimiter delimiter, Cells& cells);
Cells words_of(std::string_view line);

/// Whether the line has nothing but what a spreadsheet saves for an empty row, or its "sep=;".
bool is_blank(std::string_view line);
bool is_comment(std::string_view line);

/// A finite number and nothing else. Long doubles keep all the digits of a 64-bit time stamp.
std::optional<long double> parse_number(std::string_view cell, DecimalMark mark);

/// With either decimal mark.
bool is_number(std::string_view cell);

/// Whether it is a number but for spaces or apostrophes between its thousands. It counts as one where a file's layout
/// is worked out, so that reading it then reports the cell.
bool is_spaced_number(std::string_view cell);

/// Whether the mark in a cell such as "1,234" could just as well separate thousands.
bool could_be_grouped(std::string_view cell, DecimalMark mark);

}  // namespace headway::data
