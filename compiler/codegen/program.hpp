// The simulator's program, one step short of LLVM IR. It holds the model's structure and none of its numbers, so equal
// programs can share one compilation.
//
// A program is a set of blocks. A block is straight-line code that works on a record (runtime/sim/image.hpp) and ends
// by passing control to another record's block, or by ending the event. Steps of the same shape can share one block,
// each with its own record, which keeps the code of a large model small.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "runtime/graph/expression.hpp"
#include "runtime/sim/image.hpp"

namespace headway::codegen {

using ValueId = Id<struct ValueTag>;
using BlockId = Id<struct BlockTag>;

/// A function of runtime/kernel/routines.cpp.
struct Routine {
  std::string_view name;
  friend std::strong_ordering operator<=>(const Routine&, const Routine&) = default;
};

namespace routines {
constexpr Routine take_next_event{"take_next_event"};
constexpr Routine current_time{"current_time"};
constexpr Routine handler_of{"handler_of"};
constexpr Routine handler_block{"handler_block"};
constexpr Routine station_of{"station_of"};
constexpr Routine member_station{"member_station"};
constexpr Routine member_account{"member_account"};
constexpr Routine resume_of{"resume_of"};
constexpr Routine pick_record{"pick_record"};
constexpr Routine load_slot{"load_slot"};
constexpr Routine store_slot{"store_slot"};
constexpr Routine count_down{"count_down"};
constexpr Routine record_field{"record_field"};
constexpr Routine check_within{"check_within"};
constexpr Routine check_whole{"check_whole"};
constexpr Routine check_loop{"check_loop"};
constexpr Routine single_arrive{"single_arrive"};
constexpr Routine single_complete{"single_complete"};
constexpr Routine servers_arrive{"servers_arrive"};
constexpr Routine servers_complete{"servers_complete"};
constexpr Routine memoryless_arrive{"memoryless_arrive"};
constexpr Routine memoryless_complete{"memoryless_complete"};
constexpr Routine member_state{"member_state"};
constexpr Routine store_given{"store_given"};
constexpr Routine load_given{"load_given"};
constexpr Routine owned_arrive{"owned_arrive"};
constexpr Routine owned_complete{"owned_complete"};
constexpr Routine device_enter{"device_enter"};
constexpr Routine device_advance{"device_advance"};
constexpr Routine device_tick{"device_tick"};
constexpr Routine take_spawned{"take_spawned"};
constexpr Routine piece_station{"piece_station"};
constexpr Routine piece_account{"piece_account"};
constexpr Routine cache_lookup{"cache_lookup"};
constexpr Routine source_renew{"source_renew"};
constexpr Routine source_replay{"source_replay"};
constexpr Routine start_user{"start_user"};
constexpr Routine resume_user{"resume_user"};
constexpr Routine resume_reader{"resume_reader"};
constexpr Routine finish_request{"finish_request"};
constexpr Routine fail_request{"fail_request"};
constexpr Routine release_request{"release_request"};
constexpr Routine source_modulate{"source_modulate"};
constexpr Routine next_ready{"next_ready"};
constexpr Routine await_branches{"await_branches"};
constexpr Routine start_branches{"start_branches"};
constexpr Routine start_async{"start_async"};
constexpr Routine end_branch{"end_branch"};
constexpr Routine give_up{"give_up"};
constexpr Routine fail_strand{"fail_strand"};
constexpr Routine take_tokens{"take_tokens"};
constexpr Routine return_tokens{"return_tokens"};
constexpr Routine move_on{"move_on"};
constexpr Routine blocking_arrive{"blocking_arrive"};
constexpr Routine switch_station{"switch_station"};
constexpr Routine hash_member{"hash_member"};
constexpr Routine round_robin{"round_robin"};
constexpr Routine fewest{"fewest"};
constexpr Routine two_choices{"two_choices"};
constexpr Routine add_up_column{"add_up_column"};
constexpr Routine serve_column{"serve_column"};
constexpr Routine serve_runs{"serve_runs"};
constexpr Routine tally_column{"tally_column"};
constexpr Routine check_column{"check_column"};
}  // namespace routines

enum class Values : uint8_t { One, Many };
Routine sampling_routine(const sim::SamplerSetup& setup, Values values);

enum class Opcode : uint8_t {
  // What the event is about.
  State,
  Timer,
  Now,
  Request,
  /// Makes its operand the request that later blocks work on.
  SetRequest,
  // The record's word number `immediate`, read as a number or a pointer, or its address.
  Number,
  Pointer,
  Address,
  // `immediate` itself.
  Integer,
  Literal,
  Null,
  Operator,
  Call,
};

struct Instruction {
  Opcode opcode;
  uint64_t immediate = 0;
  graph::Op op = graph::Op::Constant;
  Routine routine{};
  std::vector<ValueId> operands{};

  friend std::strong_ordering operator<=>(const Instruction&, const Instruction&) = default;
};

/// One way out of a block.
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

  friend std::strong_ordering operator<=>(const Code&, const Code&) = default;
};

struct Block {
  Code code;
  /// For each exit, the blocks that its record can name.
  std::vector<std::set<BlockId>> targets;
  /// Where its record is, if it has only one. The code then needs no pointer to it.
  std::optional<size_t> only_record;

  friend std::strong_ordering operator<=>(const Block&, const Block&) = default;
};

/// A sim::ColumnFunction. Its Number and Pointer instructions read a constant and an input, and the last is the result.
using ColumnCode = std::vector<Instruction>;

/// An event loop, or the functions that a model's recurrences call.
struct Program {
  std::vector<Block> blocks;
  /// The blocks that a timer can start.
  std::set<BlockId> handlers;
  /// Of a tournament of timers that is small enough to be unrolled; otherwise 0.
  uint64_t known_leaves = 0;
  bool counts_ticks = false;
  std::vector<std::variant<Routine, ColumnCode>> functions{};

  friend std::strong_ordering operator<=>(const Program&, const Program&) = default;
};

}  // namespace headway::codegen
