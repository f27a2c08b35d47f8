#include "runtime/report/html/markup.hpp"

#include <fmt/core.h>

#include <span>

#include "runtime/base/quantity.hpp"
#include "runtime/base/text.hpp"

namespace headway::report::html {
namespace {

std::string joined(std::span<const std::string> parts) {
  std::string markup;
  for (const std::string& part : parts) markup += part;
  return markup;
}

/// A fold is not worth a click for a few more.
size_t count_unfolded(size_t count, size_t most) { return 2 * count <= 3 * most ? count : most; }

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (std::string_view("<>&\"'").find(letter) == std::string_view::npos) {
      result += letter;
    } else {
      result += fmt::format("&#{};", static_cast<int>(letter));
    }
  }
  return result;
}

std::string escaped_lines(std::string_view text) {
  std::string markup;
  for (size_t end = text.find('\n'); end != std::string_view::npos; end = text.find('\n')) {
    markup += escaped(text.substr(0, end)) + "\n";
    text.remove_prefix(end + 1);
  }
  return markup + escaped(text);
}

std::string figure(std::string_view title, std::string_view markup, std::string_view legend_markup) {
  return fmt::format("<figure><figcaption>{}</figcaption>{}<div class=\"legend\">{}</div></figure>\n", escaped(title),
                     markup, legend_markup);
}

std::string swatch(std::string_view style, std::string_view meaning) {
  return fmt::format(R"(<span><i class="{}"></i>{}</span>)", style, escaped(meaning));
}

std::string remark(std::string_view text) { return fmt::format(R"(<span class="soft">{}</span>)", escaped(text)); }

std::string folded(std::string_view summary, std::string_view markup) {
  if (markup.empty()) return "";
  return fmt::format("<details class=\"fold\"><summary>{}</summary>{}</details>\n", escaped(summary), markup);
}

std::string grid_of(const Figures& figures) {
  const auto grid = [](std::span<const std::string> some) {
    return some.empty() ? "" : R"(<div class="figures">)" + joined(some) + "</div>\n";
  };
  const size_t shown = count_unfolded(figures.size(), 6);
  return grid(std::span(figures).first(shown)) +
         folded(format_count(figures.size() - shown) + " more figures", grid(std::span(figures).subspan(shown)));
}

std::string table_of(std::string_view head_markup, const std::vector<std::string>& rows, size_t unfolded) {
  const size_t shown = count_unfolded(rows.size(), unfolded);
  // The rows stay in one table, so that their columns line up. The style sheet hides them while the fold is closed.
  const std::string more = joined(std::span(rows).subspan(shown));
  return fmt::format(
      R"(<div class="table"><div class="scroll"><table><thead>{}</thead><tbody>{}</tbody>{}</table></div>{}</div>)"
      "\n",
      head_markup, joined(std::span(rows).first(shown)),
      more.empty() ? "" : R"(<tbody class="more">)" + more + "</tbody>",
      folded(format_count(rows.size() - shown) + " more rows", more.empty() ? "" : " "));
}

}  // namespace headway::report::html
