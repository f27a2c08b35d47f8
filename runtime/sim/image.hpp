// The numbers that go with a generated program. The program holds the model's structure and none of its numbers, so a
// model with other numbers needs a new image but no new compilation.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "runtime/graph/graph.hpp"
#include "runtime/kernel/batch.hpp"
#include "runtime/kernel/samplers.hpp"
#include "runtime/kernel/state.hpp"

namespace headway::sim {

using RecordId = Id<struct RecordTag>;
using StationId = Id<struct StationTag>;
using AccountId = Id<struct AccountTag>;
using CellId = Id<struct CellTag>;
using MechanismId = Id<struct MechanismTag>;

/// A sampler that lacks only its seed.
struct SamplerSetup {
  enum class Method : uint8_t { Scalar, Vector, Search };

  kernel::Sampler sampler{};
  graph::Family family = graph::Family::Exponential;
  graph::StreamKey stream{};
  std::shared_ptr<const std::vector<kernel::AliasColumn>> columns{};
  Method method = Method::Scalar;
};

/// Part of a record. An id becomes a pointer to what it names; a workload's is to its kernel::Source, and a
/// mechanism's is to the pointers to it and to those of the group's other members.
using Constant =
    std::variant<double, RecordId, StationId, AccountId, MechanismId, graph::WorkloadId, SamplerSetup, kernel::Check>;

constexpr size_t word_size = 8;
inline size_t words_in(const Constant& constant) {
  if (const auto* setup = std::get_if<SamplerSetup>(&constant))
    return (setup->method == SamplerSetup::Method::Vector ? sizeof(kernel::Batch) : sizeof(kernel::Sampler)) /
           word_size;
  return std::holds_alternative<kernel::Check>(constant) ? sizeof(kernel::Check) / word_size : 1;
}

struct RecordSetup {
  uint32_t block = 0;
  /// In words from the first record.
  size_t offset = 0;
  std::vector<Constant> constants{};
};

using kernel::StationKind;

struct StationSetup {
  StationKind kind = StationKind::Servers;
  kernel::Features features = 0;
  uint64_t servers = 1;
  uint64_t capacity = 0;
  std::vector<double> speedup{};
  /// A pool has none.
  std::optional<RecordId> handler{};
  /// Missing for a pause.
  std::optional<graph::DeviceId> device{};
  /// For a process, how many stations before it its partner is.
  uint32_t lead = 0;
  /// For its mechanism.
  uint64_t slot = 0;
  double keep_warm = 0;
};

/// Holdings are those of a pool, a probe, a batcher or a composite.
enum class AccountKind : uint8_t { Visits, Holdings, Lookups };

struct AccountSetup {
  graph::DeviceId device{};
  uint32_t member = 0;
  graph::WorkloadId workload{};
  AccountKind kind = AccountKind::Visits;
  std::optional<graph::Part> part{};
  /// What its busy time is shared among. Zero if it has no utilization, or if other servers of its part are busier.
  double servers = 1;
  bool counts_visits = true;
  /// Where the number of servers changes, the station that keeps their time on duty.
  std::optional<StationId> station{};
  /// The work is the device's own and not the workload's, so only its busy time counts.
  bool is_own_work = false;
};

/// The processes that keep a group's number of active members: one for all, or one for each member of its component.
struct ActiveSetup {
  StationId first;
  uint32_t count;
};

struct CellSetup {
  graph::DeviceId state;
  uint32_t member;
};

struct MechanismSite;
using MechanismMaker = std::unique_ptr<kernel::Mechanism> (*)(const MechanismSite& site);

/// Of one member of a device.
struct MechanismSetup {
  graph::DeviceId device;
  uint32_t member;
  MechanismMaker make;
  /// The first of each of its runs.
  std::vector<StationId> stations{};
  /// What the expansion knows beyond the device's kind, such as the fixed sizes of its visits.
  std::vector<double> known{};
};

/// What a kernel::Check guards: a formula, or a loop at some place.
using Site = std::variant<graph::Formula, Span>;

struct Image {
  IdVector<RecordId, RecordSetup> records;
  size_t words = 0;
  /// Station i has timer i; the workloads' timers follow.
  IdVector<StationId, StationSetup> stations;
  IdVector<AccountId, AccountSetup> accounts;
  IdVector<MechanismId, MechanismSetup> mechanisms;
  IdVector<CellId, CellSetup> cells;
  /// Missing for an idle workload.
  IdVector<graph::WorkloadId, std::optional<RecordId>> source_handlers;
  std::map<graph::DeviceId, ActiveSetup> active;
  std::vector<Site> sites;
  /// Doubles that each request carries.
  size_t slots = 0;
  /// Each request has kernel::Links.
  bool has_links = false;
  /// The clock's ticks are a power of ten of a second, divided by this. With 0 it counts none.
  uint32_t tick_divisor = 0;

  /// Fine histograms for all its devices, many times over, would take most of the time and memory.
  bool is_large() const { return accounts.size() > 500; }
};

/// The generated program. It handles events until one of the state's limits is reached.
using Program = void (*)(kernel::State* state, void* records);

struct Recurrences;

/// It has either a program, or recurrences and their compiled functions.
struct Simulator {
  const graph::Graph& graph;
  const Image& image;
  Program program = nullptr;
  const Recurrences* recurrences = nullptr;
  std::vector<void*> functions{};
};

}  // namespace headway::sim
