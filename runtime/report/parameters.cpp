#include "runtime/report/parameters.hpp"

#include <algorithm>

#include "runtime/base/text.hpp"

namespace headway::report {

const graph::Parameter* parameter_named(const graph::Graph& graph, std::string_view name) {
  const auto found = std::ranges::find(graph.parameters, name, &graph::Parameter::name);
  return found == graph.parameters.end() ? nullptr : &*found;
}

graph::Parameter parameter_or_blank(const graph::Graph& graph, const std::string& name) {
  const graph::Parameter* const found = parameter_named(graph, name);
  return found != nullptr ? *found : graph::Parameter{name, {}, {}, ""};
}

bool is_share(const graph::Parameter& parameter) {
  return parameter.text.ends_with('%') && parameter.dimension == dimensions::none;
}

std::string format_value(const graph::Parameter& parameter, int digits) {
  if (!parameter.value) return abbreviated(parameter.text, 40);
  return is_share(parameter) ? format_percent(*parameter.value, digits)
                             : format_quantity(*parameter.value, parameter.dimension, digits);
}

}  // namespace headway::report
