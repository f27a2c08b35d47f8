#include "compiler/check/steps.hpp"

#include <algorithm>

#include "compiler/check/arguments.hpp"
#include "compiler/check/expectations.hpp"

namespace headway::check {

std::span<const syntax::Argument> StepChecker::arguments_of(const syntax::WrittenStep& step) {
  return step.arguments ? std::span<const syntax::Argument>(*step.arguments) : std::span<const syntax::Argument>();
}

struct StepChecker::Form {
  enum class Part : uint8_t { Never, Always, Optional, WithAlias };

  std::string_view name;
  Part arguments;
  Part block;
  std::string_view usage;
  Action (StepChecker::*check)(const syntax::WrittenStep&);
};

const std::vector<StepChecker::Form>& StepChecker::forms() {
  using enum Form::Part;
  static const std::vector<Form> table{
      {"skip", Never, Never, "skip", &StepChecker::skip},
      {"sleep", Always, Never, "sleep(TIME)", &StepChecker::sleep},
      {"choose", Never, Always, "choose { 10%: PATH, else: PATH }", &StepChecker::choose},
      {"repeat", Always, Always, "repeat(COUNT) { PATH }", &StepChecker::repeat},
      {"with", Always, Always, "with(size = 8 KiB) { PATH }", &StepChecker::with},
      // A lookup with neither arm still counts its hits and misses.
      {"lookup", Always, Optional, "lookup(CACHE) { hit: PATH, miss: PATH }", &StepChecker::lookup},
      {"any", Always, WithAlias, "any(GROUP), or any(GROUP) as i { PATH }", &StepChecker::any},
      {"all", Always, WithAlias, "all(GROUP), or all(GROUP) as i { PATH }", &StepChecker::all},
      {"fork", Optional, Always, "fork { PATH, PATH }", &StepChecker::fork},
      {"hold", Always, Always, "hold(POOL) { PATH }", &StepChecker::hold},
      {"timeout", Always, Always, "timeout(TIME) { PATH }", &StepChecker::timeout},
      {"hedge", Always, Always, "hedge(after = TIME) { PATH }", &StepChecker::hedge},
      {"async", Never, Always, "async { PATH }", &StepChecker::async},
  };
  return table;
}

Path StepChecker::check(const syntax::Path& path) {
  Path steps;
  for (const syntax::StepId id : path) {
    const syntax::WrittenStep& step = context_.tree.steps[id];
    Action checked = action(step);
    steps.push_back(context_.model.steps.add({std::move(checked), step.block ? step.name.span : step.span}));
  }
  return steps;
}

StepChecker::Action StepChecker::action(const syntax::WrittenStep& step) {
  if (step.condition) return branch(step, *step.condition);
  const auto* declared = context_.places.find(step.name);
  const auto form = std::ranges::find(forms(), step.name.text, &Form::name);
  // A visit has no block and only named arguments, so a device called `sleep` leaves sleep(1 s) usable.
  const bool fits_visit =
      !step.block && !step.alias &&
      std::ranges::all_of(arguments_of(step), [](const auto& argument) { return argument.name.has_value(); });
  if (declared != nullptr && (fits_visit || form == forms().end())) return place(step, declared->meaning);
  if (form != forms().end()) return is_well_formed(step, *form) ? (this->*form->check)(step) : Skip{};
  std::vector<std::string> candidates = context_.places.all();
  for (const Form& known : forms()) candidates.emplace_back(known.name);
  const bool is_type = context_.types.find(step.name) != nullptr;
  context_.report_unknown(
      step.name, step.block ? "step" : "device, path or step", candidates,
      is_type ? fmt::format("it is a type; declare a device of it, as in 'device NAME : {}'", step.name.text) : "");
  return Skip{};
}

Skip StepChecker::malformed(Span span, std::string message, std::string advice) {
  context_.diagnostics.report(Problem::MalformedStep, span, std::move(message)).help(std::move(advice));
  return {};
}

bool StepChecker::is_well_formed(const syntax::WrittenStep& step, const Form& form) {
  using enum Form::Part;
  const auto fits = [&](Form::Part part, bool present) {
    return part == Optional || present == (part == WithAlias ? step.alias.has_value() : part == Always);
  };
  if (step.otherwise && form.check != &StepChecker::timeout) {
    malformed(step.name.span, fmt::format("'{}' takes no 'else' block", form.name), "only 'if' and 'timeout' do");
    return false;
  }
  if (fits(form.arguments, step.arguments.has_value()) && fits(form.block, step.block.has_value()) && !step.subscript &&
      (!step.alias || form.block == WithAlias))
    return true;
  malformed(step.name.span, fmt::format("'{}' is written {}", form.name, form.usage));
  return false;
}

StepChecker::Action StepChecker::place(const syntax::WrittenStep& step, const Place& meaning) {
  const std::string& name = step.name.text;
  if (std::holds_alternative<WorkloadId>(meaning))
    return malformed(step.name.span, fmt::format("'{}' is a workload, which can only start a route", name));
  if (step.alias) return malformed(step.name.span, "only 'any' and 'all' name an index with 'as'");
  if (step.block)
    return malformed(step.name.span, fmt::format("'{}' takes no block in braces", name),
                     "steps follow each other with '->'");
  if (const auto* path = std::get_if<PathId>(&meaning)) {
    if (!step.arguments && !step.subscript) return Follow{*path};
    return malformed(step.name.span, fmt::format("'{}' is a path, which takes no arguments or index", name),
                     fmt::format("to change the request, write with(...) {{ {} }}", name));
  }
  Visit target{std::get<DeviceId>(meaning)};
  if (!lineages_[target.device]) return target;
  if (!take_index(target.device, step.name, step.subscript, target.index)) return Skip{};
  return visit(step, target, arguments_of(step));
}

bool StepChecker::take_index(DeviceId device, const syntax::Name& name, std::optional<syntax::ExprId> subscript,
                             std::optional<TermId>& index) {
  const Device& declared = context_.model.devices[device];
  if (subscript) index = value(*subscript, types::plain, "an index");
  if (declared.members.has_value() == subscript.has_value()) return true;
  if (subscript) {
    malformed(name.span, fmt::format("'{}' is one device, not a group", name.text));
  } else {
    malformed(name.span, fmt::format("'{}' is a group, so the route must say which member to visit", name.text),
              declared.kind->use == devices::Use::Hold
                  ? fmt::format("write any({0}) as i {{ hold({0}[i]) {{ PATH }} }}", name.text)
                  : fmt::format("write any({0}) or {0}[0]", name.text));
  }
  return false;
}

StepChecker::Action StepChecker::visit(const syntax::WrittenStep& step, Visit target,
                                       std::span<const syntax::Argument> arguments) {
  const std::optional<Lineage>& lineage = lineages_[target.device];
  if (!lineage) return target;
  const Device& device = context_.model.devices[target.device];
  if (device.kind->use != devices::Use::Visit) {
    const bool is_held = device.kind->use == devices::Use::Hold;
    return malformed(step.span,
                     fmt::format("'{}' is a {}, which is {} and not visited", device.name, device.kind->name,
                                 is_held ? "held" : "looked up"),
                     is_held ? fmt::format("write hold({}{}) {{ PATH }}", device.name, device.members ? "[i]" : "")
                             : fmt::format("write lookup({}) {{ miss: PATH }}", device.name));
  }
  std::vector<std::string> names = lineage->names();
  for (const std::string& name : property_names(request_properties(context_.model.fields))) names.push_back(name);
  const size_t errors_before = context_.diagnostics.error_count();
  std::vector<syntax::Property> carried;
  std::map<std::string, TermId> overrides;
  std::vector<std::pair<const PropertySpec*, TermId>> given;
  for (const syntax::Property& argument : named(arguments, names, fmt::format("a visit to '{}'", device.name))) {
    const PropertySpec* spec = find_property(lineage->kind->properties, argument.name.text);
    if (lineage->find_parameter(argument.name.text) != nullptr) {
      const TermId term = expression(argument.value);
      overrides[argument.name.text] = context_.add({.kind = TermKind::Reference,
                                                    .type = context_.type(term),
                                                    .span = context_.span(term),
                                                    .operands = {term},
                                                    .variables = {Variable::VisitArgument}});
    } else if (spec == nullptr) {
      carried.push_back(argument);
    } else if (spec->is_per_visit()) {
      given.emplace_back(spec, expect_property(context_, expression(argument.value, spec->type.words), *spec));
    } else {
      context_.diagnostics.report(Problem::MisplacedValue, argument.name.span,
                                  fmt::format("'{}' belongs to the device, so one visit cannot change it", spec->name));
    }
  }
  target.request = request(carried);
  target.properties = overrides.empty() ? device.properties : instantiate(context_, expressions_, *lineage, overrides);
  for (const auto& [property, term] : given) target.properties.set(*property, term);
  const std::optional<PropertySpec>& service = device.kind->service;
  const bool may_be_misspelt =
      lineage->broken() || errors_before > 0 || context_.diagnostics.error_count() > errors_before;
  if (service && !target.properties.has(*service) && !may_be_misspelt) {
    context_.diagnostics
        .report(Problem::MissingProperty, device.span, fmt::format("'{}' has no service time", device.name))
        .label(step.span, "and this visit gives it none")
        .help("add one, as in 'service = exponential(5 ms)'");
  }
  return target;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): it stands in the table of forms.
StepChecker::Action StepChecker::skip(const syntax::WrittenStep& /*step*/) { return Skip{}; }

StepChecker::Action StepChecker::sleep(const syntax::WrittenStep& step) {
  const std::optional<TermId> time = only_argument(step, {"time", Fit::Exactly, types::time});
  return time ? Action(Sleep{*time}) : Skip{};
}

StepChecker::Action StepChecker::choose(const syntax::WrittenStep& step) {
  Choose result;
  const syntax::Block block = step.block.value_or(syntax::Block());
  for (const syntax::Arm& arm : block.arms) {
    result.arms.push_back({std::nullopt, check(arm.path)});
    if (!arm.label) {
      malformed(arm.span, "each arm of 'choose' needs a weight", "write, for example, '30%: ...' or 'else: ...'");
      continue;
    }
    const syntax::Expr& label = context_.tree.exprs[*arm.label];
    if (label.kind != syntax::ExprKind::Reference || label.name.text != "else") {
      result.arms.back().weight = expect_value(context_, expression(*arm.label), types::plain, "a weight");
    } else if (&arm != &block.arms.back()) {
      malformed(label.span, "'else' must be the last arm");
    }
  }
  if (result.arms.empty() && !block.broken) malformed(step.name.span, "'choose' needs at least one arm");
  return result;
}

StepChecker::Action StepChecker::branch(const syntax::WrittenStep& step, syntax::ExprId condition) {
  return Branch{value(condition, types::condition, "what follows 'if'"), body(step.block), body(step.otherwise)};
}

StepChecker::Action StepChecker::repeat(const syntax::WrittenStep& step) {
  const std::optional<TermId> count = only_argument(step, {"count", Fit::Exactly, types::plain});
  return Repeat{count.value_or(TermId()), body(step.block)};
}

StepChecker::Action StepChecker::with(const syntax::WrittenStep& step) {
  return With{
      request(named(arguments_of(step), property_names(request_properties(context_.model.fields)), "a request")),
      body(step.block)};
}

StepChecker::Action StepChecker::lookup(const syntax::WrittenStep& step) {
  const ParameterSpec parameter{"cache"};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), {&parameter, 1});
  const std::optional<DeviceId> cache = bound ? context_.device_named(*bound->front()) : std::nullopt;
  Lookup result{cache.value_or(DeviceId())};
  if (cache && lineages_[*cache] && context_.model.devices[*cache].kind->use != devices::Use::Lookup) {
    malformed(context_.tree.exprs[*bound->front()].span,
              fmt::format("'{}' is not a cache", context_.model.devices[*cache].name));
  }
  const syntax::Block block = step.block.value_or(syntax::Block());
  for (const syntax::Arm& arm : block.arms) {
    const syntax::Expr* label = arm.label ? &context_.tree.exprs[*arm.label] : nullptr;
    const std::string name = label != nullptr && label->kind == syntax::ExprKind::Reference ? label->name.text : "";
    Path& path = name == "hit" ? result.if_hit : result.if_miss;
    if ((name != "hit" && name != "miss") || !path.empty()) {
      malformed(label != nullptr ? label->span : arm.span,
                "the arms of 'lookup' are 'hit:' and 'miss:', each at most once");
    }
    path = check(arm.path);
  }
  return cache ? Action(result) : Skip{};
}

