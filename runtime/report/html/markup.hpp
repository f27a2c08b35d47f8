// The pieces that a page is made of. Arguments called `markup` are HTML already; all others are plain text.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace headway::report::html {

/// Each as markup.
using Figures = std::vector<std::string>;

/// Safe in an element and in a quoted attribute.
std::string escaped(std::string_view text);
/// The same, but with its line breaks.
std::string escaped_lines(std::string_view text);

std::string figure(std::string_view title, std::string_view markup, std::string_view legend_markup);
/// For a legend: a patch in the colour of a class of the style sheet, and what it means.
std::string swatch(std::string_view style, std::string_view meaning);
std::string remark(std::string_view text);

/// Closed until the reader opens it. Empty if the markup is.
std::string folded(std::string_view summary, std::string_view markup);
/// As many side by side as fit. All but the first few are folded.
std::string grid_of(const Figures& figures);
/// The rows are `tr` elements. Of many, all but the first few are folded.
std::string table_of(std::string_view head_markup, const std::vector<std::string>& rows, size_t unfolded = 12);

}  // namespace headway::report::html
