#include "compiler/check/devices.hpp"

#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "runtime/base/limits.hpp"

namespace headway::check {
namespace {

Scope scope_around(const Build& device) {
  return device.owner != nullptr ? device.owner->instance->scope_of(device.layer) : Scope();
}

/// Reports devices and paths of one body that share a name, and workloads' routes, which belong outside.
void check_parts(Context& context, const syntax::Body& body) {
  Names<bool> names(context.sources);
  for (const syntax::DeviceDeclaration& device : body.devices) names.declare(device.name, true, context.diagnostics);
  for (const syntax::Route& path : body.paths) names.declare(path.name, true, context.diagnostics);
  for (const syntax::Route& route : body.routes) {
    if (route.arguments) continue;
    context.diagnostics
        .report(Problem::MisplacedValue, route.name.span, "a workload's route belongs outside a component")
        .help("what a visit does is written 'visit = STEP -> STEP'");
  }
}

}  // namespace

DeviceChecker::DeviceChecker(Context& context, ExpressionChecker& expressions)
    : context_(context), expressions_(expressions) {
  for (const syntax::DeviceDeclaration& declaration : context.tree.devices) {
    Build& device = builds_.emplace_back(Build{DeviceId(declared_.size()), &declaration});
    declared_.add(&device);
    declare(device);
  }
  declared_builds_ = builds_.size();
}

void DeviceChecker::check_properties() {
  for (const syntax::DeviceDeclaration& type : context_.tree.types) check_type(type);
  for (Build& device : builds_) {
    const Diagnostics::Within component(context_.diagnostics, context_.model.devices[device.id].uses);
    context_.model.devices[device.id].members = group_size(device);
    if (device.instance == nullptr) continue;
    const Lineage& lineage = device.instance->lineage;
    context_.model.devices[device.id].properties = device.properties = device.instance->properties();
    require_properties(context_, lineage, lineage.kind->required, device.properties, device.declaration->name);
  }
}

std::vector<const Build*> DeviceChecker::components() const {
  std::vector<const Build*> found;
  for (size_t i = 0; i < declared_builds_; ++i) {
    if (builds_[i].is_component()) found.push_back(&builds_[i]);
  }
  return found;
}

void DeviceChecker::declare_state(const Build& state) {
  const syntax::Name& name = state.declaration->name;
  if (const auto* value = context_.values.find(name);
      value != nullptr && state.owner == nullptr && !context_.is_in_library({"", value->span})) {
    context_.diagnostics.report(Problem::DuplicateName, name.span, fmt::format("'{}' is declared twice", name.text))
        .label(value->span, "the other is here");
  }
  context_.state_types[state.id] = [this, &state, &name] {
    if (const auto [entry, is_new] = state_types_.try_emplace(state.id); !is_new) {
      if (!entry->second)
        context_.reject(Problem::CircularDefinition, name.span,
                        fmt::format("'{}' is defined in terms of itself", name.text));
      return entry->second.value_or(Type());
    }
    Type type = context_.type(state.instance->properties().at(state.instance->lineage.kind->properties.front()));
    if (type.sort == Sort::Number && !type.dimension) type = types::plain;
    state_types_[state.id] = type;
    return type;
  };
}

std::optional<Lineage> DeviceChecker::check_lineage(const syntax::DeviceDeclaration& declaration) {
  if (!declaration.type) return std::nullopt;
  if (declaration.is_state)
    return Lineage{&devices::kinds()[graph::DeviceKind(graph::State()).index()], {&declaration.body}};
  std::optional<Lineage> lineage = trace_lineage(context_, *declaration.type, declaration.body);
  if (!lineage) return lineage;
  if (!std::ranges::any_of(std::span(lineage->bodies).subspan(1), &syntax::Body::broken))
    check_property_names(context_, declaration.body, lineage->names(), fmt::format("'{}'", declaration.type->text));
  (lineage->is_component() ? check_parts : reject_parts)(context_, declaration.body);
  return lineage;
}

void DeviceChecker::check_type(const syntax::DeviceDeclaration& type) {
  if (const auto lineage = check_lineage(type)) Instance(context_, expressions_, *lineage).properties();
  if (type.members) {
    context_.diagnostics.report(Problem::MisplacedValue, context_.tree.exprs[*type.members].span,
                                "a type has no number of members; a device of it can");
  }
}

std::optional<TermId> DeviceChecker::group_size(const Build& device) {
  const std::optional<syntax::ExprId> members = device.declaration->members;
  if (!members) return std::nullopt;
  return expect_value(context_, expressions_.check(*members, scope_around(device)), types::plain,
                      "the size of a group");
}

void DeviceChecker::declare(Build& device) {
  const Diagnostics::Within component(context_.diagnostics, context_.model.devices[device.id].uses);
  const std::optional<Lineage> lineage = check_lineage(*device.declaration);
  context_.devices_by_name.emplace(context_.model.devices[device.id].name, device.id);
  if (!lineage || contains_itself(device)) return;
  device.instance = std::make_unique<Instance>(context_, expressions_, *lineage, Overrides(), scope_around(device));
  if (lineage->is_component()) declare_parts(device);
  if (device.declaration->is_state) declare_state(device);
  context_.model.devices[device.id].kind = lineage->kind;
}

bool DeviceChecker::contains_itself(const Build& part) {
  size_t depth = 0;
  for (const Build* outer = part.owner; outer != nullptr; outer = outer->owner) {
    if (outer->declaration != part.declaration && ++depth < limits::nesting) continue;
    context_.diagnostics.report(
        Problem::CircularDefinition, part.declaration->name.span,
        fmt::format("a component cannot contain itself, or others more than {} deep", limits::nesting));
    return true;
  }
  return false;
}

// What a layer declares replaces whatever has its name in the types that it builds on.
void DeviceChecker::declare_parts(Build& component) {
  const Device whole = context_.model.devices[component.id];
  const std::vector<const syntax::Body*>& bodies = component.instance->lineage.bodies;
  std::map<std::string, size_t> layers;
  for (size_t layer = 0; layer < bodies.size(); ++layer) {
    for (const syntax::DeviceDeclaration& part : bodies[layer]->devices) layers.emplace(part.name.text, layer);
    for (const syntax::Route& path : bodies[layer]->paths) {
      if (layers.emplace(path.name.text, layer).second) component.paths[path.name.text] = {&path, layer};
    }
  }
  const std::vector<Label> uses = used_at({whole.span, fmt::format("in the component '{}'", whole.name)}, whole.uses);
  std::vector<Build*> parts;
  for (size_t layer = bodies.size(); layer-- > 0;) {
    for (const syntax::DeviceDeclaration& declaration : bodies[layer]->devices) {
      const auto& [name, span] = declaration.name;
      if (layers[name] != layer || component.parts.contains(name)) continue;
      if (context_.model.devices.size() > context_.tree.devices.size() + limits::devices) {
        context_.diagnostics.report(Problem::OverLimit, whole.span,
                                    fmt::format("a model can have at most {} devices", format_count(limits::devices)));
        throw TooManyErrors();
      }
      const DeviceId id = context_.model.devices.add(
          {.name = whole.name + "." + name, .span = span, .owner = component.id, .uses = uses});
      parts.push_back(&builds_.emplace_back(Build{id, &declaration, &component, layer}));
      component.parts[name] = parts.back();
      component.instance->parts[name] = id;
    }
  }
  for (Build* part : parts) declare(*part);
}

const Build& DeviceChecker::overridden(const Build& device, const Overrides& overrides, const Locals& locals) {
  Locals all = device.locals;
  all.insert(locals.begin(), locals.end());
  return rebuild(device, device.owner, overrides, all);
}

// Every part is checked again, so that an argument which would change what all visits share is reported.
Build& DeviceChecker::rebuild(const Build& device, const Build* owner, const Overrides& overrides,
                              const Locals& locals) {
  Build& copy = builds_.emplace_back(Build{device.id, device.declaration, owner, device.layer});
  if (device.instance == nullptr) return copy;
  if (owner != device.owner) group_size(copy);
  copy.instance =
      std::make_unique<Instance>(context_, expressions_, device.instance->lineage, overrides, scope_around(copy));
  copy.instance->parts = device.instance->parts;
  copy.properties = copy.instance->properties();
  copy.paths = device.paths;
  copy.locals = locals;
  for (const auto& [name, part] : device.parts) copy.parts[name] = &rebuild(*part, &copy, {}, locals);
  return copy;
}

}  // namespace headway::check
