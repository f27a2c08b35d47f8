#pragma once

#include <map>
#include <vector>

#include "compiler/check/expressions.hpp"

namespace headway::check {

/// A device's own body, then those of the types that it builds on, down to a built-in kind. Each is a layer.
struct Lineage {
  const devices::KindSpec* kind;
  std::vector<const syntax::Body*> bodies;

  /// The declaration of a property that one of the types adds.
  const syntax::Property* find_parameter(std::string_view name) const;
  /// The kind's properties and the added ones.
  std::vector<std::string> names() const;
  bool broken() const;
  bool is_component() const { return kind->use == devices::Use::Enter; }
};

/// Gives nothing if the type is unknown or builds on itself.
std::optional<Lineage> trace_lineage(Context& context, const syntax::Name& type, const syntax::Body& body);

/// Values that a visit gives a type's parameters.
using Overrides = std::map<std::string, TermId>;

/// The parameters and properties of one device. A visit that overrides parameters gets an instance of its own.
class Instance {
 public:
  /// `outer` is that of the type or the component in which the device is written.
  Instance(Context& context, ExpressionChecker& expressions, Lineage of, Overrides overrides = {}, Scope outer = {});
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() = default;

  Properties properties();
  /// What the text of a layer sees. In `servers = servers` the right side is never the `item` that is being set.
  Scope scope_of(size_t layer, const syntax::Property* item = nullptr);

  const Lineage lineage;
  /// Of a component.
  std::map<std::string, DeviceId> parts;

 private:
  std::optional<TermId> property(const PropertySpec& spec);
  TermId value(const syntax::Property& item, size_t layer, Words words);
  TermId member(const syntax::Property& item, size_t layer);
  TermId parameter(const syntax::Name& name);
  /// If one of these bodies declares it.
  std::optional<TermId> state(std::span<const syntax::Body* const> bodies, const syntax::Name& name);

  Context& context_;
  ExpressionChecker& expressions_;
  Overrides overrides_;
  Scope outer_;
  /// With the lets. Empty while one is being checked.
  std::map<std::string, std::optional<TermId>> parameters_;
};

void require_properties(Context& context, const Lineage& lineage, const PropertyTable& required,
                        const Properties& properties, const syntax::Name& owner);

/// Reports properties that are set twice in the body, or are not among the names.
void check_property_names(Context& context, const syntax::Body& body, const std::vector<std::string>& names,
                          std::string_view owner);
/// For a body that is no component's.
void reject_parts(Context& context, const syntax::Body& body);

}  // namespace headway::check
