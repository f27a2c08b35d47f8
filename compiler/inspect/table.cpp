#include <fmt/core.h>

#include <algorithm>

#include "compiler/inspect/kinds.hpp"
#include "runtime/data/table_reader.hpp"

namespace headway::inspect {

Description describe_table(const std::string& path, const Preview& preview) {
  constexpr size_t most_columns = 50;
  graph::DataFile file{path};
  std::vector<std::string> names;
  for (uint32_t i = 0; i < preview.rows.front().size() && names.size() < most_columns; ++i) {
    const auto numbers =
        std::ranges::count_if(preview.rows, [&](const auto& row) { return i < row.size() && data::is_number(row[i]); });
    if (2 * numbers <= std::ssize(preview.rows)) continue;
    file.want({i + 1});
    const bool is_named = preview.header.size() == preview.rows.front().size() && !preview.header[i].empty();
    names.push_back(is_named ? preview.header[i] : fmt::format("column {}", i + 1));
  }
  std::vector<data::Observations> columns(names.size());
  uint64_t rows = 0;
  for (data::TableReader table(file); table.next(); ++rows) {
    for (uint32_t i = 0; i < columns.size(); ++i) columns[i].add(static_cast<double>(table.value(i)));
  }
  Description description{
      "table", {path, fmt::format("a table of {} rows", format_count(rows))}, {{"rows", static_cast<double>(rows)}}};
  description.why_no_model =
      "no column of this table looks like a time or a key; name them, as in --columns 'time = column(1) * 1 ms'";
  report::Table table{{{"Measured", "Mean", "Least", "Most", "scv"}}};
  for (size_t i = 0; i < columns.size(); ++i) {
    const data::Observations& values = columns[i];
    table.rows.push_back({names[i], format_number(values.mean(), 4), format_number(values.least(), 4),
                          format_number(values.most(), 4), format_number(values.scv())});
    description.figures.push_back({names[i] + ".mean", values.mean()});
  }
  if (!columns.empty()) description.add_section().blocks.emplace_back(table);
  for (size_t i = 0; i < columns.size(); ++i)
    description.add_distributions(names[i] + ", fitted", columns[i], dimensions::none);
  description.add_section().say(
      "empirical() draws from a column, and 'fit' matches a model to the rows. If this is a trace, name its "
      "columns, as in --columns 'time = column(1) * 1 ms'.");
  return description;
}

}  // namespace headway::inspect
