// The passes that make a simulator faster. Each can be left out, and the results then agree.
#pragma once

#include <array>
#include <map>
#include <set>
#include <string>

#include "runtime/sim/sampler_setup.hpp"

namespace headway::codegen {

enum class Pass : uint8_t { UnusedFields, AliasTables, Batches, Memoryless, EventSet, Recurrences };
constexpr auto pass_names = std::to_array<std::string_view>(
    {"unused-fields", "alias-tables", "batches", "memoryless", "event-set", "recurrences"});

struct Passes {
  std::set<Pass> left_out{};
  /// The run starts or stops measuring at a set time.
  bool cut_by_time = false;

  bool has(Pass pass) const { return !left_out.contains(pass); }
};

/// What each pass did to a model, or why it did nothing.
using PassReport = std::map<Pass, std::string>;

/// A line for each pass.
std::string describe(const PassReport& report, const Passes& passes);

/// For the event loop, which keeps a batch of each stream at hand, or for recurrences.
sim::SamplerChoices choose_samplers(const graph::Graph& graph, const Passes& passes, bool for_events,
                                    PassReport& report);

}  // namespace headway::codegen
