#include "compiler/check/instance.hpp"

#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

enum class Declared : uint8_t { AsParameter, AsProperty };

const syntax::Property* find_in(const syntax::Body& body, std::string_view name, Declared how) {
  const auto found = std::ranges::find_if(body.properties, [&](const syntax::Property& property) {
    return property.name.text == name && property.is_parameter == (how == Declared::AsParameter);
  });
  return found == body.properties.end() ? nullptr : &*found;
}

/// A `param` or a `let`.
const syntax::Property* find_value(const syntax::Body& body, std::string_view name) {
  const auto let = std::ranges::find(body.lets, name, [](const syntax::Property& each) { return each.name.text; });
  return let != body.lets.end() ? &*let : find_in(body, name, Declared::AsParameter);
}

/// That has been reported, and is likely a missing property misspelt.
bool has_unknown_property(const Lineage& lineage) {
  const std::vector<std::string> names = lineage.names();
  return std::ranges::any_of(lineage.bodies, [&](const syntax::Body* body) {
    return std::ranges::any_of(body->properties, [&](const syntax::Property& property) {
      return std::ranges::count(names, property.name.text) == 0;
    });
  });
}

}  // namespace

const syntax::Property* Lineage::find_parameter(std::string_view name) const {
  for (const syntax::Body* body : bodies) {
    if (const auto* found = find_in(*body, name, Declared::AsParameter)) return found;
  }
  return nullptr;
}

std::vector<std::string> Lineage::names() const {
  std::vector<std::string> all = property_names(kind->properties);
  for (const syntax::Body* body : bodies) {
    for (const syntax::Property& property : body->properties) {
      if (property.is_parameter) all.push_back(property.name.text);
    }
  }
  return all;
}

bool Lineage::broken() const { return std::ranges::any_of(bodies, &syntax::Body::broken); }

std::optional<Lineage> trace_lineage(Context& context, const syntax::Name& type, const syntax::Body& body) {
  std::vector<const syntax::Body*> bodies{&body};
  const syntax::Name* name = &type;
  // In `type queue : queue` the second name is the built-in kind.
  for (const auto* entry = context.types.find(*name); entry != nullptr && &entry->meaning->body != bodies.back();
       entry = context.types.find(*name)) {
    const syntax::DeviceDeclaration& base = *entry->meaning;
    if (!base.type) return std::nullopt;
    if (std::ranges::count(bodies, &base.body) > 0 || bodies.size() > limits::nesting) {
      // Every type in a circle leads to the same report, at the first of them.
      const std::span circle(std::ranges::find(bodies, &base.body), bodies.end());
      const auto first = std::ranges::find_if(context.tree.types, [&](const syntax::DeviceDeclaration& each) {
        return &each == &base || std::ranges::count(circle, &each.body) > 0;
      });
      context.diagnostics.report(
          Problem::CircularDefinition, first->name.span,
          fmt::format("the type '{}' builds on itself, or on more than {} others", first->name.text, limits::nesting));
      return std::nullopt;
    }
    bodies.push_back(&base.body);
    name = &*base.type;
  }
  std::vector<std::string> kinds;
  for (const devices::KindSpec& kind : devices::kinds()) {
    if (kind.use == devices::Use::Set) continue;
    if (kind.name == name->text) return Lineage{&kind, bodies};
    kinds.emplace_back(kind.name);
  }
  std::vector<std::string> candidates = context.types.all();
  candidates.insert(candidates.end(), kinds.begin(), kinds.end());
  context.report_unknown(*name, "kind of device or type", candidates,
                         "the built-in kinds are " + join_words(kinds, "and"));
  return std::nullopt;
}

Instance::Instance(Context& context, ExpressionChecker& expressions, Lineage of, Overrides overrides, Scope outer)
    : lineage(std::move(of)),
      context_(context),
      expressions_(expressions),
      overrides_(std::move(overrides)),
      outer_(std::move(outer)) {}

