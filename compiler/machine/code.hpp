// The code of the machine's steps: straight lines of instructions, each of which gives at most one value.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "runtime/graph/expression.hpp"
#include "runtime/sim/image.hpp"

namespace headway::machine {

using ValueId = Id<struct ValueTag>;

/// A function in the kernel's bitcode, from runtime/kernel/routines.cpp or from a mechanism.
struct Routine {
  std::string_view name;
  /// It can be left out if nothing uses its result.
  bool is_pure = false;

  friend std::strong_ordering operator<=>(const Routine&, const Routine&) = default;
};

#define HEADWAY_ROUTINE(name) \
  constexpr Routine name { #name }
#define HEADWAY_PURE_ROUTINE(name) \
  constexpr Routine name { #name, true }

/// Those that more than one file needs.
namespace routines {
HEADWAY_PURE_ROUTINE(load_field);
HEADWAY_ROUTINE(store_field);
HEADWAY_PURE_ROUTINE(station_of);
HEADWAY_PURE_ROUTINE(station_at);
HEADWAY_PURE_ROUTINE(partner_of);
HEADWAY_PURE_ROUTINE(resume_of);
HEADWAY_ROUTINE(single_arrive);
HEADWAY_ROUTINE(single_complete);
HEADWAY_ROUTINE(servers_arrive);
HEADWAY_ROUTINE(servers_complete);
HEADWAY_ROUTINE(start_branches);
HEADWAY_ROUTINE(give_back);
HEADWAY_ROUTINE(end_probe);
HEADWAY_ROUTINE(release_request);
HEADWAY_ROUTINE(add_up_column);
HEADWAY_ROUTINE(serve_column);
HEADWAY_ROUTINE(serve_runs);
HEADWAY_ROUTINE(tally_column);
HEADWAY_ROUTINE(check_column);
}  // namespace routines

enum class Values : uint8_t { One, Many };
Routine sampling_routine(const sim::SamplerSetup& setup, Values values);

enum class Opcode : uint8_t {
  // What the event is about.
  State,
  Timer,
  Now,
  Request,
  /// Makes its operand the request that later steps work on.
  SetRequest,
  // The step's constant number `immediate`, read as a number or a pointer, or its address. Assembling changes that to
  // the place of a word in the step's record.
  Number,
  Pointer,
  Address,
  // `immediate` itself.
  Integer,
  Literal,
  Null,
  Operator,
  Call,
  // Assembling replaces these: the slot of the field `immediate`, and a value from the step's draw of that number.
  Slot,
  Draw,
};

struct Instruction {
  Opcode opcode;
  uint64_t immediate = 0;
  graph::Op op = graph::Op::Constant;
  Routine routine{};
  std::vector<ValueId> operands{};

  bool has_effect() const { return opcode == Opcode::SetRequest || (opcode == Opcode::Call && !routine.is_pure); }

  friend std::strong_ordering operator<=>(const Instruction&, const Instruction&) = default;
};

/// One way out of a step.
struct Exit {
  /// It is taken if this is not zero or null, and no earlier exit is. The last exit has no condition.
  std::optional<ValueId> condition;
  /// Missing where the event ends.
  std::optional<ValueId> record;

  friend std::strong_ordering operator<=>(const Exit&, const Exit&) = default;
};

struct Code {
  std::vector<Instruction> instructions;
  std::vector<Exit> exits;

  const Instruction& operator[](ValueId id) const { return instructions[id.index]; }
  /// For each instruction, the ones that `rewrite` adds in its place; the last of them stands for its value.
  template <class Rewrite>
  void rewrite(Rewrite each) {
    std::vector<ValueId> moved;
    for (Instruction& instruction : std::exchange(instructions, {})) {
      for (ValueId& operand : instruction.operands) operand = moved[operand.index];
      each(ValueId(moved.size()), std::move(instruction), instructions);
      moved.emplace_back(instructions.size() - 1);
    }
    for (Exit& exit : exits) {
      if (exit.condition) exit.condition = moved[exit.condition->index];
      if (exit.record) exit.record = moved[exit.record->index];
    }
  }

  friend std::strong_ordering operator<=>(const Code&, const Code&) = default;
};

/// A sim::ColumnFunction. Its Number and Pointer instructions read a constant and an input, and the last is the result.
using ColumnCode = std::vector<Instruction>;
using ColumnFunctions = std::vector<std::variant<Routine, ColumnCode>>;

}  // namespace headway::machine
