// What a request carries. Each field is a row of the model's table, and the built-in ones are its first rows.
#pragma once

#include "compiler/check/types.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::check {

using FieldId = Id<struct FieldTag>;

struct Field {
  std::string name;
  Type type;
  std::string_view help{};
  /// Says which values are allowed.
  graph::Role role = graph::Role::Number;
  /// Without it, a request lacks the field until its workload or a step sets it.
  std::optional<double> initial{};
  /// Otherwise only devices read it, and expressions cannot.
  bool is_variable = true;
};

using Fields = IdVector<FieldId, Field>;

namespace fields {
constexpr FieldId size{0}, key{1}, offset{2}, op{3}, priority{4};
}

const Fields& built_in_fields();
inline bool is_built_in(FieldId field) { return field.index < built_in_fields().size(); }

/// The field that this part of a trace record fills.
constexpr FieldId field_of(graph::Attribute attribute) { return FieldId(static_cast<size_t>(attribute)); }
constexpr Variable variable_of(FieldId field) { return static_cast<Variable>(field.index); }
constexpr FieldId field_of(Variable variable) { return FieldId(static_cast<size_t>(variable)); }

}  // namespace headway::check
