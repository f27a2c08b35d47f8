// The model's types and devices. A component's parts are written out as devices of their own.
#pragma once

#include <deque>

#include "compiler/check/instance.hpp"

namespace headway::check {

/// A device with one set of values for its parameters, and so for those of its parts.
struct Build {
  struct OwnPath {
    const syntax::Route* route;
    size_t layer;
  };

  DeviceId id;
  const syntax::DeviceDeclaration* declaration;
  /// Of a part: its component, and the layer of that in which it is declared.
  const Build* owner = nullptr;
  size_t layer = 0;
  /// Null if its type is in error.
  std::unique_ptr<Instance> instance{};
  Properties properties{};
  std::map<std::string, const Build*> parts{};
  std::map<std::string, OwnPath> paths{};
  /// Those that its overrides read, or its component's do.
  Locals locals{};

  bool is_component() const { return instance != nullptr && instance->lineage.is_component(); }
  bool is_group() const { return declaration->members.has_value(); }
};

class DeviceChecker {
 public:
  /// Finds the kinds of all devices, and their parts. No value is checked yet, since values can name those.
  DeviceChecker(Context& context, ExpressionChecker& expressions);
  /// Of all types and devices.
  void check_properties();
  /// As they are declared.
  std::vector<const Build*> components() const;

  /// As it is declared, for a device that is no part.
  const Build& operator[](DeviceId id) const { return *declared_[id]; }
  /// As one visit sees it.
  const Build& overridden(const Build& device, const Overrides& overrides, const Locals& locals);

 private:
  std::optional<Lineage> check_lineage(const syntax::DeviceDeclaration& declaration);
  void check_type(const syntax::DeviceDeclaration& type);
  void declare(Build& device);
  void declare_state(const Build& state);
  void declare_parts(Build& component);
  bool contains_itself(const Build& part);
  std::optional<TermId> group_size(const Build& device);
  Build& rebuild(const Build& device, const Build* owner, const Overrides& overrides, const Locals& locals);

  Context& context_;
  ExpressionChecker& expressions_;
  std::deque<Build> builds_;
  size_t declared_builds_ = 0;
  IdVector<DeviceId, const Build*> declared_;
  /// Empty while the first value is being checked.
  std::map<DeviceId, std::optional<Type>> state_types_;
};

}  // namespace headway::check
