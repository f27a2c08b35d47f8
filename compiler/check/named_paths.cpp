// Named paths, their arguments and their bodies.
#include <algorithm>

#include "compiler/check/arguments.hpp"
#include "compiler/check/steps.hpp"
#include "runtime/base/limits.hpp"

namespace headway::check {

void StepChecker::check_named_paths() {
  for (size_t i = 0; i < context_.tree.paths.size(); ++i) {
    const syntax::Route& route = context_.tree.paths[i];
    if (!route.parameters.empty()) continue;
    const PathId id(i);
    context_.model.paths[id].subject = subjects_[route.name.text] = id;
    unchecked_.push_back({id, &route, {.path = id}});
  }
  check_instances();
}

void StepChecker::check_instances() {
  for (; !unchecked_.empty(); unchecked_.pop_front()) {
    const auto& [id, text, where] = unchecked_.front();
    const Diagnostics::Within use(context_.diagnostics, context_.model.paths[id].uses);
    if (context_.model.steps.size() > context_.tree.steps.size() + limits::route_steps) {
      context_.diagnostics.report(
          Problem::OverLimit, context_.model.paths[id].span,
          fmt::format("with a copy of each path for each set of arguments, the topology has more than {} steps",
                      format_count(limits::route_steps)));
      throw TooManyErrors();
    }
    const auto* route = std::get_if<const syntax::Route*>(&text);
    const auto* block = std::get_if<const GivenBlock*>(&text);
    const Path path = in(where, [&] { return route != nullptr ? check((*route)->path) : body((*block)->step->block); });
    context_.model.paths[id].path = path;
  }
}

void StepChecker::report_idle_blocks() {
  std::set<const GivenBlock*> run;
  for (const auto& [key, block] : blocks_in_visits_) {
    if (block.path) run.insert(block.written);
  }
  for (const GivenBlock& block : blocks_) {
    if (run.contains(&block)) continue;
    malformed(block.step->name.span, "the path that this leads to has no step 'body', so the block would never run",
              "steps follow each other with '->'");
  }
}

void StepChecker::finish() {
  check_instances();
  if (!context_.diagnostics.has_errors()) report_idle_blocks();
  std::set<const syntax::Route*> used;
  for (const auto& [id, origin] : origins_) used.insert(origin.route);
  for (const syntax::Route& route : context_.tree.paths) {
    if (route.parameters.empty() || used.contains(&route) || context_.is_in_library(route.name)) continue;
    Surroundings where{.path = context_.model.paths.add({route.name.text, route.name.span})};
    for (const auto& [name, otherwise] : route.parameters) where.names.push_back({name.text, &unknown_});
    unchecked_.push_back({*where.path, &route, where});
  }
  check_instances();
  check_locals();
}

std::optional<StepChecker::Given> StepChecker::bind(const syntax::WrittenStep& step, const syntax::Route& route) {
  if (route.parameters.empty() && !arguments_of(step).empty()) {
    malformed(step.name.span, fmt::format("'{}' is a path, which takes no arguments", step.name.text),
              fmt::format("to change the request, write with(...) {{ {} }}", step.name.text));
    return std::nullopt;
  }
  std::vector<ParameterSpec> parameters;
  for (const auto& [name, otherwise] : route.parameters)
    parameters.push_back(otherwise ? optional(name.text, {}) : ParameterSpec{name.text});
  const auto bound = bind_arguments(context_, step.name, arguments_of(step), parameters);
  if (!bound) return std::nullopt;
  Given given;
  for (const std::optional<syntax::ExprId>& expr : *bound) given.push_back(expr ? argument(*expr, *here_) : nullptr);
  return given;
}

StepChecker::Action StepChecker::follow(const syntax::WrittenStep& step, const Callee& callee) {
  const std::optional<Given> given = bind(step, *callee.route);
  With around;
  const Inside* member = callee.component ? &inside(*callee.component, around) : nullptr;
  // The plain paths of a component share its body.
  const bool inherits = !step.block && member != nullptr && member == here_->component && given && given->empty();
  if (!given) return Skip{};
  GivenBlock* const block = inherits ? body_here() : block_of(step);
  const syntax::Name use{step.name.text, step.block ? step.name.span : step.span};
  if (callee.declared && given->empty() && block == nullptr) return Follow{*callee.declared};
  return with_locals(around, instance({callee.route, member, *given, block}, callee.layer, use), use.span);
}

StepChecker::Action StepChecker::own_body(const syntax::WrittenStep& step) {
  if (!here_->path) {
    return malformed(step.name.span, "'body' stands for the block that a path or a component is given",
                     "a route is given none");
  }
  if (step.arguments || step.block || step.subscript) return malformed(step.name.span, "'body' is written by itself");
  GivenBlock* const block = body_here();
  if (block == nullptr) return Skip{};
  if (!block->path) {
    const syntax::Name& name = block->step->name;
    const std::optional<PathId> outer = block->where.path;
    block->path = context_.model.paths.add({outer ? context_.model.paths[*outer].name : name.text,
                                            name.span,
                                            {},
                                            block->locals,
                                            outer ? context_.model.paths[*outer].uses : std::vector<Label>()});
    context_.model.paths[*block->path].is_callers = block->where.component == nullptr;
    unchecked_.push_back({*block->path, block, block->where});
  }
  return Follow{*block->path};
}

GivenBlock* StepChecker::body_here() {
  if (here_->body == nullptr) return nullptr;
  Surroundings where = here_->body->where;
  std::vector<const Inside*> visits = here_->visits;
  if (here_->component != nullptr) visits.insert(visits.begin(), here_->component);
  for (const Inside* visit : visits) {
    if (std::ranges::count(where.visits, visit) == 0) where.visits.push_back(visit);
  }
  const GivenBlock* written = here_->body->written != nullptr ? here_->body->written : here_->body;
  return &blocks_in_visits_
              .try_emplace({written, where.visits}, GivenBlock{written->step, where, where.locals(), written})
              .first->second;
}

GivenBlock* StepChecker::block_of(const syntax::WrittenStep& step) {
  if (!step.block || step.block->arms.empty()) return nullptr;
  const std::vector<syntax::Arm>& arms = step.block->arms;
  const syntax::WrittenStep& first = context_.tree.steps[arms.front().path.front()];
  const bool is_passed_on = here_->path && arms.size() == 1 && !arms.front().label && arms.front().path.size() == 1 &&
                            first.name.text == "body" && first.span == first.name.span && !find_place(first.name);
  return is_passed_on ? body_here() : &blocks_.emplace_back(GivenBlock{&step, *here_, here_->locals()});
}

void StepChecker::gather(syntax::ExprId expr, const Surroundings& from, Surroundings& needed) const {
  const syntax::Expr& text = context_.tree.exprs[expr];
  const syntax::Name& name = text.segments.empty() ? text.name : text.segments.front().name;
  for (const Surroundings::Binding& binding : from.names) {
    if (binding.name == name.text && std::ranges::count(needed.names, binding) == 0) needed.names.push_back(binding);
  }
  const Build* device = from.visits.empty() ? nullptr : peek(name, from);
  const auto is_to_it = [&](const Inside* visit) { return device != nullptr && visit->target.device == device->id; };
  if (std::ranges::any_of(from.visits, is_to_it)) needed.visits = from.visits;
  if (name.text == "body") needed.body = from.body;
  for (const syntax::ExprId operand : text.operands) gather(operand, from, needed);
  for (const syntax::Argument& inner : text.arguments) gather(inner.value, from, needed);
  for (const syntax::Segment& segment : text.segments) {
    if (segment.subscript) gather(*segment.subscript, from, needed);
  }
}

Argument* StepChecker::argument(syntax::ExprId expr, const Surroundings& where) {
  Surroundings needed{.component = where.component, .layer = where.layer, .path = where.path};
  gather(expr, where, needed);
  const bool is_name = context_.tree.exprs[expr].kind == syntax::ExprKind::Reference;
  if (is_name && needed.names.size() == 1 && needed.visits.empty()) {
    if (const auto* passed_on = std::get_if<Argument*>(&needed.names.front().meaning)) return *passed_on;
  }
  const ArgumentKey key{expr, needed.names, needed.visits, needed.component, needed.body};
  return &arguments_.try_emplace(key, Argument{expr, needed, needed.locals()}).first->second;
}

TermId StepChecker::value_of(Argument& argument, Span use) {
  if (!argument.expr) return context_.broken(use);
  if (!argument.value)
    argument.value = in(argument.where, [&] { return expression(argument.expr.value_or(syntax::ExprId())); });
  return *argument.value;
}

// One use of a path inside itself may still lead to a loop, if the next has the same arguments.
bool StepChecker::grows_for_ever(const Lead& origin) {
  int alike = 0;
  for (const Lead* outer = origin.parent; outer != nullptr; outer = outer->parent)
    alike += outer->route == origin.route && outer->component == origin.component ? 1 : 0;
  return alike > 1;
}

StepChecker::Action StepChecker::instance(const PathKey& key, size_t layer, const syntax::Name& use) {
  if (const auto known = instances_.find(key); known != instances_.end()) return Follow{known->second};
  const auto& [route, member, given, block] = key;
  const auto parent = here_->path ? origins_.find(*here_->path) : origins_.end();
  const Lead origin{route, member != nullptr ? std::optional(member->target.device) : std::nullopt,
                    parent != origins_.end() ? &parent->second : nullptr};
  if (grows_for_ever(origin)) {
    context_.diagnostics
        .report(
            Problem::RecursivePath, use.span,
            fmt::format("'{}' can lead back to itself only as its last step, and with the same arguments", use.text))
        .help("to do something a number of times, use 'repeat'");
    return Skip{};
  }
  const PathId id(context_.model.paths.size());
  Surroundings where{.component = member, .layer = layer, .path = id, .body = block};
  for (size_t i = 0; i < given.size(); ++i) {
    const auto& [name, otherwise] = route->parameters[i];
    if (where.parameter(name) != nullptr)
      context_.diagnostics.report(Problem::DuplicateName, name.span, fmt::format("'{}' is declared twice", name.text));
    where.names.push_back(
        {name.text, given[i] != nullptr ? given[i] : argument(otherwise.value_or(syntax::ExprId()), where)});
  }
  NamedPath path{route->name.text, route->name.span, {}, where.locals()};
  const bool is_visit = member != nullptr && route->name.text == "visit";
  path.uses = used_at({use.span, fmt::format("in this {} '{}'", is_visit ? "visit to" : "use of", use.text)},
                      here_->path ? context_.model.paths[*here_->path].uses : std::vector<Label>());
  if (member != nullptr) {
    path.name = context_.model.devices[member->target.device].name + "." + path.name;
    path.component = member->target;
  }
  if (given.empty() && !is_visit) path.subject = subjects_.try_emplace(path.name, id).first->second;
  context_.model.paths.add(std::move(path));
  origins_.emplace(id, origin);
  unchecked_.push_back({id, route, std::move(where)});
  return Follow{instances_[key] = id};
}

}  // namespace headway::check
