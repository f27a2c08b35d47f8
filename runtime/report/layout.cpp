#include "runtime/report/layout.hpp"

#include <algorithm>

#include "runtime/base/text.hpp"

namespace headway::report {

std::string format_table(const std::vector<Row>& rows) {
  constexpr size_t gap = 2;
  std::vector<size_t> widths;
  for (const Row& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  }
  std::string table;
  for (const Row& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      if (widths[i] > 0) line += printable(row[i]) + std::string(widths[i] + gap - display_width(row[i]), ' ');
    }
    table += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return table;
}

std::string format_paragraph(std::string_view label, std::string_view text) {
  constexpr size_t width = 100;
  const size_t indent = display_width(label);
  std::string paragraph = printable(label);
  size_t column = indent;
  while (!text.empty()) {
    // A number stays with its unit.
    size_t end = text.find(' ');
    if (end != std::string_view::npos && end > 0 && text[end - 1] >= '0' && text[end - 1] <= '9')
      end = text.find(' ', end + 1);
    const std::string word = printable(text.substr(0, end));
    text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
    if (column > indent && column + 1 + display_width(word) > width) {
      paragraph += "\n" + std::string(indent, ' ');
      column = indent;
    }
    const std::string spaced = column > indent ? " " + word : word;
    paragraph += spaced;
    column += display_width(spaced);
  }
  return paragraph + "\n";
}

}  // namespace headway::report
