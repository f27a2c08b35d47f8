// The passes that make a machine faster. Each can be left out, and the results then agree.
#pragma once

#include <set>

#include "compiler/machine/machine.hpp"

namespace headway::machine {

struct Circumstances {
  /// The run starts or stops measuring at a set time.
  bool cut_by_time = false;
};

/// Each says what it did to the model, or why it did nothing.
std::string drop_unused_fields(Machine& machine, const Circumstances& circumstances);
std::string use_alias_tables(Machine& machine, const Circumstances& circumstances);
std::string draw_in_batches(Machine& machine, const Circumstances& circumstances);
std::string forget_order(Machine& machine, const Circumstances& circumstances);
std::string unroll_event_set(Machine& machine, const Circumstances& circumstances);
std::string find_recurrences(Machine& machine, const Circumstances& circumstances);

struct Pass {
  std::string_view name;
  std::string (*run)(Machine&, const Circumstances&);
};

/// In the order in which they run.
inline constexpr std::array passes{
    Pass{"unused-fields", drop_unused_fields},  //
    Pass{"alias-tables", use_alias_tables},     //
    Pass{"batches", draw_in_batches},           //
    Pass{"memoryless", forget_order},           //
    Pass{"event-set", unroll_event_set},        //
    Pass{"recurrences", find_recurrences},      //
};

/// A place in that list.
using PassId = Id<struct PassTag>;
inline PassId pass_id(decltype(Pass::run) run) {
  return PassId(static_cast<size_t>(std::ranges::find(passes, run, &Pass::run) - passes.begin()));
}

struct Options {
  std::set<PassId> left_out{};
  Circumstances circumstances{};
  /// Only so many passes run.
  size_t pass_count = passes.size();
};

struct Built {
  Machine machine;
  /// A line for each pass.
  std::string report{};
};

/// Expands the graph, which must outlive the machine, and runs the passes.
Built build(const graph::Graph& graph, const Options& options = {});

}  // namespace headway::machine
