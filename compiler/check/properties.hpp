// The properties of devices and workloads, declared once for checking and for help.
#pragma once

#include <string_view>
#include <vector>

#include "compiler/check/functions.hpp"

namespace headway::check {

enum class DeviceKind : uint8_t { Queue, Delay, Drum, Cache, Tandem, Disk, Array, UnixIo, Pool };

enum class Property : uint8_t {
  Service,
  Servers,
  Discipline,
  Capacity,
  WhenFull,
  Speedup,
  Arrivals,
  Users,
  Think,
  Size,
  Key,
  Offset,
  Op,
  Writes,
  Priority,
  Sectors,
  Rotation,
  Shares,
  Policy,
  Block,
  Window,
  Depths,
  HitRatio,
  Disks,
  Controllers,
  Seek,
  Transfer,
  Cylinders,
  Overhead,
  Span,
  QueueDepth,
  Member,
  Stripe,
  Level,
  Placement,
  Failed,
  Reads,
  Task,
  CacheSize,
  ReuseRate,
  Cpus,
  CpuLoad,
  CpuTime,
  SearchTime,
  BackplaneTime,
  Adapters,
  HotAdapters,
  HotShare,
  AdapterTime,
  PathTime,
  DisksPerAdapter,
  ShortSeek,
  LongSeek,
  ShortSeekShare,
  DiskRate,
  DiskHitRatio,
  DiskHitTime,
  Mode,
  Uptime,
  Downtime,
  Tokens,
};

struct PropertySpec {
  Property property;
  std::string_view name;
  Type type;
  std::string_view help;
  /// What its value may depend on.
  Variables variables{};
  /// A second type that it takes.
  std::optional<Type> alternative{};
  /// Earlier releases lacked it, so a model may have a `param` of its name that means something else.
  bool is_recent = false;

  bool is_per_visit() const { return variables.has(Variable::VisitArgument); }
};

using PropertyTable = std::vector<PropertySpec>;

struct KindSpec {
  DeviceKind kind;
  std::string_view name;
  std::string_view help;
  PropertyTable properties;
  /// Those that have no default.
  std::vector<Property> required{};
};

const std::vector<KindSpec>& device_kinds();
const KindSpec& spec_of(DeviceKind kind);
const PropertyTable& workload_properties();
/// What `with` and a visit's arguments can give a request.
const PropertyTable& request_properties();

const PropertySpec* find_property(const PropertyTable& table, std::string_view name);
std::vector<std::string> property_names(const PropertyTable& table);
/// The request variable that the property sets, if a model can read it.
std::optional<Variable> variable_set_by(Property property);

}  // namespace headway::check