Properties Instance::properties() {
  Properties result;
  const auto take = [&](const PropertySpec& spec) {
    if (const auto value = property(spec)) result.set(spec, expect_property(context_, *value, spec));
  };
  for (const PropertySpec& spec : lineage.kind->properties) {
    if (!spec.is_recent) take(spec);
  }
  // A param that the older properties use, or that is of another type, is the model's own.
  const auto used = parameters_;
  for (const PropertySpec& spec : lineage.kind->properties) {
    if (!spec.is_recent || used.contains(std::string(spec.name))) continue;
    const syntax::Property* own = lineage.find_parameter(spec.name);
    // The paths of a component can use any of its params.
    if (own != nullptr && lineage.is_component()) continue;
    if (own == nullptr || unify(Type(context_.type(parameter(own->name))), spec.type)) take(spec);
  }
  for (const syntax::Body* body : lineage.bodies) {
    for (const syntax::Property& item : body->properties) {
      if (item.is_parameter) parameter(item.name);
    }
    for (const syntax::Property& let : body->lets) parameter(let.name);
  }
  return result;
}

std::optional<TermId> Instance::property(const PropertySpec& spec) {
  for (size_t layer = 0; layer < lineage.bodies.size(); ++layer) {
    if (const auto* set = find_in(*lineage.bodies[layer], spec.name, Declared::AsProperty))
      return spec.type.sort == Sort::Preset ? member(*set, layer) : value(*set, layer, spec.type.words);
    if (const auto* added = find_in(*lineage.bodies[layer], spec.name, Declared::AsParameter))
      return parameter(added->name);
  }
  return std::nullopt;
}

Scope Instance::scope_of(size_t layer, const syntax::Property* item) {
  // A member or a part that is written in place sees the parameters of the type around it.
  const Scope outer = layer == 0 ? outer_ : Scope();
  return {.own = [this, item, layer, outer](const syntax::Name& name) -> std::optional<TermId> {
            const syntax::Property* own = find_value(*lineage.bodies[layer], name.text);
            if (own != nullptr && own != item) return parameter(name);
            if (const auto value = state(std::span(lineage.bodies).subspan(layer, 1), name)) return value;
            return outer.own ? outer.own(name) : std::nullopt;
          },
          .inherited = [this, item, layer, outer](const syntax::Name& name) -> std::optional<TermId> {
            const bool declared =
                std::ranges::any_of(std::span(lineage.bodies).subspan(layer),
                                    [&](const syntax::Body* body) { return find_value(*body, name.text) != nullptr; });
            if (declared && (item == nullptr || name.text != item->name.text)) return parameter(name);
            if (const auto value = state(std::span(lineage.bodies).subspan(layer), name)) return value;
            return outer.inherited ? outer.inherited(name) : std::nullopt;
          },
          .device = [this, outer](const syntax::Name& name) -> std::optional<DeviceId> {
            if (const auto part = parts.find(name.text); part != parts.end()) return part->second;
            return outer.device ? outer.device(name) : std::nullopt;
          }};
}

std::optional<TermId> Instance::state(std::span<const syntax::Body* const> bodies, const syntax::Name& name) {
  const auto is_it = [&](const syntax::DeviceDeclaration& part) {
    return part.is_state && part.name.text == name.text;
  };
  if (std::ranges::none_of(bodies, [&](const syntax::Body* body) { return std::ranges::any_of(body->devices, is_it); }))
    return std::nullopt;
  // A type that is checked by itself has no parts.
  const auto part = parts.find(name.text);
  if (part == parts.end()) return context_.broken(name.span);
  return context_.state_types.contains(part->second) ? std::optional(expressions_.read_state({part->second}, name.span))
                                                     : std::nullopt;
}

TermId Instance::value(const syntax::Property& item, size_t layer, Words words) {
  return expressions_.check(item.value, scope_of(layer, &item), words);
}

TermId Instance::member(const syntax::Property& item, size_t layer) {
  const syntax::Expr& expr = context_.tree.exprs[item.value];
  if (expr.kind != syntax::ExprKind::Reference && expr.kind != syntax::ExprKind::Construction)
    return value(item, layer, {});
  const std::optional<Lineage> inner = trace_lineage(context_, expr.name, expr.body);
  if (!inner) return context_.broken(expr.span);
  const devices::KindSpec* kind = inner->kind;
  if (!kind->as_member) {
    std::vector<std::string> fitting;
    for (const devices::KindSpec& other : devices::kinds()) {
      if (other.as_member) fitting.push_back(fmt::format("a {}", other.name));
    }
    std::ranges::sort(fitting);
    return context_.reject(
        Problem::WrongType, expr.span,
        fmt::format("a member must be {}, but this is of the kind '{}'", join_words(fitting, "or"), kind->name),
        "for SSDs, std/disks has sata_flash and nvme_flash");
  }
  const size_t errors_before = context_.diagnostics.error_count();
  check_property_names(context_, expr.body, inner->names(), fmt::format("'{}'", expr.name.text));
  reject_parts(context_, expr.body);
  const Properties properties = Instance(context_, expressions_, *inner, {}, scope_of(layer, &item)).properties();
  if (const auto members = properties.find(active))
    return context_.reject(Problem::MisplacedValue, context_.span(*members), "all members of an array are active");
  PropertyTable required = kind->required;
  if (kind->service) required.push_back(*kind->service);
  if (context_.diagnostics.error_count() == errors_before)
    require_properties(context_, *inner, required, properties, expr.name);
  context_.model.presets.push_back({kind, properties});
  return context_.add({.kind = TermKind::Preset,
                       .type = types::preset,
                       .span = expr.span,
                       .preset = static_cast<uint32_t>(context_.model.presets.size() - 1)});
}

