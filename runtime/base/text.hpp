// UTF-8 text: decoding, measuring, and making it safe to show.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace headway {

constexpr bool continues_code_point(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

/// Removes the first code point from the text. Invalid UTF-8 costs one byte and gives nothing.
std::optional<char32_t> take_code_point(std::string_view& text);
void append_utf8(std::string& text, char32_t code_point);

/// Leaves valid UTF-8 alone, and reads anything else as Windows-1252.
void repair_encoding(std::string& text);

size_t count_code_points(std::string_view text);
/// Terminal columns, counting East Asian wide characters as two.
size_t display_width(std::string_view text);
/// Replaces whatever a terminal would obey instead of show, one column for one.
std::string printable(std::string_view text);
/// On one line and at most this many code points long, with an ellipsis where it was cut.
std::string abbreviated(std::string_view text, size_t length = 60);

std::string_view trimmed(std::string_view text);
bool equal_ignoring_case(std::string_view left, std::string_view right);

/// "a", "a or b", "a, b or c".
std::string join_words(const std::vector<std::string>& words, std::string_view conjunction);
/// The candidate that the word is most likely a misspelling of.
std::optional<std::string> closest_word(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace headway
