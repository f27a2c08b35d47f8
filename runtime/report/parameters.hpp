#pragma once

#include <string>

#include "runtime/graph/graph.hpp"

namespace headway::report {

/// Null if there is none.
const graph::Parameter* parameter_named(const graph::Graph& graph, std::string_view name);
/// Whether the model writes it as a percentage.
bool is_share(const graph::Parameter& parameter);
std::string format_value(const graph::Parameter& parameter, int digits = 6);

}  // namespace headway::report
