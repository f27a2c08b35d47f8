// The trace formats that have names: their columns, and what those mean.
#pragma once

#include <string_view>
#include <vector>

#include "runtime/graph/graph.hpp"

namespace headway::data {

/// A column and its unit, in seconds or bytes.
struct Measure {
  std::string_view column{};
  double unit = 1;
};

/// A format's `op` column says whether a request writes, and its `device` column where it goes.
struct FormatSpec {
  graph::DataFormat format;
  std::string_view name;
  std::vector<std::string> columns;
  /// Without one, requests have no times.
  Measure time;
  /// They are added up.
  std::vector<Measure> sizes;
  /// Without one, there may be a `key` column.
  Measure offset{};

  bool has(std::string_view column) const { return std::ranges::find(columns, column) != columns.end(); }
};

const std::vector<FormatSpec>& formats();
/// The format must not be Table.
const FormatSpec& spec_of(graph::DataFormat format);

/// Whether its sizes are those of the values in a key-value store, which writes replace.
bool has_values(const graph::Trace& trace);

}  // namespace headway::data
