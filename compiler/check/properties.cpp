#include "compiler/check/properties.hpp"

#include <algorithm>

namespace headway::check {

PropertyTable request_properties() {
  const Fields& fields = built_in_fields();
  PropertyTable table;
  for (const FieldId id : fields.ids()) {
    table.push_back({fields[id].name, fields[id].type, fields[id].help, request_variables, {}, false, id});
    if (id != fields::op) continue;
    table.push_back({"writes", types::plain, "the share of writes, or the condition for one (default 0)",
                     request_variables, types::condition, false, id});
  }
  return table;
}

PropertyTable workload_properties() {
  PropertyTable table{load::arrivals, load::users, load::think, load::at_once};
  for (PropertySpec spec : request_properties()) {
    // A new request has no earlier value for a property to build on.
    spec.variables = spec.variables - Variables{variable_of(*spec.field)};
    table.push_back(spec);
  }
  return table;
}

const PropertySpec* find_property(const PropertyTable& table, std::string_view name) {
  const auto found = std::ranges::find(table, name, &PropertySpec::name);
  return found == table.end() ? nullptr : &*found;
}

std::vector<std::string> property_names(const PropertyTable& table) {
  std::vector<std::string> names;
  for (const PropertySpec& spec : table) names.emplace_back(spec.name);
  return names;
}

}  // namespace headway::check