TermId Instance::parameter(const syntax::Name& name) {
  if (const auto [entry, first] = parameters_.try_emplace(name.text); !first) {
    if (const std::optional<TermId> known = entry->second) return *known;
    return context_.reject(Problem::CircularDefinition, name.span,
                           fmt::format("'{}' is defined in terms of itself", name.text));
  }
  std::optional<TermId> current;
  const auto replace = [&](TermId next) {
    const bool typed = current && context_.type(*current).sort != Sort::Word;
    current = typed ? expect_type(context_, next, Type(context_.type(*current)), fmt::format("'{}'", name.text)) : next;
  };
  for (size_t layer = lineage.bodies.size(); layer-- > 0;) {
    const syntax::Property* item = find_value(*lineage.bodies[layer], name.text);
    if (item == nullptr && current) item = find_in(*lineage.bodies[layer], name.text, Declared::AsProperty);
    if (item != nullptr) replace(value(*item, layer, current ? context_.type(*current).words : Words{}));
  }
  if (const auto given = overrides_.find(name.text); given != overrides_.end()) replace(given->second);
  parameters_[name.text] = current;
  return current.value_or(TermId());
}

void require_properties(Context& context, const Lineage& lineage, const PropertyTable& required,
                        const Properties& properties, const syntax::Name& owner) {
  std::vector<std::string> missing;
  for (const PropertySpec& spec : required) {
    if (!properties.has(spec)) missing.push_back(fmt::format("'{}'", spec.name));
  }
  if (missing.empty() || lineage.broken() || has_unknown_property(lineage)) return;
  context.diagnostics.report(Problem::MissingProperty, owner.span,
                             fmt::format("'{}' needs {}", owner.text, join_words(missing, "and")));
}

void check_property_names(Context& context, const syntax::Body& body, const std::vector<std::string>& names,
                          std::string_view owner) {
  for (const syntax::Property& property : body.properties) {
    const syntax::Name& name = property.name;
    const auto* first = find_in(body, name.text, property.is_parameter ? Declared::AsParameter : Declared::AsProperty);
    if (first != nullptr && first != &property) {
      context.diagnostics.report(Problem::DuplicateName, name.span, fmt::format("'{}' is set twice", name.text))
          .label(first->name.span, "the other is here");
    } else if (std::ranges::count(names, name.text) == 0) {
      context.diagnostics
          .report(Problem::UnknownProperty, name.span, fmt::format("{} has no property '{}'", owner, name.text))
          .suggest(name.text, names, "its properties are " + join_words(names, "and"));
    }
  }
  for (const syntax::Property& let : body.lets) {
    const syntax::Property* other = find_in(body, let.name.text, Declared::AsParameter);
    if (other == nullptr) other = find_value(body, let.name.text);
    if (other == &let) continue;
    context.diagnostics
        .report(Problem::DuplicateName, let.name.span, fmt::format("'{}' is declared twice", let.name.text))
        .label(other->name.span, "the other is here");
  }
}

void reject_parts(Context& context, const syntax::Body& body) {
  const auto reject = [&](const syntax::Name& name, std::string_view what) {
    context.diagnostics.report(Problem::MisplacedValue, name.span, fmt::format("only a component can have {}", what))
        .help("one is declared as 'type NAME : component { ... }'");
  };
  if (!body.devices.empty())
    reject(body.devices.front().name, body.devices.front().is_state ? "states of its own" : "devices of its own");
  for (const auto* lines : {&body.paths, &body.routes}) {
    if (!lines->empty()) reject(lines->front().name, "a topology of its own");
  }
}

}  // namespace headway::check
