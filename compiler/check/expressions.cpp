#include "compiler/check/expressions.hpp"

#include <algorithm>

#include "compiler/check/arguments.hpp"
#include "compiler/check/calls.hpp"
#include "compiler/check/expectations.hpp"
#include "compiler/check/metrics.hpp"
#include "compiler/check/operators.hpp"
#include "compiler/check/units.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

std::string unit_suggestion(std::string_view name) {
  std::vector<std::string> similar = similar_units(name);
  for (std::string& unit : similar) unit = fmt::format("'{}'", unit);
  return similar.empty() ? "" : fmt::format("did you mean {}?", join_words(similar, "or"));
}

}  // namespace

ExpressionChecker::ExpressionChecker(Context& context) : context_(context), variables_(context, *this) {
  for (const Change& change : context.changes) changes_[parameter_named(change.name)].push_back(change);
}

const syntax::ValueDeclaration* ExpressionChecker::parameter_named(const syntax::Name& name) {
  const auto* entry = context_.values.find(name);
  if (entry == nullptr) {
    context_.report_unknown(name, "param", context_.values.all());
    return nullptr;
  }
  if (entry->meaning->is_parameter) return entry->meaning;
  context_.diagnostics.report(Problem::MisplacedValue, name.span, fmt::format("'{}' cannot be set", name.text))
      .label(entry->span, is_own_metric(context_, name) ? "it is a metric, which the engines work out"
                                                        : "it is declared with 'let'; use 'param' to let it change");
  return nullptr;
}

TermId ExpressionChecker::changed(TermId before, const Change& change) {
  const Type original = context_.type(before);
  if (const auto* number = std::get_if<double>(&change.value))
    return constant(*number, original, context_.span(before));
  const Scope scope{
      [&](const syntax::Name& name) { return name.text == change.name.text ? std::optional(before) : std::nullopt; }};
  TermId value = check(std::get<syntax::ExprId>(change.value), scope, original.words);
  if (original.sort == Sort::Word && context_.type(value).sort == Sort::Word) return value;
  value = expect_type(context_, value, original, fmt::format("'{}'", change.name.text));
  // A bare 0 must not take the parameter's dimension away.
  const std::optional<Type> type = unify(original, context_.type(value));
  if (!type) return value;
  return context_.add({.kind = TermKind::Reference, .type = *type, .span = context_.span(value), .operands = {value}});
}

TermId ExpressionChecker::value_of(const syntax::ValueDeclaration& declaration) {
  const syntax::Name& name = declaration.name;
  if (const auto [entry, first] = values_.try_emplace(&declaration); !first) {
    if (const std::optional<TermId> known = entry->second) return *known;
    return context_.reject(Problem::CircularDefinition, name.span,
                           fmt::format("'{}' is defined in terms of itself", name.text));
  }
  TermId value = check(declaration.value);
  for (const Change& change : changes_[&declaration]) value = changed(value, change);
  values_[&declaration] = value;
  return value;
}

TermId ExpressionChecker::check(syntax::ExprId id, const Scope& scope, Words words) {
  const syntax::Expr& expr = context_.tree.exprs[id];
  if (depth_ > limits::expression_depth) {
    return context_.reject(Problem::OverLimit, expr.span,
                           fmt::format("definitions build on each other more than {} deep", limits::expression_depth));
  }
  ++depth_;
  const TermId term = dispatch(expr, scope, words);
  --depth_;
  return term;
}

TermId ExpressionChecker::dispatch(const syntax::Expr& expr, const Scope& scope, Words words) {
  using syntax::ExprKind;
  switch (expr.kind) {
    case ExprKind::Literal: return literal(expr);
    case ExprKind::Text:
      return context_.add({.kind = TermKind::Text, .type = types::text, .span = expr.span, .text = expr.name.text});
    case ExprKind::Reference: return reference(expr.name, scope, words);
    case ExprKind::Metric: return check_metric(context_, *this, expr, scope);
    case ExprKind::Call: return call(expr, scope, words);
    case ExprKind::List: return list(expr, scope, words);
    case ExprKind::Operation: return operation(expr, scope);
    case ExprKind::Conditional: return conditional(expr, scope, words);
    case ExprKind::Construction:
      return context_.reject(Problem::WrongType, expr.span, "this property takes a value, not a block in braces");
    case ExprKind::Member:
      return context_.reject(
          Problem::WrongType, expr.span, "an index picks a member of a group, which is not a value",
          context_.places.find(expr.name) != nullptr ? "a metric adds a quantity, as in web[0].utilization" : "");
    case ExprKind::Broken: break;
  }
  return context_.broken(expr.span);
}

