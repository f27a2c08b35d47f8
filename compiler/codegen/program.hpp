// The simulator's program, one step short of LLVM IR. It holds the model's structure and none of its numbers, so equal
// programs can share one compilation.
//
// A program is a set of blocks. A block is the code of a step. It works on a record (runtime/sim/image.hpp) and ends by
// passing control to another record's block, or by ending the event. Steps of the same shape can share one block, each
// with its own record, which keeps the code of a large model small.
#pragma once

#include <set>

#include "compiler/machine/machine.hpp"

namespace headway::codegen {

using BlockId = Id<struct BlockTag>;

struct Block {
  machine::Code code;
  /// For each exit, the blocks that its record can name.
  std::vector<std::set<BlockId>> targets;
  /// Where its record is, if it has only one. The code then needs no pointer to it.
  std::optional<size_t> only_record;

  friend std::strong_ordering operator<=>(const Block&, const Block&) = default;
};

/// An event loop, or the functions that a model's recurrences call.
struct Program {
  std::vector<Block> blocks{};
  /// The blocks that a timer can start.
  std::set<BlockId> handlers{};
  // The constants that the kernel is specialised for.
  uint64_t known_leaves = 0;
  bool counts_ticks = false;
  kernel::Traits traits = 0;
  uint64_t copied_slots = 0;
  machine::ColumnFunctions functions{};

  friend std::strong_ordering operator<=>(const Program&, const Program&) = default;
};

/// A machine as code to compile and the data to run it with.
struct Plan {
  Program program{};
  sim::Image image{};
  /// Labels for whoever reads the IR.
  std::vector<std::string> block_names{};
  /// If it has these, its program has their functions and no event loop.
  std::optional<sim::Recurrences> recurrences{};
};

/// Lays out each step's record, and merges the steps into blocks.
Plan assemble(machine::Machine machine);

}  // namespace headway::codegen
