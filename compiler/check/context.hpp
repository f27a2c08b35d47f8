#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <variant>

#include "compiler/check/model.hpp"
#include "compiler/check/names.hpp"

namespace headway::check {

/// What a name in a route can stand for.
using Place = std::variant<DeviceId, WorkloadId, PathId>;

/// A new value for a parameter. A number is in base units, and has the parameter's dimension.
struct Change {
  syntax::Name name;
  std::variant<syntax::ExprId, double> value;
};

/// No more errors would be shown, and looking for similar names takes time.
struct TooManyErrors : std::exception {};

/// What the parts of the checker share.
struct Context {
  Context(const syntax::Tree& syntax, const Sources& files, Diagnostics& problems);

  /// Adds a row to the model's fields, and the variable that reads it.
  FieldId declare(const Field& field);
  const VariableSpec& spec_of(Variable variable) const;
  /// Among the built-in ones.
  const VariableSpec* find_variable(std::string_view name) const;
  bool is_in_library(const syntax::Name& name) const {
    return sources.origin(name.span.file) == Origin::StandardLibrary;
  }

  /// Fills in what the term inherits from its operands.
  TermId add(Term term);
  TermId broken(Span span) { return add({.span = span}); }
  /// Reports the problem, and gives the broken term that stands in its place.
  TermId reject(Problem problem, Span span, std::string message, std::string advice = "");
  const Type& type(TermId term) const { return model.terms[term].type; }
  Span span(TermId term) const { return model.terms[term].span; }
  bool is_broken(TermId term) const { return type(term).sort == Sort::Broken; }
  bool any_broken(std::span<const TermId> terms) const {
    return std::ranges::any_of(terms, [this](TermId term) { return is_broken(term); });
  }
  /// The term behind any number of names.
  const Term& definition(TermId term) const;
  bool is_column(TermId term) const {
    return definition(term).kind == TermKind::Call && definition(term).function == Function::Column;
  }

  /// Keeps quiet if the name may be in a declaration that did not parse.
  void report_unknown(const syntax::Name& name, std::string_view what, const std::vector<std::string>& candidates,
                      std::string advice = "");

  const syntax::Tree& tree;
  const Sources& sources;
  Diagnostics& diagnostics;
  /// In the order in which they apply.
  std::vector<Change> changes;
  size_t unknown_names = 0;
  Model model;
  std::vector<VariableSpec> variables;
  Names<const syntax::ValueDeclaration*> values;
  Names<const syntax::DeviceDeclaration*> types;
  Names<Place> places;
  /// All devices, with the parts of components.
  std::map<std::string, DeviceId> devices_by_name;
  /// For each state, what checks its first value when its type is needed.
  std::map<DeviceId, std::function<Type()>> state_types;
};

}  // namespace headway::check
