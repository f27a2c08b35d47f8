#pragma once

#include <array>

namespace headway::data {

struct TraceRecord {
  /// Since the first record.
  double time;
  /// Size, key, offset and op, as in graph::Attribute.
  std::array<double, 4> fields;
};

}  // namespace headway::data
