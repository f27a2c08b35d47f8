// The machine graph: a model as the simulator runs it. It knows no device kinds and no nested blocks, only these parts:
//
//   station    where requests wait and are served; with tokens for servers it is a pool
//   gate       a station that holds requests until they go on together
//   composite  a station behind which a mechanism has servers and events of its own, such as a flash drive
//   probe      a start and an end that feed one account, such as a whole access to a striped volume
//   branch     a copy of a request, which its parent joins
//   process    a step that a timer starts, with no request
//   mechanism  private state with routines of its own, such as an arm or an eviction policy
//   cell       one member's value of a state
//   field      a value that each request carries
//
// Steps act on them and lead to each other. `headway emit --stage machine` prints it.
#pragma once

#include <map>
#include <string>

#include "compiler/machine/code.hpp"
#include "runtime/kernel/traits.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/recurrences/stages.hpp"

namespace headway::machine {

/// Each step becomes the record of the same number.
using StepId = sim::RecordId;
using FieldId = Id<struct FieldTag>;
using RunId = Id<struct RunTag>;

struct Draw {
  graph::Distribution distribution;
  graph::StreamKey stream;
};

/// The model's numbers are constants, apart from the code, so that steps of one shape can share their machine code.
struct Step {
  std::string name;
  /// With no exits, the step has been removed.
  Code code{};
  /// Each is one word, or a table.
  std::vector<std::vector<sim::Constant>> constants{};
  std::vector<Draw> draws{};
  /// For each exit, the steps that it can lead to.
  std::vector<std::vector<StepId>> targets{};

  /// Null unless the value is a constant of this type.
  template <class Type>
  const Type* constant(ValueId id) const {
    const bool is_word = code[id].opcode == Opcode::Number || code[id].opcode == Opcode::Pointer;
    return is_word ? std::get_if<Type>(&constants[code[id].immediate].front()) : nullptr;
  }
};

struct Field {
  std::string name;
  /// Missing for one that devices use, whoever visits them. Fields of different workloads share slots.
  std::optional<graph::WorkloadId> workload{};
  uint32_t width = 1;
  bool is_used = true;
  uint64_t slot = 0;
};

/// How a station's requests come and go.
struct Discipline {
  Routine arrive;
  Routine complete;
};

/// Stations that are alike and share a handler: a device, a group, or all the pauses of a kind.
struct StationRun {
  std::string name;
  sim::StationId first;
  uint32_t count;
  Discipline discipline;
  /// Where requests may go on when they leave.
  std::vector<StepId> returns{};
  /// In which its mechanism keeps what it knows of each request.
  std::optional<FieldId> field{};
  /// Each station has a process that acts on it.
  bool has_processes = false;
};

struct Machine {
  const graph::Graph* graph;
  IdVector<StepId, Step> steps{};
  IdVector<RunId, StationRun> runs{};
  IdVector<FieldId, Field> fields{};
  /// The field of each of the graph's variables, and by name those that devices use.
  std::map<graph::ExprId, FieldId> variables{};
  std::map<std::string, FieldId> device_fields{};
  /// Of the states, and of the devices whose counts are read.
  std::map<graph::DeviceId, sim::CellId> first_cells{};
  std::map<graph::DeviceId, sim::StationId> first_stations{};
  /// Its stations, accounts and mechanisms. The records come from assembling.
  sim::Image image{};
  kernel::Traits traits = 0;
  /// Why a device cannot do without events: "is a group of storage devices".
  std::map<graph::DeviceId, std::string> needs_events{};

  // What the passes decide.
  sim::SamplerChoices samplers{false, false};
  /// Recurrences take whole columns from one stream after another, so they can have batches of any number of streams.
  bool columns_in_batches = false;
  /// Of a tournament of timers that is small enough to be unrolled; otherwise 0.
  uint64_t known_leaves = 0;
  /// If it has these, they run in place of the steps.
  std::optional<sim::Recurrences> recurrences{};
  ColumnFunctions column_functions{};

  const sim::StationSetup& setup_of(RunId run) const { return image.stations[runs[run].first]; }
  /// Declares it at its first use. It is known by its name, since a request is in one device at a time.
  FieldId device_field(const std::string& name, uint32_t width = 1);
  /// The slots before the first of a workload's own.
  uint64_t shared_slots() const;
  /// Gives each field that is used its place.
  void assign_slots();
};

}  // namespace headway::machine
