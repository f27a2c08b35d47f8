// Visits to devices and components.
#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "compiler/check/steps.hpp"

namespace headway::check {

struct StepChecker::VisitArguments {
  /// With the parameters that the visit sets.
  const Build* device;
  std::vector<std::pair<const PropertySpec*, TermId>> properties{};
  FieldSettings request{};
};

StepChecker::Action StepChecker::place(const syntax::WrittenStep& step, const Meaning& meaning) {
  const std::string& name = step.name.text;
  if (std::holds_alternative<WorkloadId>(meaning))
    return malformed(step.name.span, fmt::format("'{}' is a workload, which can only start a route", name));
  if (step.alias) return malformed(step.name.span, "only 'any' and 'all' name an index with 'as'");
  if (step.otherwise)
    return malformed(step.name.span, fmt::format("'{}' takes no 'else' block", name),
                     "only 'if', 'timeout' and 'try' do");
  if (const auto* callee = std::get_if<Callee>(&meaning)) return follow(step, *callee);
  const auto* at = std::get_if<Located>(&meaning);
  return at != nullptr && is_one_member(*at, step.name) ? visit(step, *at, {}, arguments_of(step)) : Skip{};
}

StepChecker::VisitArguments StepChecker::visit_arguments(const syntax::WrittenStep& step, const Located& at,
                                                         Arguments arguments) {
  const Lineage& lineage = at.device->instance->lineage;
  const std::string owner = fmt::format("a visit to '{}'", context_.model.devices[at.device->id].name);
  std::vector<std::string> names = lineage.names();
  std::ranges::copy(carried_names(step), std::back_inserter(names));
  VisitArguments result{at.device};
  std::vector<syntax::Property> carried;
  std::map<std::string, Argument*> parameters;
  for (const syntax::Property& given : named(arguments, names, owner)) {
    const PropertySpec* spec = find_property(lineage.kind->properties, given.name.text);
    if (lineage.find_parameter(given.name.text) != nullptr) {
      parameters[given.name.text] = argument(given.value, *here_);
    } else if (spec == nullptr) {
      carried.push_back(given);
    } else if (spec->is_per_visit()) {
      result.properties.emplace_back(spec, expect_property(context_, expression(given.value, spec->type.words), *spec));
    } else {
      context_.diagnostics.report(Problem::MisplacedValue, given.name.span,
                                  fmt::format("'{}' belongs to the device, so one visit cannot change it", spec->name));
    }
  }
  result.request = request(carried);
  if (parameters.empty()) return result;
  const Build*& changed = overridden_[{at.device, parameters}];
  if (changed == nullptr) {
    Overrides overrides;
    Locals locals;
    for (const auto& [name, given] : parameters) {
      const TermId term = value_of(*given, step.span);
      overrides[name] = context_.add({.kind = TermKind::Reference,
                                      .type = context_.type(term),
                                      .span = context_.span(term),
                                      .operands = {term},
                                      .variables = {Variable::VisitArgument}});
      locals.insert(given->locals.begin(), given->locals.end());
    }
    changed = &devices_.overridden(*at.device, overrides, locals);
  }
  result.device = changed;
  return result;
}

StepChecker::Action StepChecker::visit(const syntax::WrittenStep& step, const Located& at, Visit result,
                                       Arguments arguments) {
  const Device device = context_.model.devices[at.target.device];
  if (device.kind->use == devices::Use::Set) {
    return malformed(step.span, fmt::format("'{}' is a state, which is set and not visited", device.name),
                     fmt::format("write set({} = VALUE)", at.device->declaration->name.text));
  }
  if (const devices::Use use = device.kind->use; !step_for(use).empty()) {
    const bool is_cache = use == devices::Use::Lookup;
    const std::string name = at.device->declaration->name.text + (device.members ? "[i]" : "");
    return malformed(step.span,
                     fmt::format("'{}' is a {}, which is {} and not visited", device.name, device.kind->name,
                                 is_cache ? "looked up" : (use == devices::Use::Hold ? "held" : "given a path")),
                     fmt::format("write {}({}) {{ {}PATH }}", step_for(use), name, is_cache ? "miss: " : ""));
  }
  const VisitArguments given = visit_arguments(step, at, arguments);
  if (at.device->is_component()) return enter(step, at, given);
  With around;
  result.target = at.target;
  // Its times may read the states of its component, so that must be picked only once.
  if (at.target.owner)
    result.target.owner = std::make_shared<const Target>(inside({at.device->owner, *at.target.owner}, around).target);
  result.request = given.request;
  result.properties = given.device->properties;
  for (const auto& [property, term] : given.properties) result.properties.set(*property, term);
  const std::optional<PropertySpec>& service = device.kind->service;
  const bool may_be_misspelt = at.device->instance->lineage.broken() || context_.diagnostics.has_errors();
  if (service && !result.properties.has(*service) && !may_be_misspelt) {
    context_.diagnostics
        .report(Problem::MissingProperty, device.span, fmt::format("'{}' has no service time", device.name))
        .label(step.span, "and this visit gives it none")
        .help("add one, as in 'service = exponential(5 ms)'");
  }
  if (!step.block) return with_locals(around, std::move(result), step.span);
  around.body = {add(std::move(result), step.name.span)};
  std::ranges::copy(body(step.block), std::back_inserter(around.body));
  return around;
}

const Inside& StepChecker::inside(const Located& at, With& step) {
  std::vector<Target> chain;
  for (const Target* level = &at.target; level != nullptr; level = level->owner.get()) chain.push_back(*level);
  std::vector<TermId> indices;
  for (size_t i = chain.size(); i-- > 0;) {
    Target& level = chain[i];
    if (i + 1 < chain.size()) level.owner = std::make_shared<const Target>(chain[i + 1]);
    level.zeros.clear();
    if (!level.index) continue;
    if (context_.model.terms[*level.index].kind != TermKind::Local) {
      step.locals.push_back({add_local(types::plain, context_.span(*level.index)), *level.index, "member"});
      level.index = step.locals.back().local;
    }
    indices.push_back(*level.index);
  }
  Locals locals = at.device->locals;
  locals.insert(indices.begin(), indices.end());
  return insides_.try_emplace({at.device, indices}, Inside{at.device, chain.front(), locals}).first->second;
}

StepChecker::Action StepChecker::with_locals(With step, Action inner, Span span) {
  if (step.locals.empty() && step.request.empty()) return inner;
  step.body = {add(std::move(inner), span)};
  return step;
}

StepChecker::Action StepChecker::enter(const syntax::WrittenStep& step, const Located& at,
                                       const VisitArguments& given) {
  const auto path = given.device->paths.find("visit");
  if (path == given.device->paths.end() || !path->second.route->parameters.empty()) {
    if (context_.tree.incomplete || given.device->instance->lineage.broken()) return Skip{};
    const Device& device = context_.model.devices[at.target.device];
    context_.diagnostics
        .report(Problem::MissingRoute, device.span,
                fmt::format("'{}' has no path 'visit' without parameters", device.name))
        .label(step.name.span, "and it is visited here")
        .help("add one to its type, as in 'topology { visit = cpu -> body }'");
    return Skip{};
  }
  With around{given.request, {}};
  const Inside& member = inside({given.device, at.target}, around);
  Target target = member.target;
  target.zeros = at.target.zeros;
  const PathKey key{path->second.route, &member, {}, block_of(step)};
  const syntax::Name use{context_.model.devices[at.target.device].name, step.block ? step.name.span : step.span};
  return with_locals(around, Enter{target, {add(instance(key, path->second.layer, use), use.span)}}, use.span);
}

}  // namespace headway::check
