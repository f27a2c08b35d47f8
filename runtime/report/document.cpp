#include "runtime/report/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/terminal_plot.hpp"

namespace headway::report {
namespace {

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (std::string_view("\\`*_[]<>|~&#$").find(letter) != std::string_view::npos) result += '\\';
    result += letter;
  }
  return result;
}

std::string text_of(Table table) {
  const size_t rows = table.rows.size() - table.header_rows;
  if (rows <= table.most_lines.value_or(rows) + 1) return format_table(table.rows);
  table.rows.resize(table.header_rows + *table.most_lines);
  return format_table(table.rows) +
         fmt::format("and {} more rows; --format md or html has them all\n", format_count(rows - *table.most_lines));
}

std::string markdown_of(const Table& table) {
  std::string text;
  for (const Row& row : table.regular().rows) {
    const bool is_header = text.empty();
    for (const std::string& cell : row) text += "| " + escaped(cell) + " ";
    text += "|\n";
    for (size_t i = 0; is_header && i < row.size(); ++i) text += i + 1 < row.size() ? "|---" : "|---|\n";
  }
  return text;
}

}  // namespace

Table Table::regular() const {
  Table result{std::vector<Row>(rows.size() + 1 - header_rows)};
  std::string group;
  for (size_t column = 0; column < std::ranges::max(rows, {}, &Row::size).size(); ++column) {
    const auto cell = [&](const Row& row) { return column < row.size() ? row[column] : ""; };
    if (std::ranges::all_of(rows, [&](const Row& row) { return cell(row).empty(); })) continue;
    if (header_rows == 1 || !cell(rows[0]).empty()) group = cell(rows[0]);
    result.rows[0].push_back(header_rows == 1 || cell(rows[1]).empty() ? group : group + ", " + cell(rows[1]));
    for (size_t i = header_rows; i < rows.size(); ++i) result.rows[i + 1 - header_rows].push_back(cell(rows[i]));
  }
  return result;
}

std::string_view Section::title() const {
  constexpr auto titles = std::to_array<std::string_view>(
      {"Answers", "Overview", "Fit", "Notes", "Where the time goes", "What to change", "Workloads", "Metrics", "Paths",
       "Devices", "Storage", "The two engines", "Scenarios", "Sweep", "Method", "Data"});
  return titles[static_cast<size_t>(topic)];
}

void Section::state(std::string_view heading, std::string text, Tone tone) {
  say(std::move(text), fmt::format("{:<12}", fmt::format("{}:", heading)), tone);
}

std::string as_text(const Section& section) {
  std::string text;
  for (const auto& block : section.blocks) {
    text += std::visit(
        Overloaded{[](const Paragraph& each) { return format_paragraph(each.label, each.text); },
                   [&](const Table& table) {
                     return (text.empty() || section.topic == Topic::Fit || section.topic == Topic::Data ? "" : "\n") +
                            text_of(table);
                   },
                   [&](const html::Chart& chart) { return (text.empty() ? "" : "\n") + plot(chart); }},
        block);
  }
  return text;
}

std::string as_text(const Document& document) {
  std::string text = format_paragraph("", document.title + (document.subtitle.empty() ? "" : ": ") + document.subtitle);
  Topic last = Topic::Data;
  for (const Section& section : document.sections) {
    // The overview goes on where the answers end.
    text += (last == Topic::Answers && section.topic == Topic::Overview ? "" : "\n") + as_text(section);
    last = section.topic;
  }
  return text;
}

std::string as_markdown(const Document& document) {
  std::string text = "# " + escaped(document.title) + "\n";
  if (!document.subtitle.empty()) text += "\n" + escaped(document.subtitle) + "\n";
  for (const Section& section : document.sections) {
    if (section.topic != Topic::Data) text += "\n## " + std::string(section.title()) + "\n";
    for (const auto& block : section.blocks) {
      if (const auto* paragraph = std::get_if<Paragraph>(&block)) {
        const std::string label = escaped(trimmed(paragraph->label));
        text += "\n" + (label.empty() ? "" : "**" + label + "** ") + escaped(paragraph->text) + "\n";
      } else if (const auto* chart = std::get_if<html::Chart>(&block)) {
        text += "\n```text\n" + plot(*chart) + "```\n";
      } else {
        text += "\n" + markdown_of(std::get<Table>(block));
      }
    }
  }
  return text;
}

}  // namespace headway::report