Path StepChecker::body(const std::optional<syntax::Block>& block) {
  if (!block || block->arms.empty()) return {};
  const syntax::Arm& first = block->arms.front();
  if (first.label)
    malformed(context_.tree.exprs[*first.label].span, "this block holds a plain path, with nothing before a colon");
  if (block->arms.size() > 1) {
    malformed(block->arms[1].span, "this block holds one path, but a second starts here", "join steps with '->'");
  }
  return check(first.path);
}

TermId StepChecker::expression(syntax::ExprId expr, Words words) {
  const Scope scope{[this](const syntax::Name& name) -> std::optional<TermId> {
    const auto found =
        std::find_if(indices_.rbegin(), indices_.rend(), [&](const auto& index) { return index.first == name.text; });
    return found == indices_.rend() ? std::nullopt : std::optional(found->second);
  }};
  return expressions_.check(expr, scope, words);
}

TermId StepChecker::value(syntax::ExprId expr, const Type& type, std::string_view what) {
  return expect_value(context_, expression(expr, type.words), type, what, request_variables);
}

std::optional<TermId> StepChecker::only_argument(const syntax::WrittenStep& step, const ParameterSpec& parameter) {
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), {&parameter, 1});
  const std::optional<syntax::ExprId> argument = bound ? bound->front() : std::nullopt;
  if (!argument) return std::nullopt;
  return value(*argument, parameter.type, fmt::format("the {} of {}()", parameter.name, step.name.text));
}

