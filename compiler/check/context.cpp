#include "compiler/check/context.hpp"

#include "runtime/base/limits.hpp"

namespace headway::check {

Context::Context(const syntax::Tree& syntax, const Sources& files, Diagnostics& problems)
    : tree(syntax),
      sources(files),
      diagnostics(problems),
      variables{{Variable::Attempt, "attempt", types::plain, "where there is a request"},
                {Variable::State,
                 "a state",
                 {},
                 "where a value is read at each use, and in a number of servers, tokens or members"},
                {Variable::Live, "now", types::time,
                 "where a value is read at each use, such as in a step or a service time"},
                {Variable::Count, "count", types::plain, "inside batch()"},
                {Variable::Sum, "sum()", types::plain, "inside batch()"},
                {Variable::Column, "column()", types::plain, "inside trace(), empirical() and 'fit'"},
                {Variable::Cycle, "cycle()", {}, "for 'servers', 'tokens', 'active' and the rate of poisson()"},
                {Variable::VisitArgument,
                 "a visit's argument",
                 {},
                 "in the time that the visit takes, not in what all visits share"},
                {Variable::Metric, "a metric", types::plain,
                 "in a 'metric', in the condition of 'find' or 'expect', or before an '=' in 'fit'"}},
      values(files),
      types(files),
      places(files) {
  for (const Field& field : built_in_fields()) declare(field);
  for (const devices::KindSpec& kind : devices::kinds())
    variables.insert(variables.end(), kind.variables.begin(), kind.variables.end());
}

FieldId Context::declare(const Field& field) {
  constexpr std::string_view where =
      "where there is a request: in a service time, a step of a route, or another thing that the request carries";
  const FieldId id = model.fields.add(field);
  invariant(variable_of(id) < Variable::Distance, "every field has a variable of its own");
  if (field.is_variable) variables.push_back({variable_of(id), field.name, field.type, where});
  return id;
}

const VariableSpec& Context::spec_of(Variable variable) const {
  const auto found = std::ranges::find(variables, variable, &VariableSpec::variable);
  invariant(found != variables.end(), "a term depends only on variables that have been declared");
  return *found;
}

const VariableSpec* Context::find_variable(std::string_view name) const {
  const auto found = std::ranges::find_if(variables, [&](const VariableSpec& spec) {
    return spec.name == name && (spec.variable >= Variable::Distance || is_built_in(field_of(spec.variable)));
  });
  return found == variables.end() ? nullptr : &*found;
}

TermId Context::add(Term term) {
  for (const TermId id : term.operands) {
    const Term& operand = model.terms[id];
    term.variables = term.variables | operand.variables;
    term.shadows = term.shadows | operand.shadows;
    term.depth = std::max(term.depth, operand.depth + 1);
  }
  if (term.kind == TermKind::Call && (term.function == Function::Trace || term.function == Function::Empirical)) {
    term.variables = term.variables - Variables{Variable::Column};
  }
  if (term.kind == TermKind::Call && term.function == Function::Poisson) term.variables = term.variables - of_levels;
  if (term.kind == TermKind::Call && term.function == Function::Recent)
    term.variables = (term.variables - Variables{Variable::Metric}) | Variables{Variable::Live};
  if (term.depth <= limits::expression_depth) return model.terms.add(std::move(term));
  return reject(Problem::OverLimit, term.span,
                fmt::format("this expression is more than {} operations deep", limits::expression_depth));
}

TermId Context::reject(Problem problem, Span span, std::string message, std::string advice) {
  diagnostics.report(problem, span, std::move(message)).help(std::move(advice));
  return broken(span);
}

const Term& Context::definition(TermId term) const {
  while (model.terms[term].kind == TermKind::Reference) term = model.terms[term].operands.front();
  return model.terms[term];
}

void Context::report_unknown(const syntax::Name& name, std::string_view what,
                             const std::vector<std::string>& candidates, std::string advice) {
  if (diagnostics.has_errors() && (diagnostics.truncated() || ++unknown_names > 200)) throw TooManyErrors();
  if (tree.incomplete) return;
  diagnostics.report(Problem::UnknownName, name.span, fmt::format("there is no {} called '{}'", what, name.text))
      .suggest(name.text, candidates, std::move(advice));
}

}  // namespace headway::check
