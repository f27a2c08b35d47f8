#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "compiler/syntax/diagnostics.hpp"
#include "runtime/base/text.hpp"

namespace headway {
namespace {

enum class Style : uint8_t { Bold = 1, Error = 31, Marker = 32, Warning = 35, Note = 36 };

class Renderer {
 public:
  Renderer(const Sources& sources, Colour colour) : sources_(sources), colour_(colour) {}

  std::string render(const Diagnostic& diagnostic) {
    std::vector<Label> elsewhere = diagnostic.labels;
    const Style style = diagnostic.is_warning() ? Style::Warning : Style::Error;
    const std::string_view severity = diagnostic.is_warning() ? "warning" : "error";
    if (diagnostic.data_place) {
      heading(place(diagnostic.data_place->path, diagnostic.data_place->position), style, severity, diagnostic.message);
    } else if (diagnostic.labels.empty()) {
      heading("headway", style, severity, diagnostic.message);
    } else {
      const Span span = diagnostic.labels.front().span;
      heading(place(span), style, severity, diagnostic.message);
      const auto on_line = [&](const Label& label) { return sources_.line_of(label.span) == sources_.line_of(span); };
      std::vector<Label> here = diagnostic.labels;
      std::erase_if(here, std::not_fn(on_line));
      std::erase_if(elsewhere, on_line);
      excerpt(here);
    }
    if (!diagnostic.hint.empty())
      out_ += fmt::format("      = {} {}\n", paint("help:", Style::Note), printable(diagnostic.hint));
    for (const Label& label : elsewhere) {
      heading(place(label.span), Style::Note, "note", label.text);
      excerpt({{label.span}});
    }
    return out_;
  }

 private:
  std::string paint(std::string_view text, Style style) const {
    return colour_ == Colour::Off ? std::string(text)
                                  : fmt::format("\x1B[1;{}m{}\x1B[0m", static_cast<int>(style), text);
  }

  static std::string place(std::string path, Position position) {
    if (position.line > 0) path += fmt::format(":{}", position.line);
    if (position.column > 0) path += fmt::format(":{}", position.column);
    return path;
  }

  std::string place(Span span) const { return place(sources_.path(span.file), sources_.position(span)); }

  void heading(const std::string& where, Style style, std::string_view severity, const std::string& message) {
    out_ += fmt::format("{} {} {}\n", paint(printable(where) + ":", Style::Bold),
                        paint(std::string(severity) + ":", style), paint(printable(message), Style::Bold));
  }

  /// The part of a long line that is around the caret.
  Span window(Span caret) const {
    constexpr uint32_t reach = 100;
    Span shown = sources_.line_of(caret);
    const std::string_view text = sources_.text(caret.file);
    if (caret.begin - shown.begin > 2 * reach) shown.begin = caret.begin - reach;
    if (shown.end - caret.begin > 2 * reach) shown.end = caret.begin + reach;
    while (shown.begin < text.size() && continues_code_point(text[shown.begin])) ++shown.begin;
    while (shown.end < text.size() && continues_code_point(text[shown.end])) ++shown.end;
    return shown;
  }

  void excerpt(std::vector<Label> labels) {
    const Span caret = labels.front().span;
    const Span shown = window(caret);
    const auto column = [&](uint32_t offset) {
      return display_width(sources_.text({shown.file, shown.begin, std::clamp(offset, shown.begin, shown.end)}));
    };
    std::string marks;
    for (const Label& label : labels) {
      const size_t begin = column(label.span.begin);
      const size_t end = std::max(column(label.span.end), begin + 1);
      marks.resize(std::max(marks.size(), end), ' ');
      marks.replace(begin, end - begin, end - begin, '~');
    }
    marks[column(caret.begin)] = '^';
    std::erase_if(labels, [](const Label& label) { return label.text.empty(); });
    std::ranges::sort(labels, std::greater(), &Label::span);
    size_t next = 0;
    if (!labels.empty() && column(labels.front().span.end) + 1 >= marks.size())
      marks += " " + printable(labels[next++].text);
    out_ += fmt::format("{:>5} | {}\n      | {}\n", sources_.position(caret).line, printable(sources_.text(shown)),
                        paint(marks, Style::Marker));
    for (; next < labels.size(); ++next) {
      out_ += fmt::format("      | {:{}}{}\n", "", column(labels[next].span.begin),
                          paint(printable(labels[next].text), Style::Marker));
    }
  }

  const Sources& sources_;
  Colour colour_;
  std::string out_;
};

}  // namespace

std::string render(const Diagnostics& diagnostics, const Sources& sources, Colour colour) {
  std::vector<std::pair<Span, size_t>> order;
  for (const Diagnostic& diagnostic : diagnostics.all()) {
    order.emplace_back(diagnostic.labels.empty() ? Span{} : diagnostic.labels.front().span, order.size());
  }
  std::ranges::sort(order);
  std::string text;
  for (const auto& [span, index] : order) text += Renderer(sources, colour).render(diagnostics.all()[index]);
  if (diagnostics.truncated()) text += "headway: more diagnostics are not shown\n";
  return text;
}

}  // namespace headway
