// The table of the kinds of device, which the checker, lowering and help read. Each row is defined in the file of its
// kind. For `device d : KIND { a = 2 }` and the step `d(b = 1 ms)`, the checker finds KIND by `name`, and `a` and `b`
// among its `properties`; lowering calls `lower` once for `d`, and `write_visit` for the step. Expansion into a machine
// calls `lay_out` once for `d`, and `expand_visit` for the step.
#pragma once

#include "compiler/check/properties.hpp"
#include "compiler/machine/code.hpp"

namespace headway::machine {
class DeviceParts;
class DeviceStep;
class StepWriter;
struct Onward;
}  // namespace headway::machine

namespace headway::devices {

class Settings;
struct VisitWriter;
using check::PropertySpec;

/// The step that takes a request to a device.
enum class Use : uint8_t { Visit, Lookup, Hold, Batch, Enter, Set };

/// Of a step that names its device in brackets; empty for the others.
constexpr std::string_view step_for(Use use) {
  return std::to_array<std::string_view>({"", "lookup", "hold", "batch", ""})[static_cast<size_t>(use)];
}

/// How a kind serves as the member of another device.
struct MemberSpec {
  /// It gives the time for each piece of a request.
  PropertySpec time;
  graph::MemberKind (*lower)(const Settings& settings);
  void (*add_members)(machine::DeviceParts& parts, const graph::MemberKind& member, uint32_t count);
  /// Of so many together. The first is that of the pieces, and the rest are those of their parts.
  std::vector<sim::AccountSetup> (*accounts)(const graph::MemberKind& member, double count);
  /// Tells a station the offset, size and op of the piece that is about to arrive, unless its time is all that it
  /// needs.
  std::optional<machine::Routine> locate{};
};

struct KindSpec {
  std::string_view name;
  std::string_view help;
  Use use = Use::Visit;
  check::PropertyTable properties;
  /// Those that have no default.
  check::PropertyTable required{};
  /// The time that each visit needs, from the device or from its own arguments.
  std::optional<PropertySpec> service{};
  /// Those that exist only in its properties.
  std::vector<check::VariableSpec> variables{};
  /// Evaluates and verifies what all visits share. Throws Abandon.
  graph::DeviceKind (*lower)(const Settings& settings);
  /// Adds what a visit, a lookup or a hold brings; null if it brings nothing. Throws Abandon.
  void (*write_visit)(VisitWriter& writer) = nullptr;
  /// Adds its stations, mechanism and accounts, for all members of a group.
  void (*lay_out)(machine::DeviceParts& parts);
  /// For Use::Visit. The step is the first of the visit, and must be given its exits.
  void (*expand_visit)(machine::DeviceStep& at, const graph::Visit& visit, const machine::Onward& onward) = nullptr;
  /// For Use::Lookup. Gives whether it is a hit.
  machine::ValueId (*expand_lookup)(machine::DeviceStep& at, const graph::Lookup& lookup) = nullptr;
  /// Gives the size or the key of a written entry that has been pushed out; or with neither, how many have been.
  machine::ValueId (*expand_evicted)(machine::DeviceStep& at, std::optional<graph::Given> what) = nullptr;
  std::optional<MemberSpec> as_member{};
  /// All who wait do so at its first station, so waiting() can count them.
  bool has_one_line = false;
};

/// Declares define() for each alternative of graph::DeviceKind, so one that no file defines does not link.
template <class Kind>
struct KindTag {
  friend KindSpec define(KindTag kind);
};

/// In the order of graph::DeviceKind.
const std::vector<KindSpec>& kinds();
inline const KindSpec& spec_of(const graph::Device& device) { return kinds()[device.kind.index()]; }
const MemberSpec& member_spec(const graph::MemberKind& member);

}  // namespace headway::devices
