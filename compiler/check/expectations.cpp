#include "compiler/check/expectations.hpp"

#include <algorithm>

namespace headway::check {
namespace {

std::string unit_advice(const Context& context, TermId term, const Type& wanted) {
  const Type& found = context.type(term);
  if (!wanted.dimension || !found.dimension || found.is_list != wanted.is_list) return "";
  if (*wanted.dimension == dimensions::time && *found.dimension == dimensions::rate)
    return "a time is 1 divided by a rate";
  if (*wanted.dimension == dimensions::rate && *found.dimension == dimensions::time)
    return "a rate is 1 divided by a time";
  if (*found.dimension != dimensions::none) return "";
  std::string unit = " " + base_unit(*wanted.dimension);
  if (wanted.dimension == dimensions::time) unit = " ms";
  if (wanted.dimension == dimensions::rate) unit = "/s";
  if (wanted.dimension == dimensions::size) unit = " KiB";
  const Term& source = context.model.terms[term];
  if (source.variables.has(Variable::Column))
    return fmt::format("give the column its unit, as in column(1) * 1{}", unit);
  const std::string_view example = source.kind == TermKind::Number ? context.sources.text(source.span) : "5";
  return fmt::format("give the number a unit, as in {}{}", example, unit);
}

/// The innermost term that brings the variable in.
const Term& culprit(const Context& context, TermId id, Variable variable, Variables Term::* set) {
  const Term& term = context.model.terms[id];
  const bool names_a_state =
      term.kind == TermKind::Reference && context.model.terms[term.operands.front()].kind == TermKind::State;
  if (names_a_state) return term;
  const auto inner = std::ranges::find_if(
      term.operands, [&](TermId operand) { return (context.model.terms[operand].*set).has(variable); });
  return inner == term.operands.end() ? term : culprit(context, *inner, variable, set);
}

void note_use(Diagnostic& diagnostic, Span whole) {
  const Span part = diagnostic.labels.front().span;
  if (part.file != whole.file || part.begin < whole.begin || part.end > whole.end)
    diagnostic.label(whole, "it is used here");
}

}  // namespace

TermId expect_type(Context& context, TermId term, const Type& wanted, std::string_view what) {
  const Type found = context.type(term);
  const bool other_words = wanted.sort == Sort::Word && !(found.words - wanted.words).empty();
  if (unify(found, wanted) && !other_words) return term;
  const bool numbers = found.sort == Sort::Number && wanted.sort == Sort::Number && found.is_list == wanted.is_list;
  std::string advice = unit_advice(context, term, wanted);
  if (wanted.sort == Sort::Arrivals)
    advice = "write poisson(RATE), mmpp([RATES], [TIMES]), every(GAP), at([TIMES]) or trace(\"FILE\", ...)";
  return context.reject(numbers ? Problem::DimensionClash : Problem::WrongType, context.span(term),
                        fmt::format("{} must be {}, but this is {}", what, describe(wanted), describe(found)), advice);
}

TermId expect_variables(Context& context, TermId term, Variables available) {
  const Span span = context.span(term);
  const Variables missing = context.model.terms[term].variables - available;
  const Variables ambiguous = context.model.terms[term].shadows & available;
  if (context.model.terms[term].variables.has(Variable::Attempt)) context.model.follows_attempts = true;
  for (const Variable variable : missing.members()) {
    const VariableSpec& spec = context.spec_of(variable);
    const Span place = culprit(context, term, variable, &Term::variables).span;
    const std::string name = variable < Variable::Column ? context.sources.quote(place) : spec.name;
    note_use(context.diagnostics.report(Problem::MisplacedValue, place,
                                        fmt::format("{} can only be used {}", name, spec.where)),
             span);
  }
  for (const Variable variable : ambiguous.members()) {
    const std::string_view name = context.spec_of(variable).name;
    note_use(context.diagnostics
                 .report(Problem::AmbiguousName, culprit(context, term, variable, &Term::shadows).span,
                         fmt::format("'{0}' could be the built-in variable or the value declared as '{0}'", name))
                 .help("give the declared value another name"),
             span);
  }
  return missing.empty() && ambiguous.empty() ? term : context.broken(span);
}

TermId expect_value(Context& context, TermId term, const Type& wanted, std::string_view what, Variables available) {
  return expect_variables(context, expect_type(context, term, wanted, what), available);
}

TermId expect_property(Context& context, TermId term, const PropertySpec& spec) {
  const bool other = spec.alternative && unify(context.type(term), *spec.alternative);
  if (!other) term = expect_type(context, term, spec.type, fmt::format("'{}'", spec.name));
  return expect_variables(context, term, spec.variables);
}

Type common_type(Context& context, std::span<const TermId> terms, Span place, std::string_view verb,
                 std::string_view link) {
  Type common = context.type(terms.front());
  TermId decided_by = terms.front();
  for (const TermId term : terms.subspan(1)) {
    const Type& type = context.type(term);
    const std::optional<Type> both = unify(common, type);
    if (!both) {
      const bool numbers = common.sort == Sort::Number && type.sort == Sort::Number;
      const std::string advice = type.dimension == dimensions::none ? unit_advice(context, term, common) : "";
      context.diagnostics
          .report(numbers ? Problem::DimensionClash : Problem::WrongType, place,
                  fmt::format("cannot {} {} {} {}", verb, describe(common), link, describe(type)))
          .label(context.span(decided_by), describe(common))
          .label(context.span(term), describe(type))
          .help(common.dimension == dimensions::none ? unit_advice(context, decided_by, type) : advice);
      return {};
    }
    if (!common.dimension) decided_by = term;
    common = *both;
  }
  return common;
}

}  // namespace headway::check
