#include "compiler/check/steps.hpp"

#include <algorithm>

#include "compiler/check/arguments.hpp"
#include "compiler/check/expectations.hpp"
#include "runtime/base/text.hpp"

namespace headway::check {

StepChecker::Arguments StepChecker::arguments_of(const syntax::WrittenStep& step) {
  return step.arguments ? Arguments(*step.arguments) : Arguments();
}

struct StepChecker::Form {
  enum class Part : uint8_t { Never, Always, Optional, NeededByAlias };

  std::string_view name;
  Part arguments;
  Part block;
  std::string_view usage;
  Action (StepChecker::*check)(const syntax::WrittenStep&);
  std::string_view help;
};

const std::vector<StepChecker::Form>& StepChecker::forms() {
  using enum Form::Part;
  static const std::vector<Form> table{
      {"skip", Never, Never, "skip", &StepChecker::skip, "does nothing"},
      {"sleep", Always, Never, "sleep(TIME)", &StepChecker::sleep, "pauses, at no device"},
      {"choose", Never, Always, "choose { 10%: PATH, else: PATH }", &StepChecker::choose,
       "takes one of the paths, by their chances"},
      {"repeat", Always, Always, "repeat(COUNT) { PATH }", &StepChecker::repeat, "runs the path so many times"},
      {"with", Always, Always, "with(size = 8 KiB) { PATH }", &StepChecker::with,
       "changes the request's variables for the path"},
      // A lookup with neither arm still counts its hits and misses.
      {"lookup", Always, Optional, "lookup(CACHE) { hit: PATH, miss: PATH }", &StepChecker::lookup,
       "asks a cache, and takes the path for a hit or a miss"},
      {"any", Always, NeededByAlias, "any(GROUP), any(GROUP) { PATH }, or any(GROUP) as i { PATH }", &StepChecker::any,
       "goes to one member of a group"},
      {"all", Always, NeededByAlias, "all(GROUP), all(GROUP) { PATH }, or all(GROUP) as i { PATH }", &StepChecker::all,
       "goes to every member of a group at once"},
      {"fork", Optional, Always, "fork { PATH, PATH }", &StepChecker::fork,
       "runs the paths at once, and waits for all or some"},
      {"hold", Always, Always, "hold(POOL) { PATH }", &StepChecker::hold, "keeps tokens of a pool while the path runs"},
      {"timeout", Always, Always, "timeout(TIME) { PATH }", &StepChecker::timeout,
       "stops waiting for the path after a time, and may try again"},
      {"hedge", Always, Always, "hedge(after = TIME) { PATH }", &StepChecker::hedge,
       "starts a second copy of a slow path, and waits for the first to end"},
      {"set", Always, Never, "set(STATE = VALUE)", &StepChecker::set,
       "gives states new values, all worked out from the old ones"},
      {"fail", Never, Never, "fail", &StepChecker::fail, "makes the request, or its branch, fail"},
      {"try", Never, Always, "try { PATH } else { PATH }", &StepChecker::attempt,
       "takes the second path if the first fails"},
      {"async", Never, Always, "async { PATH }", &StepChecker::async, "starts the path, and does not wait for it"},
      {"batch", Always, Always, "batch(BATCHER) { PATH }", &StepChecker::batch, "runs the path once for many requests"},
  };
  return table;
}

std::vector<StepUsage> StepChecker::usages() {
  std::vector<StepUsage> all{{"if", "if CONDITION { PATH } else { PATH }", "takes a path by a condition"}};
  for (const Form& form : forms()) all.push_back({form.name, form.usage, form.help});
  return all;
}

Path StepChecker::check(const syntax::Path& path) {
  Path steps;
  for (const syntax::StepId id : path) {
    const syntax::WrittenStep& step = context_.tree.steps[id];
    steps.push_back(add(action(step), step.block ? step.name.span : step.span));
  }
  return steps;
}

StepChecker::Action StepChecker::action(const syntax::WrittenStep& step) {
  if (step.condition) return branch(step, *step.condition);
  if (!step.owners.empty()) {
    std::vector<syntax::Segment> segments = step.owners;
    segments.push_back({step.name, step.subscript});
    return place(step, resolve(segments));
  }
  // An argument may be a whole step, such as `skip` or `sleep(1 ms)`.
  const Argument* given = here_->parameter(step.name);
  if (given != nullptr && given->expr && !step.block && !step.arguments && !step.subscript) {
    const syntax::Expr& expr = context_.tree.exprs[*given->expr];
    const bool is_call = expr.kind == syntax::ExprKind::Call;
    if (is_call || (expr.kind == syntax::ExprKind::Reference && peek(expr.name, given->where) == nullptr)) {
      const syntax::WrittenStep whole{expr.name, expr.span, {}, is_call ? std::optional(expr.arguments) : std::nullopt};
      return in(given->where, [&] { return action(whole); });
    }
  }
  const auto form = std::ranges::find(forms(), step.name.text, &Form::name);
  // A device's visit has no block and only named arguments, so one called `sleep` leaves sleep(1 s) usable.
  const bool fits_visit =
      !step.block && !step.alias &&
      std::ranges::all_of(arguments_of(step), [](const auto& argument) { return argument.name.has_value(); });
  const bool prefers_form = form != forms().end() && !fits_visit;
  if (const std::optional<Meaning> meaning = prefers_form && given != nullptr ? std::nullopt : find_place(step.name)) {
    const auto* callee = std::get_if<Callee>(&*meaning);
    if (!prefers_form || (callee != nullptr && !callee->route->parameters.empty()))
      return place(step, member_of(*meaning, {step.name, step.subscript}));
  }
  if (form != forms().end()) return is_well_formed(step, *form) ? (this->*form->check)(step) : Skip{};
  return step.name.text == "body" ? own_body(step) : unknown_step(step);
}

Skip StepChecker::unknown_step(const syntax::WrittenStep& step) {
  std::vector<std::string> candidates = context_.places.all();
  for (const Form& known : forms()) candidates.emplace_back(known.name);
  for (const Surroundings::Binding& binding : here_->names) candidates.push_back(binding.name);
  if (const Inside* member = here_->component) {
    for (const auto& [name, part] : member->component->parts) candidates.push_back(name);
    for (const auto& [name, path] : member->component->paths) candidates.push_back(name);
  }
  std::erase(candidates, step.name.text);
  const bool is_type = context_.types.find(step.name) != nullptr;
  context_.report_unknown(
      step.name, step.block ? "step" : "device, path or step", candidates,
      is_type ? fmt::format("it is a type; declare a device of it, as in 'device NAME : {}'", step.name.text) : "");
  return {};
}

Skip StepChecker::malformed(Span span, std::string message, std::string advice) {
  context_.diagnostics.report(Problem::MalformedStep, span, std::move(message)).help(std::move(advice));
  return {};
}

bool StepChecker::is_well_formed(const syntax::WrittenStep& step, const Form& form) {
  using enum Form::Part;
  const auto fits = [&](Form::Part part, bool present) {
    return part == Optional || (part == NeededByAlias ? present || !step.alias : present == (part == Always));
  };
  if (step.otherwise && form.check != &StepChecker::timeout && form.check != &StepChecker::attempt) {
    malformed(step.name.span, fmt::format("'{}' takes no 'else' block", form.name),
              "only 'if', 'timeout' and 'try' do");
    return false;
  }
  if (fits(form.arguments, step.arguments.has_value()) && fits(form.block, step.block.has_value()) && !step.subscript &&
      (!step.alias || form.block == NeededByAlias))
    return true;
  malformed(step.name.span, fmt::format("'{}' is written {}", form.name, form.usage));
  return false;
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
      result.arms.back().weight =
          expect_value(context_, expression(*arm.label), types::plain, "a weight", {Variable::VisitArgument});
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
  const std::vector<std::string> carried = carried_names(step);
  std::vector<std::string> names = carried;
  for (const syntax::Argument& argument : arguments_of(step)) {
    if (argument.name) names.push_back(argument.name->text);
  }
  With result;
  Surroundings block = *here_;
  std::vector<syntax::Property> settings;
  for (const syntax::Property& argument : named(arguments_of(step), names, "a request")) {
    if (std::ranges::count(carried, argument.name.text) > 0) {
      settings.push_back(argument);
      continue;
    }
    RequestVariables& variables = expressions_.request_variables();
    const TermId value = variables.expect_carried(expression(argument.value), argument.name);
    const TermId local = add_local(Type(context_.type(value)), argument.name.span);
    variables.note_local(argument.name, context_.type(value));
    made_.emplace(local, argument.name);
    result.locals.push_back({local, value, argument.name.text});
    block.names.push_back({argument.name.text, local});
  }
  result.request = request(settings);
  result.body = in(block, [&] { return body(step.block); });
  return result;
}

void StepChecker::check_locals() {
  RequestVariables& variables = expressions_.request_variables();
  const bool may_be_read_in_error = context_.diagnostics.has_errors();
  for (CheckedStep& step : context_.model.steps) {
    auto* block = std::get_if<With>(&step.action);
    for (size_t i = 0; block != nullptr && i < block->locals.size(); ++i) {
      const auto made = made_.find(block->locals[i].local);
      if (made == made_.end()) continue;
      const syntax::Name& name = made->second;
      const std::vector<std::string> known = carried_names({name, name.span});
      if (variables.is_read_from_afar(name)) {
        if (const auto setting = variables.setting(name, made->first)) block->request.push_back(*setting);
      } else if (!read_.contains(name.span) && (!may_be_read_in_error || closest_word(name.text, known))) {
        context_.diagnostics
            .report(Problem::UnknownProperty, name.span,
                    fmt::format("a request has no property '{}', and nothing reads a variable of that name", name.text))
            .suggest(name.text, known, "its properties are " + join_words(known, "and"));
      }
    }
  }
}

StepChecker::Action StepChecker::lookup(const syntax::WrittenStep& step) {
  const ParameterSpec parameter{"cache"};
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), {&parameter, 1});
  const std::optional<Located> cache = bound ? device_at(*bound->front()) : std::nullopt;
  Lookup result{cache ? cache->target : Target()};
  if (cache) {
    const syntax::Expr& expr = context_.tree.exprs[*bound->front()];
    const Device& device = context_.model.devices[cache->target.device];
    if (device.kind->use != devices::Use::Lookup) {
      malformed(expr.span, fmt::format("'{}' is not a cache", device.name));
    } else {
      is_one_member(*cache, expr.name);
    }
  }
  const syntax::Block block = step.block.value_or(syntax::Block());
  for (const syntax::Arm& arm : block.arms) {
    const syntax::Expr* label = arm.label ? &context_.tree.exprs[*arm.label] : nullptr;
    const std::string name = label != nullptr && label->kind == syntax::ExprKind::Reference ? label->name.text : "";
    const std::map<std::string, Path*> arms{
        {"hit", &result.if_hit}, {"miss", &result.if_miss}, {"evict", &result.on_evict}};
    Path& path = arms.contains(name) ? *arms.at(name) : result.if_miss;
    if (!arms.contains(name) || !path.empty()) {
      malformed(label != nullptr ? label->span : arm.span,
                "the arms of 'lookup' are 'hit:', 'miss:' and 'evict:', each at most once");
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
  const Surroundings& where = *here_;
  Scope scope = where.component != nullptr ? where.component->component->instance->scope_of(where.layer) : Scope();
  scope.local = [&](const syntax::Name& name) -> std::optional<TermId> {
    const Surroundings::Binding* binding = where.find(name);
    if (binding == nullptr) return std::nullopt;
    if (const auto* given = std::get_if<Argument*>(&binding->meaning)) return value_of(**given, name.span);
    read_.insert(context_.span(std::get<TermId>(binding->meaning)));
    return std::get<TermId>(binding->meaning);
  };
  scope.place = [&](Segments segments) { return in(where, [&] { return place_in_expression(segments); }); };
  return expressions_.check(expr, scope, words);
}

TermId StepChecker::add_local(const Type& type, Span span) {
  return context_.add({.kind = TermKind::Local, .type = type, .span = span});
}

TermId StepChecker::value(syntax::ExprId expr, const Type& type, std::string_view what) {
  return expect_value(context_, expression(expr, type.words), type, what, per_visit);
}

std::optional<TermId> StepChecker::only_argument(const syntax::WrittenStep& step, const ParameterSpec& parameter) {
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), {&parameter, 1});
  const std::optional<syntax::ExprId> argument = bound ? bound->front() : std::nullopt;
  if (!argument) return std::nullopt;
  return value(*argument, parameter.type, fmt::format("the {} of {}()", parameter.name, step.name.text));
}

