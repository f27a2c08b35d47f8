// Tables and paragraphs for a terminal. Whatever passes through here is made printable.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace headway::report {

using Row = std::vector<std::string>;

/// Left-aligned columns. A column in which every cell is empty takes no room.
std::string format_table(const std::vector<Row>& rows);

/// Wrapped to fit a terminal, with the lines after the first indented as far as the label reaches.
std::string format_paragraph(std::string_view label, std::string_view text);

}  // namespace headway::report