std::vector<syntax::Property> StepChecker::named(std::span<const syntax::Argument> arguments,
                                                 const std::vector<std::string>& names, std::string_view owner) {
  syntax::Body all;
  for (const auto& [name, expr] : arguments) {
    if (name) {
      all.properties.push_back({*name, expr});
    } else {
      context_.diagnostics.report(Problem::BadArguments, context_.tree.exprs[expr].span, "this argument needs a name")
          .help(fmt::format("write, for example, '{} = ...'", names.front()));
    }
  }
  check_property_names(context_, all, names, owner);
  std::erase_if(all.properties,
                [&](const syntax::Property& property) { return std::ranges::count(names, property.name.text) == 0; });
  return all.properties;
}

FieldSettings StepChecker::request(const std::vector<syntax::Property>& arguments) {
  const PropertyTable known = request_properties(context_.model.fields);
  Properties given;
  for (const syntax::Property& argument : arguments) {
    const PropertySpec& spec = *find_property(known, argument.name.text);
    given.set(spec, expect_property(context_, expression(argument.value, spec.type.words), spec));
  }
  return field_settings(context_, given);
}

FieldSettings field_settings(Context& context, const Properties& properties) {
  FieldSettings settings;
  for (const PropertySpec& spec : request_properties(context.model.fields)) {
    const std::optional<TermId> value = properties.find(spec);
    if (!value) continue;
    if (!settings.empty() && settings.back().field == spec.field) {
      context.diagnostics
          .report(Problem::ConflictingProperties, context.span(*value),
                  "'writes' and 'op' both decide whether a request writes")
          .label(context.span(settings.back().value), "'op' is set here");
    }
    settings.push_back({*spec.field, *value});
  }
  return settings;
}

}  // namespace headway::check
