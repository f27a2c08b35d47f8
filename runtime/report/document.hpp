// A report as sections of tables, paragraphs and charts, in plain text that each format escapes.
#pragma once

#include <variant>

#include "runtime/report/html/chart.hpp"
#include "runtime/report/layout.hpp"

namespace headway::report {

struct Table {
  std::vector<Row> rows;
  size_t header_rows = 1;
  /// A terminal leaves out the rows beyond these, and says so. The other formats have them all.
  std::optional<size_t> most_lines{};

  /// With one header row, rows of equal length, and no empty column.
  Table regular() const;
};

enum class Tone : uint8_t { Neutral, Good, Bad };

struct Paragraph {
  std::string text;
  /// Stands before it, padded as for a terminal.
  std::string label{};
  Tone tone = Tone::Neutral;
};

enum class Topic : uint8_t {
  Answers,
  Overview,
  Fit,
  Notes,
  Causes,
  Experiments,
  Workloads,
  Metrics,
  Paths,
  Devices,
  Storage,
  Engines,
  Scenarios,
  Sweep,
  Method,
  Data
};

struct Section {
  Topic topic;
  std::vector<std::variant<Table, Paragraph, html::Chart>> blocks{};

  std::string_view title() const;
  void say(std::string text, std::string label = "", Tone tone = Tone::Neutral) {
    blocks.emplace_back(Paragraph{std::move(text), std::move(label), tone});
  }
  /// Under a one-word heading. In a terminal, such paragraphs line up.
  void state(std::string_view heading, std::string text, Tone tone = Tone::Neutral);
};

struct Document {
  std::string title;
  /// The values of the parameters.
  std::string subtitle;
  std::vector<Section> sections{};
};

std::string as_text(const Section& section);
std::string as_text(const Document& document);
std::string as_markdown(const Document& document);

}  // namespace headway::report
