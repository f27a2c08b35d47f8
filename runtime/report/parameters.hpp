#pragma once

#include <string>

#include "runtime/graph/graph.hpp"

namespace headway::report {

/// Null if there is none.
const graph::Parameter* parameter_named(const graph::Graph& graph, std::string_view name);
/// With only its name if there is none.
graph::Parameter parameter_or_blank(const graph::Graph& graph, const std::string& name);
/// Whether the model writes it as a percentage.
bool is_share(const graph::Parameter& parameter);
std::string format_value(const graph::Parameter& parameter, int digits = 6);

}  // namespace headway::report
