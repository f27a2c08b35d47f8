#pragma once

#include <functional>
#include <map>

#include "compiler/check/context.hpp"
#include "compiler/check/request_variables.hpp"

namespace headway::check {

/// What the first segments of a dotted name stand for.
struct NamedPlace {
  /// As in metrics, but without members. Empty after an error.
  std::string name{};
  size_t segments = 1;
  /// Unless it is a workload or a path of the model's own; for a component's path, the component.
  std::optional<Target> target{};
  bool is_device = false;
};

/// The names that an expression sees besides the model's own.
struct Scope {
  using Lookup = std::function<std::optional<TermId>(const syntax::Name&)>;
  /// Declared in the same body; these hide the model's values.
  Lookup own{};
  /// Declared in a type that it builds on; the model's values hide these.
  Lookup inherited{};
  /// The parameters of a path, and what the blocks around a step name. These hide even the built-in variables.
  Lookup local{};
  /// For a name that would otherwise be an error.
  Lookup unknown{};
  /// A part of the component.
  std::function<std::optional<DeviceId>(const syntax::Name&)> device{};
  /// In a step, which also knows parameters and visits.
  std::function<std::optional<NamedPlace>(std::span<const syntax::Segment>)> place{};
};

/// The segments of a name, which may have an index and dots; none for any other expression.
std::vector<syntax::Segment> segments_of(const syntax::Expr& expr);

/// Its own and its owners'.
std::vector<TermId> indices_in(const Target& target);

/// Gives expressions their types. Declared values are checked on first use, so they can come in any order.
class ExpressionChecker {
 public:
  explicit ExpressionChecker(Context& context);

  /// `words` are those that the place understands, even if the model declares something of the same name.
  TermId check(syntax::ExprId id, const Scope& scope = {}, Words words = {});
  /// After any changes to it.
  TermId value_of(const syntax::ValueDeclaration& declaration);
  /// Null after reporting that the name is not that of a parameter.
  const syntax::ValueDeclaration* parameter_named(const syntax::Name& name);
  /// The value that a parameter has after the change, in which its name stands for the value `before`.
  TermId changed(TermId before, const Change& change);
  /// Gives nothing if the first name is no device's. It may stand for a whole group.
  std::optional<NamedPlace> find_place(std::span<const syntax::Segment> segments, const Scope& scope);
  TermId read_state(const Target& state, Span span);
  RequestVariables& request_variables() { return variables_; }

 private:
  TermId dispatch(const syntax::Expr& expr, const Scope& scope, Words words);
  TermId constant(double number, const Type& type, Span span);
  TermId literal(const syntax::Expr& expr);
  TermId reference(const syntax::Name& name, const Scope& scope, Words words);
  std::optional<TermId> declared(const syntax::Name& name, const Scope& scope);
  TermId unknown_value(const syntax::Name& name, Words words);
  TermId list(const syntax::Expr& expr, const Scope& scope, Words words);
  TermId conditional(const syntax::Expr& expr, const Scope& scope, Words words);
  TermId operation(const syntax::Expr& expr, const Scope& scope);
  TermId call(const syntax::Expr& expr, const Scope& scope, Words words);
  TermId device(syntax::ExprId id, const Scope& scope);
  const FunctionSpec* find_function(const syntax::Expr& expr);

  Context& context_;
  RequestVariables variables_;
  std::map<const syntax::ValueDeclaration*, std::vector<Change>> changes_;
  /// Empty while the value is being checked.
  std::map<const syntax::ValueDeclaration*, std::optional<TermId>> values_;
  size_t depth_ = 0;
};

}  // namespace headway::check
