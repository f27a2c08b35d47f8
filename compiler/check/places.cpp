// Finds the device or the path that a name in a step stands for: a parameter's argument, a part of the component that
// the step is in, or one of the model's own.
#include "compiler/check/steps.hpp"

namespace headway::check {
namespace {

bool is_same_member(const Target* one, const Target* other) {
  if (one == nullptr || other == nullptr) return one == other;
  return one->index == other->index && is_same_member(one->owner.get(), other->owner.get());
}

const Inside* visit_to(const Target& target, const Surroundings& where) {
  const auto found = std::find_if(where.visits.rbegin(), where.visits.rend(), [&](const Inside* visit) {
    return visit->target.device == target.device && is_same_member(visit->target.owner.get(), target.owner.get());
  });
  return found == where.visits.rend() ? nullptr : *found;
}

}  // namespace

const Build* StepChecker::peek(const syntax::Name& name, const Surroundings& where) const {
  if (const Argument* given = where.parameter(name)) {
    const syntax::Expr* expr = given->expr ? &context_.tree.exprs[*given->expr] : nullptr;
    return expr != nullptr && expr->kind == syntax::ExprKind::Reference ? peek(expr->name, given->where) : nullptr;
  }
  if (const Build* component = where.component != nullptr ? where.component->component : nullptr) {
    if (const auto part = component->parts.find(name.text); part != component->parts.end()) return part->second;
    if (component->paths.contains(name.text)) return nullptr;
  }
  const auto* entry = context_.places.find(name);
  const DeviceId* id = entry != nullptr ? std::get_if<DeviceId>(&entry->meaning) : nullptr;
  return id != nullptr ? &devices_[*id] : nullptr;
}

StepChecker::Meaning StepChecker::part_of(const Located& component, const std::string& name) {
  const Build& whole = *component.device;
  if (const auto path = whole.paths.find(name); path != whole.paths.end())
    return Callee{path->second.route, std::nullopt, component, path->second.layer};
  const Build* part = whole.parts.at(name);
  if (part->instance == nullptr) return Nothing{};
  return Located{part, {part->id, std::nullopt, std::make_shared<const Target>(component.target)}};
}

std::optional<StepChecker::Meaning> StepChecker::find_place(const syntax::Name& name) {
  if (const Argument* given = here_->parameter(name)) {
    Meaning meaning = given->expr ? in(given->where, [&] { return resolve(*given->expr); }) : Nothing{};
    if (auto* device = std::get_if<Located>(&meaning)) device->is_parameter = true;
    return meaning;
  }
  if (const Inside* member = here_->component) {
    if (member->component->parts.contains(name.text) || member->component->paths.contains(name.text))
      return part_of({member->component, member->target}, name.text);
  }
  const auto* entry = context_.places.find(name);
  if (entry == nullptr) return std::nullopt;
  if (const auto* path = std::get_if<PathId>(&entry->meaning)) return Callee{&context_.tree.paths[path->index], *path};
  if (const auto* workload = std::get_if<WorkloadId>(&entry->meaning)) return *workload;
  const Build& device = devices_[std::get<DeviceId>(entry->meaning)];
  return device.instance != nullptr ? Meaning(Located{&device, {device.id}}) : Nothing{};
}

StepChecker::Meaning StepChecker::member_of(Meaning group, const syntax::Segment& segment) {
  const auto& [name, subscript] = segment;
  auto* at = std::get_if<Located>(&group);
  if (at != nullptr && !subscript && !at->target.index) {
    if (const Inside* visit = visit_to(at->target, *here_)) at->visited = visit;
  }
  if (!subscript || std::holds_alternative<Nothing>(group)) return group;
  const TermId index = value(*subscript, types::plain, "an index");
  if (at == nullptr) {
    malformed(name.span, fmt::format("'{}' is not a group of devices, so it takes no index", name.text));
    return Nothing{};
  }
  if (!at->device->is_group() && !at->is_parameter) {
    malformed(name.span, fmt::format("'{}' is one device, not a group", name.text));
    return Nothing{};
  }
  if (at->device->is_group() && !at->target.index) {
    at->target.index = index;
  } else {
    at->target.zeros.push_back(index);
  }
  at->visited = nullptr;
  return group;
}

StepChecker::Meaning StepChecker::part_of(Meaning owner, const syntax::Name& owner_name, const syntax::Name& name) {
  if (std::holds_alternative<Nothing>(owner)) return owner;
  auto* at = std::get_if<Located>(&owner);
  if (at == nullptr || !at->device->is_component()) {
    malformed(owner_name.span, fmt::format("'{}' is not a component, so it has no parts", owner_name.text));
    return Nothing{};
  }
  if (at->visited != nullptr) *at = {at->visited->component, at->visited->target};
  if (!at->device->parts.contains(name.text) && !at->device->paths.contains(name.text)) {
    std::vector<std::string> names;
    for (const auto& [known, part] : at->device->parts) names.push_back(known);
    for (const auto& [known, path] : at->device->paths) names.push_back(known);
    context_.report_unknown(name, fmt::format("part of '{}'", owner_name.text), names);
    return Nothing{};
  }
  if (!at->device->is_group() || at->target.index || allows_whole_groups_) return part_of(*at, name.text);
  malformed(owner_name.span,
            fmt::format("'{}' is a group, so the route must say whose '{}' it means", owner_name.text, name.text),
            fmt::format("write {0}[0].{1}, or use it in the block of a visit, as in any({0}) {{ ... }}",
                        owner_name.text, name.text));
  return Nothing{};
}

StepChecker::Meaning StepChecker::resolve(Segments segments) {
  const std::optional<Meaning> first = find_place(segments.front().name);
  if (!first) context_.report_unknown(segments.front().name, "device", context_.places.all());
  Meaning meaning = member_of(first.value_or(Nothing{}), segments.front());
  for (size_t i = 1; i < segments.size(); ++i)
    meaning = member_of(part_of(meaning, segments[i - 1].name, segments[i].name), segments[i]);
  return meaning;
}

StepChecker::Meaning StepChecker::resolve(syntax::ExprId expr) {
  const syntax::Expr& text = context_.tree.exprs[expr];
  if (const std::vector<syntax::Segment> segments = segments_of(text); !segments.empty()) return resolve(segments);
  if (text.kind != syntax::ExprKind::Broken) malformed(text.span, "expected the name of a device");
  return Nothing{};
}

std::optional<StepChecker::Located> StepChecker::device_at(syntax::ExprId expr) {
  const Meaning meaning = resolve(expr);
  if (const auto* at = std::get_if<Located>(&meaning)) return *at;
  if (!std::holds_alternative<Nothing>(meaning)) {
    const syntax::Expr& text = context_.tree.exprs[expr];
    malformed(text.span, fmt::format("'{}' is a {}, not a device", text.name.text,
                                     std::holds_alternative<Callee>(meaning) ? "path" : "workload"));
  }
  return std::nullopt;
}

std::optional<NamedPlace> StepChecker::place_in_expression(Segments segments) {
  const bool before = std::exchange(allows_whole_groups_, true);
  const std::optional<Meaning> first = find_place(segments.front().name);
  Meaning meaning = member_of(first.value_or(Nothing{}), segments.front());
  size_t count = 1;
  for (; count < segments.size(); ++count) {
    const auto* at = std::get_if<Located>(&meaning);
    const syntax::Name& name = segments[count].name;
    if (at == nullptr || (!at->device->parts.contains(name.text) && !at->device->paths.contains(name.text))) break;
    meaning = member_of(part_of(meaning, segments[count - 1].name, name), segments[count]);
  }
  allows_whole_groups_ = before;
  if (!first) return std::nullopt;
  const auto name_of = [&](const Located& at) { return context_.model.devices[at.target.device].name; };
  if (const auto* at = std::get_if<Located>(&meaning)) return NamedPlace{name_of(*at), count, at->target, true};
  if (const auto* workload = std::get_if<WorkloadId>(&meaning))
    return NamedPlace{context_.tree.workloads[workload->index].name.text, count};
  const auto* callee = std::get_if<Callee>(&meaning);
  if (callee == nullptr) return NamedPlace{};
  if (!callee->component) return NamedPlace{callee->route->name.text, count};
  return NamedPlace{name_of(*callee->component) + "." + callee->route->name.text, count, callee->component->target};
}

bool StepChecker::is_one_member(const Located& at, const syntax::Name& name) {
  if (!at.device->is_group() || at.target.index) return true;
  const std::string_view step = step_for(at.device->instance->lineage.kind->use);
  malformed(name.span, fmt::format("'{}' is a group, so the route must say which member to visit", name.text),
            step.empty() ? fmt::format("write any({0}) or {0}[0]", name.text)
                         : fmt::format("write any({0}) as i {{ {1}({0}[i]) {{ PATH }} }}", name.text, step));
  return false;
}

}  // namespace headway::check
