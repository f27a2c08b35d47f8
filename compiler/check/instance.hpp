#pragma once

#include <map>
#include <vector>

#include "compiler/check/expressions.hpp"

namespace headway::check {

/// A device's own body, then those of the types that it builds on, down to a built-in kind.
struct Lineage {
  const devices::KindSpec* kind;
  std::vector<const syntax::Body*> bodies;

  /// The declaration of a property that one of the types adds.
  const syntax::Property* find_parameter(std::string_view name) const;
  /// The kind's properties and the added ones.
  std::vector<std::string> names() const;
  bool broken() const;
};

/// Gives nothing if the type is unknown or builds on itself.
std::optional<Lineage> trace_lineage(Context& context, const syntax::Name& type, const syntax::Body& body);

/// Checks the properties of one device. A visit that overrides a type's parameters gets an instance of its own.
Properties instantiate(Context& context, ExpressionChecker& expressions, const Lineage& lineage,
                       const std::map<std::string, TermId>& overrides = {});

void require_properties(Context& context, const Lineage& lineage, const PropertyTable& required,
                        const Properties& properties, const syntax::Name& owner);

/// Reports properties that are set twice in the body, or are not among the names.
void check_property_names(Context& context, const syntax::Body& body, const std::vector<std::string>& names,
                          std::string_view owner);

}  // namespace headway::check
