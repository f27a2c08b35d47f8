#include "runtime/report/document.hpp"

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
      {"Workloads", "Devices", "Storage", "Findings", "Scenarios", "Sweep", "Fit", "Answers", "Method", "Data"});
  return titles[static_cast<size_t>(topic)];
}

std::string as_text(const Section& section) {
  std::string text;
  for (const auto& block : section.blocks) {
    text += std::visit(Overloaded{[](const Paragraph& each) { return format_paragraph(each.label, each.text); },
                                  [](const Table& table) { return format_table(table.rows); },
                                  [&](const html::Chart& chart) { return (text.empty() ? "" : "\n") + plot(chart); }},
                       block);
  }
  return text;
}

std::string as_text(const Document& document) {
  std::string text = format_paragraph("", document.title + (document.subtitle.empty() ? "" : ": ") + document.subtitle);
  for (const Section& section : document.sections) text += "\n" + as_text(section);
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
