// A property is declared once, for checking, lowering and help. Those of devices are in compiler/devices.
#pragma once

#include <string_view>
#include <vector>

#include "compiler/check/fields.hpp"
#include "compiler/check/functions.hpp"

namespace headway::check {

struct PropertySpec {
  std::string_view name;
  Type type;
  std::string_view help;
  /// What its value may depend on.
  Variables variables{};
  /// A second type that it takes.
  std::optional<Type> alternative{};
  /// Earlier releases lacked it, so a model may have a `param` of its name that means something else.
  bool is_recent = false;
  /// The field of the request that it sets.
  std::optional<FieldId> field{};

  bool is_per_visit() const { return variables.has(Variable::VisitArgument); }
};

using PropertyTable = std::vector<PropertySpec>;

/// What a property may depend on if each visit works it out anew.
constexpr Variables per_visit = request_variables | Variables{Variable::VisitArgument, Variable::Count, Variable::Sum};

/// Every kind of device has it.
constexpr PropertySpec active{"active",  types::plain, "of a group: any() and all() use the first so many members",
                              of_levels, {},           true};

namespace load {
constexpr PropertySpec arrivals{"arrivals", types::arrivals, "open load: poisson(), mmpp(), every(), at() or trace()"};
constexpr PropertySpec users{"users", types::plain, "closed load: each user waits for one request before the next"};
constexpr PropertySpec think{
    "think", types::time, "a user's pause between requests (default 0)", {Variable::State, Variable::Live}};
constexpr PropertySpec at_once{"at_once", types::plain, "the requests that each arrival brings (default 1)"};
}  // namespace load

/// What `with` and a visit's arguments can give a request, besides the model's own variables.
PropertyTable request_properties();
PropertyTable workload_properties();

const PropertySpec* find_property(const PropertyTable& table, std::string_view name);
std::vector<std::string> property_names(const PropertyTable& table);

}  // namespace headway::check