TermId ExpressionChecker::constant(double number, const Type& type, Span span) {
  return context_.add({.kind = TermKind::Number, .type = type, .span = span, .number = number});
}

TermId ExpressionChecker::literal(const syntax::Expr& expr) {
  Unit total{"", dimensions::none, expr.number, 1};
  for (const auto* part : {&expr.unit, &expr.per}) {
    const std::optional<syntax::Name>& name = *part;
    if (!name) continue;
    const Unit* unit = find_unit(name->text);
    const auto* value = context_.values.find(*name);
    if (unit == nullptr) {
      context_.diagnostics.report(Problem::UnknownUnit, name->span, fmt::format("'{}' is not a unit", name->text))
          .help(value != nullptr ? "to multiply, write '*'" : unit_suggestion(name->text));
      return context_.broken(expr.span);
    }
    if (part == &expr.unit) {
      total = {"", unit->dimension, total.times * unit->times, unit->over};
      continue;
    }
    total = {"", total.dimension / unit->dimension, total.times * unit->over, total.over * unit->times};
    if (value == nullptr || expr.unit) continue;
    context_.diagnostics
        .report(Problem::UnitHidesName, name->span,
                fmt::format("'{0}' is the unit here, not the value declared as '{0}'", name->text))
        .help("to divide by the value, put spaces around the '/'");
  }
  const Type type = expr.number == 0 && !expr.unit && !expr.per ? types::any_number : types::number(total.dimension);
  return constant(total.times / total.over, type, expr.span);
}

std::optional<TermId> ExpressionChecker::declared(const syntax::Name& name, const Scope& scope) {
  if (const auto own = scope.own ? scope.own(name) : std::nullopt) return own;
  if (const auto* entry = context_.values.find(name)) return value_of(*entry->meaning);
  if (const auto* entry = context_.places.find(name)) {
    const auto* device = std::get_if<DeviceId>(&entry->meaning);
    if (device != nullptr && context_.state_types.contains(*device)) return read_state({*device}, name.span);
  }
  if (const auto carried = variables_.read_declared(name)) return carried;
  return scope.inherited ? scope.inherited(name) : std::nullopt;
}

TermId ExpressionChecker::reference(const syntax::Name& name, const Scope& scope, Words words) {
  const std::optional<TermId> local = scope.local ? scope.local(name) : std::nullopt;
  const std::optional<TermId> value = local ? local : declared(name, scope);
  const std::optional<Word> word = find_word(name.text);
  const VariableSpec* variable = context_.find_variable(name.text);
  if (variable != nullptr && variable->variable == Variable::Count) {
    // The model's own name hides it, even where a `with` elsewhere gives that its value.
    if (const auto carried = value ? std::nullopt : variables_.read_from_afar(name)) return *carried;
    if (value) variable = nullptr;
  }
  if (word && (!value || (words.has(*word) && context_.type(*value).sort != Sort::Word)))
    return constant(static_cast<double>(*word), types::one_of({*word}), name.span);
  if (value) {
    const bool is_ambiguous = variable != nullptr && !local && variable->variable < Variable::Attempt;
    const Variables shadows = is_ambiguous ? Variables{variable->variable} : Variables{};
    return context_.add({.kind = TermKind::Reference,
                         .type = context_.type(*value),
                         .span = name.span,
                         .operands = {*value},
                         .shadows = shadows});
  }
  if (variable != nullptr) {
    return context_.add({.kind = TermKind::Variable,
                         .type = variable->type,
                         .span = name.span,
                         .variable = variable->variable,
                         .variables = {variable->variable}});
  }
  if (const Unit* unit = find_unit(name.text))
    return constant(unit->times / unit->over, types::number(unit->dimension), name.span);
  if (name.text == "true" || name.text == "false")
    return constant(name.text == "true" ? 1.0 : 0.0, types::condition, name.span);
  if (const auto carried = variables_.read_from_afar(name)) return *carried;
  const std::optional<TermId> stand_in = scope.unknown ? scope.unknown(name) : std::nullopt;
  return stand_in ? *stand_in : unknown_value(name, words);
}

TermId ExpressionChecker::unknown_value(const syntax::Name& name, Words words) {
  if (!words.empty()) {
    const std::string choices = join_words(spellings(words), "or");
    context_.diagnostics
        .report(Problem::UnknownName, name.span, fmt::format("expected {}, but found '{}'", choices, name.text))
        .suggest(name.text, spellings(words));
    return context_.broken(name.span);
  }
  std::vector<std::string> candidates = context_.values.all();
  for (const Field& field : built_in_fields()) {
    if (field.is_variable) candidates.push_back(field.name);
  }
  std::ranges::copy(variables_.names(), std::back_inserter(candidates));
  std::string advice = name.text.size() > 1 ? unit_suggestion(name.text) : "";
  if (std::ranges::count(functions(), name.text, &FunctionSpec::name) > 0)
    advice = "it is a function, so it needs arguments in brackets";
  if (context_.places.find(name) != nullptr) advice = "it names a part of the topology, which is not a value";
  context_.report_unknown(name, "value", candidates, advice);
  return context_.broken(name.span);
}