std::vector<syntax::Property> StepChecker::named(Arguments arguments, const std::vector<std::string>& names,
                                                 std::string_view owner) {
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

std::vector<std::string> StepChecker::carried_names(const syntax::WrittenStep& step) {
  std::vector<std::string> names = property_names(request_properties());
  if (!context_.is_in_library(step.name))
    std::ranges::copy(expressions_.request_variables().names(), std::back_inserter(names));
  return names;
}

FieldSettings StepChecker::request(const std::vector<syntax::Property>& arguments) {
  const PropertyTable known = request_properties();
  Properties given;
  FieldSettings own;
  for (const syntax::Property& argument : arguments) {
    if (const PropertySpec* found = find_property(known, argument.name.text)) {
      PropertySpec spec = *found;
      spec.variables = per_visit;
      given.set(spec, expect_property(context_, expression(argument.value, spec.type.words), spec));
    } else if (const auto setting =
                   expressions_.request_variables().setting(argument.name, expression(argument.value))) {
      own.push_back(*setting);
    }
  }
  FieldSettings settings = field_settings(context_, given);
  settings.insert(settings.end(), own.begin(), own.end());
  return settings;
}

FieldSettings field_settings(Context& context, const Properties& properties) {
  FieldSettings settings;
  for (const PropertySpec& spec : request_properties()) {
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
