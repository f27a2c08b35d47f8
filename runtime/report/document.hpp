// A report as sections of tables, paragraphs and charts, in plain text that each format escapes.
#pragma once

#include <variant>

#include "runtime/report/html/chart.hpp"
#include "runtime/report/layout.hpp"

namespace headway::report {

struct Table {
  std::vector<Row> rows;
  size_t header_rows = 1;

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

enum class Topic : uint8_t { Workloads, Devices, Storage, Findings, Scenarios, Sweep, Fit, Answers, Method, Data };

struct Section {
  Topic topic;
  std::vector<std::variant<Table, Paragraph, html::Chart>> blocks{};

  std::string_view title() const;
  void say(std::string text, std::string label = "", Tone tone = Tone::Neutral) {
    blocks.emplace_back(Paragraph{std::move(text), std::move(label), tone});
  }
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