TermId ExpressionChecker::list(const syntax::Expr& expr, const Scope& scope, Words words) {
  std::vector<TermId> items;
  for (const syntax::ExprId item : expr.operands) items.push_back(check(item, scope, words));
  const Type type = items.empty() ? types::any_number : common_type(context_, items, expr.span, "list", "with");
  if (type.is_list) {
    return context_.reject(Problem::WrongType, expr.span, "a list cannot hold lists");
  }
  return context_.add({.kind = TermKind::List, .type = types::list_of(type), .span = expr.span, .operands = items});
}

TermId ExpressionChecker::conditional(const syntax::Expr& expr, const Scope& scope, Words words) {
  const std::vector<TermId> operands{
      expect_type(context_, check(expr.operands[0], scope), types::condition, "what follows 'if'"),
      check(expr.operands[1], scope, words), check(expr.operands[2], scope, words)};
  const Type type = common_type(context_, std::span(operands).subspan(1), expr.span, "choose between");
  return context_.add({.kind = TermKind::Conditional, .type = type, .span = expr.span, .operands = operands});
}

TermId ExpressionChecker::operation(const syntax::Expr& expr, const Scope& scope) {
  std::vector<TermId> operands{check(expr.operands.front(), scope)};
  if (expr.operands.size() == 2) {
    operands.push_back(check(expr.operands[1], scope, context_.type(operands[0]).words));
    const Words words = context_.type(operands[1]).words;
    if (!words.empty() && context_.tree.exprs[expr.operands[0]].kind == syntax::ExprKind::Reference &&
        !context_.is_broken(operands[0])) {
      operands[0] = check(expr.operands[0], scope, words);
    }
  }
  return apply_operator(context_, expr, operands);
}

const FunctionSpec* ExpressionChecker::find_function(const syntax::Expr& expr) {
  if (const auto* value = context_.values.find(expr.name)) {
    context_.diagnostics
        .report(Problem::WrongType, expr.name.span, fmt::format("'{}' is a value here, not a function", expr.name.text))
        .label(value->span, "it is declared here, and hides any function of that name");
    return nullptr;
  }
  const FunctionSpec* best = nullptr;
  ptrdiff_t most_known = -1;
  std::vector<std::string> names;
  for (const FunctionSpec& spec : functions()) {
    names.emplace_back(spec.name);
    if (spec.name != expr.name.text) continue;
    const ptrdiff_t known = std::ranges::count_if(expr.arguments, [&](const syntax::Argument& argument) {
      return argument.name && std::ranges::count(spec.parameters, argument.name->text, &ParameterSpec::name) > 0;
    });
    if (known > most_known) std::tie(best, most_known) = std::pair(&spec, known);
  }
  if (best == nullptr) {
    context_.diagnostics
        .report(Problem::UnknownName, expr.name.span, fmt::format("there is no function called '{}'", expr.name.text))
        .suggest(expr.name.text, names);
  }
  return best;
}

TermId ExpressionChecker::call(const syntax::Expr& expr, const Scope& scope, Words words) {
  const FunctionSpec* found = find_function(expr);
  if (found == nullptr) return context_.broken(expr.span);
  FunctionSpec spec = *found;
  if (spec.function == Function::Min || spec.function == Function::Max) {
    spec.parameters.resize(std::max(spec.parameters.size(), expr.arguments.size()), {"c"});
  }
  const auto bound = bind_arguments(context_, expr.name, expr.arguments, spec.parameters);
  if (!bound) return context_.broken(expr.span);
  std::vector<TermId> operands;
  for (size_t i = 0; i < bound->size(); ++i) {
    const std::optional<syntax::ExprId> argument = (*bound)[i];
    if (argument && spec.parameters[i].type.sort == Sort::Device) {
      operands.push_back(device(*argument, scope));
      continue;
    }
    const Words understood = spec.parameters[i].fit == Fit::ListLikeResult ? words : spec.parameters[i].type.words;
    operands.push_back(argument ? check(*argument, scope, understood)
                                : context_.add({.kind = TermKind::Absent, .type = spec.parameters[i].type}));
  }
  return apply_function(context_, expr, spec, operands);
}

}  // namespace headway::check
