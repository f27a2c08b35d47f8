#include "compiler/check/request_variables.hpp"

#include "compiler/check/expectations.hpp"
#include "compiler/check/expressions.hpp"

namespace headway::check {

RequestVariables::RequestVariables(Context& context, ExpressionChecker& expressions)
    : context_(context), expressions_(expressions) {
  for (const syntax::WorkloadDeclaration& workload : context.tree.workloads) {
    for (const syntax::Property& let : workload.body.lets) declare_let(let);
  }
  const PropertyTable built_in = request_properties();
  for (const syntax::WrittenStep& step : context.tree.steps) {
    if (step.name.text != "with" || !step.arguments || context.is_in_library(step.name)) continue;
    for (const auto& [name, value] : *step.arguments) {
      if (name && find_property(built_in, name->text) == nullptr) set_by_with_[name->text].push_back(value);
    }
  }
}

void RequestVariables::declare_let(const syntax::Property& let) {
  const syntax::Name& name = let.name;
  const auto* value = context_.values.find(name);
  if (find_property(request_properties(), name.text) != nullptr) {
    context_.diagnostics
        .report(Problem::DuplicateName, name.span, fmt::format("every request can already have '{}'", name.text))
        .help("set it without 'let'");
  } else if (value != nullptr && !context_.is_in_library({"", value->span})) {
    context_.diagnostics.report(Problem::DuplicateName, name.span, fmt::format("'{}' is declared twice", name.text))
        .label(value->span, "the other is here");
  } else {
    lets_[name.text].push_back(&let);
  }
}

std::vector<std::string> RequestVariables::names() const {
  std::vector<std::string> all;
  for (const auto& [name, definitions] : lets_) all.push_back(name);
  return all;
}

TermId RequestVariables::expect_carried(TermId value, const syntax::Name& name) {
  const Type& type = context_.type(value);
  const bool fits =
      type.sort == Sort::Broken || type.sort == Sort::Number || type.sort == Sort::Condition || type.sort == Sort::Word;
  if (fits && !type.is_list) return expect_variables(context_, value, per_visit);
  return context_.reject(
      Problem::WrongType, context_.span(value),
      fmt::format("a request can carry a number or a condition, but '{}' is {}", name.text, describe(type)));
}

std::optional<FieldId> RequestVariables::add_field(const syntax::Name& name, const Type& type) {
  constexpr auto most = static_cast<size_t>(Variable::Distance);
  if (type.sort == Sort::Broken) return std::nullopt;
  if (context_.model.fields.size() < most) return context_.declare({name.text, type});
  context_.diagnostics.report(
      Problem::OverLimit, name.span,
      fmt::format("a model can have at most {} request variables", most - built_in_fields().size()));
  return std::nullopt;
}

std::optional<FieldId> RequestVariables::declared_field(const syntax::Name& name) {
  if (const auto [entry, is_new] = fields_.try_emplace(name.text); !is_new) {
    if (entry->second.is_under_way) {
      context_.diagnostics.report(Problem::CircularDefinition, name.span,
                                  fmt::format("'{}' is defined in terms of itself", name.text));
    }
    return entry->second.field;
  }
  const Diagnostics::Within nothing(context_.diagnostics, {});
  std::vector<TermId> values;
  for (const syntax::Property* let : lets_.at(name.text))
    values.push_back(values_[let] = expect_carried(expressions_.check(let->value), let->name));
  const syntax::Name& last = lets_.at(name.text).back()->name;
  const Type type = common_type(context_, values, last.span, fmt::format("give '{}' both", name.text));
  return (fields_[name.text] = {false, add_field(last, type)}).field;
}

TermId RequestVariables::read(const syntax::Name& name, std::optional<FieldId> field) {
  if (!field) return context_.broken(name.span);
  return context_.add({.kind = TermKind::Variable,
                       .type = context_.model.fields[*field].type,
                       .span = name.span,
                       .variable = variable_of(*field),
                       .variables = {variable_of(*field)}});
}

std::optional<TermId> RequestVariables::read_declared(const syntax::Name& name) {
  return is_declared(name) ? std::optional(read(name, declared_field(name))) : std::nullopt;
}

void RequestVariables::note_local(const syntax::Name& name, const Type& type) {
  if (!context_.is_in_library(name) && type.sort != Sort::Broken) types_of_locals_.emplace(name.text, type);
}

std::optional<TermId> RequestVariables::read_from_afar(const syntax::Name& name) {
  if (!set_by_with_.contains(name.text) || context_.is_in_library(name)) return std::nullopt;
  if (const auto [entry, is_new] = fields_.try_emplace(name.text); !is_new) return read(name, entry->second.field);
  const Scope scope{.unknown = [&](const syntax::Name& other) { return context_.broken(other.span); }};
  for (const syntax::ExprId value : set_by_with_.at(name.text)) {
    if (!types_of_locals_.contains(name.text)) note_local(name, context_.type(expressions_.check(value, scope)));
  }
  if (!types_of_locals_.contains(name.text)) {
    context_.diagnostics
        .report(Problem::UnknownName, name.span, fmt::format("the unit of '{}' is not known here", name.text))
        .label(context_.tree.exprs[set_by_with_.at(name.text).front()].span, "it is set here")
        .help(fmt::format("declare it in the workload, as in 'let {} = ...'", name.text));
    return context_.broken(name.span);
  }
  return read(name, (fields_[name.text] = {false, add_field(name, types_of_locals_.at(name.text))}).field);
}

std::optional<FieldSetting> RequestVariables::setting(const syntax::Name& name, TermId value) {
  const std::optional<FieldId> field = is_declared(name) ? declared_field(name) : fields_.at(name.text).field;
  if (!field) return std::nullopt;
  Type type = context_.model.fields[*field].type;
  if (type.sort == Sort::Word) type.words = type.words | context_.type(value).words;
  return FieldSetting{*field, expect_value(context_, value, type, fmt::format("'{}'", name.text), per_visit)};
}

std::optional<FieldSetting> RequestVariables::setting_of(const syntax::Property& let) {
  const std::optional<FieldId> field = lets_.contains(let.name.text) ? declared_field(let.name) : std::nullopt;
  return field && values_.contains(&let) ? std::optional(FieldSetting{*field, values_.at(&let)}) : std::nullopt;
}

}  // namespace headway::check
