#include "runtime/base/text.hpp"

#include <algorithm>
#include <array>

namespace headway {
namespace {

constexpr char32_t replacement_character = 0xFFFD;

char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u32string_view from_0x80 = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  return byte >= 0x80 && byte < 0xA0 ? from_0x80[byte - 0x80] : byte;
}

bool is_utf8(std::string_view text) {
  if (std::ranges::all_of(text, [](char byte) { return static_cast<unsigned char>(byte) < 0x80; })) return true;
  while (!text.empty()) {
    if (!take_code_point(text)) return false;
  }
  return true;
}

bool is_control(char32_t c) {
  const bool changes_direction = (c >= 0x202A && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
  return c < 0x20 || (c >= 0x7F && c < 0xA0) || changes_direction;
}

bool is_wide(char32_t c) {
  return (c >= 0x2E80 && c <= 0xA4CF) || (c >= 0xAC00 && c <= 0xD7A3) || (c >= 0xFF00 && c <= 0xFF60) ||
         (c >= 0x1F300 && c <= 0x1FAFF);
}

char lower(char letter) { return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter; }

/// Insertions, deletions, substitutions and swaps of neighbours; case is free.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::vector<size_t>> cost(from.size() + 1, std::vector<size_t>(to.size() + 1));
  for (size_t i = 0; i <= from.size(); ++i) {
    for (size_t j = 0; j <= to.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      const size_t change = lower(from[i - 1]) == lower(to[j - 1]) ? 0 : 1;
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

}  // namespace

std::optional<char32_t> take_code_point(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (lead < 0x80) return lead;
  if (lead < 0xC2 || lead > 0xF4) return std::nullopt;
  const size_t more = lead < 0xE0 ? 1 : (lead < 0xF0 ? 2 : 3);
  if (text.size() < more || !std::ranges::all_of(text.substr(0, more), continues_code_point)) return std::nullopt;
  char32_t value = lead & (0x3FU >> more);
  for (const char byte : text.substr(0, more)) value = (value << 6U) | (static_cast<unsigned char>(byte) & 0x3FU);
  constexpr std::array<char32_t, 4> smallest{0, 0x80, 0x800, 0x10000};
  if (value < smallest[more] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF)) return std::nullopt;
  text.remove_prefix(more);
  return value;
}

void append_utf8(std::string& text, char32_t code_point) {
  if (code_point < 0x80) {
    text += static_cast<char>(code_point);
    return;
  }
  const unsigned more = code_point < 0x800 ? 1 : (code_point < 0x10000 ? 2 : 3);
  text += static_cast<char>((0xFF80U >> more) | (code_point >> (6 * more)));
  for (unsigned left = more; left > 0; --left) {
    text += static_cast<char>(0x80U | ((code_point >> (6 * (left - 1))) & 0x3FU));
  }
}

void repair_encoding(std::string& text) {
  if (is_utf8(text)) return;
  std::string converted;
  for (const char byte : text) append_utf8(converted, from_windows_1252(static_cast<unsigned char>(byte)));
  text = std::move(converted);
}

size_t count_code_points(std::string_view text) {
  return text.size() - static_cast<size_t>(std::ranges::count_if(text, continues_code_point));
}

size_t display_width(std::string_view text) {
  size_t width = 0;
  while (!text.empty()) width += is_wide(take_code_point(text).value_or(replacement_character)) ? 2 : 1;
  return width;
}

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const char32_t code_point = take_code_point(text).value_or(replacement_character);
    if (code_point == '\t') {
      shown += ' ';
    } else {
      append_utf8(shown, is_control(code_point) ? replacement_character : code_point);
    }
  }
  return shown;
}

std::string abbreviated(std::string_view text, size_t length) {
  std::string shown;
  for (size_t count = 0; !text.empty() && count < length; ++count) {
    const char32_t code_point = take_code_point(text).value_or(replacement_character);
    append_utf8(shown, code_point == '\n' ? U' ' : code_point);
  }
  return text.empty() ? shown : shown + "…";
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\u00A0";
  const auto blank = [](char letter) { return letter == ' ' || letter == '\t'; };
  while (!text.empty() && (blank(text.front()) || text.starts_with(no_break_space))) {
    text.remove_prefix(blank(text.front()) ? 1 : no_break_space.size());
  }
  while (!text.empty() && (blank(text.back()) || text.ends_with(no_break_space))) {
    text.remove_suffix(blank(text.back()) ? 1 : no_break_space.size());
  }
  return text;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
  return std::ranges::equal(left, right, {}, lower, lower);
}

std::string join_words(const std::vector<std::string>& words, std::string_view conjunction) {
  std::string joined;
  for (size_t i = 0; i < words.size(); ++i) {
    if (i > 0) joined += i + 1 == words.size() ? " " + std::string(conjunction) + " " : ", ";
    joined += words[i];
  }
  return joined;
}

std::optional<std::string> closest_word(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr size_t longest_compared = 64;
  if (word.size() > longest_compared) return std::nullopt;
  std::optional<std::string> best;
  size_t best_distance = ((word.size() + 1) / 3) + 1;
  for (const std::string& candidate : candidates) {
    if (candidate.size() > longest_compared || candidate == word) continue;
    const size_t distance = edit_distance(word, candidate);
    if (distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

}  // namespace headway
