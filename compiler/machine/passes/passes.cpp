#include "compiler/machine/passes/passes.hpp"

#include <fmt/core.h>

#include "compiler/machine/expand.hpp"
#include "runtime/kernel/event_set.hpp"

namespace headway::machine {
namespace {

template <class Predicate>
size_t count_draws(const Machine& machine, Predicate counts) {
  size_t count = 0;
  for (const Step& step : machine.steps) {
    for (const Instruction& instruction : step.code.instructions)
      count += instruction.opcode == Opcode::Draw && counts(step.draws[instruction.immediate].distribution) ? 1 : 0;
  }
  return count;
}

}  // namespace

// Walker's method: a draw from `mix` of a thousand values takes one random number and one comparison, not a search.
std::string use_alias_tables(Machine& machine, const Circumstances& /*circumstances*/) {
  machine.samplers.alias_tables = true;
  return fmt::format("tables of chances that take one step to draw from: {}", count_draws(machine, sim::suits_a_table));
}

// `exponential(10 ms)` becomes a load from a buffer, which vector instructions refill eight values at a time.
std::string draw_in_batches(Machine& machine, const Circumstances& /*circumstances*/) {
  // An event loop keeps a batch of each stream at hand, and more than this would push its stations out of the cache.
  constexpr size_t most_at_hand = 48;
  const size_t streams =
      count_draws(machine, [](const graph::Distribution& each) { return !sim::suits_a_table(each); });
  machine.samplers.vectors = streams <= most_at_hand;
  machine.columns_in_batches = true;
  return machine.samplers.vectors
             ? fmt::format("random streams, drawn eight values at a time where they can be: {}", streams)
             : fmt::format("not applied to events: the batches of {} streams would not stay in the cache", streams);
}

// With three timers, setting one is two comparisons in a straight line, not a loop up the tournament.
std::string unroll_event_set(Machine& machine, const Circumstances& /*circumstances*/) {
  const size_t timers = machine.image.stations.size() + machine.image.source_handlers.size();
  const bool unrolls = timers <= kernel::most_unrolled_leaves;
  if (unrolls) machine.known_leaves = kernel::leaves_for(timers);
  return fmt::format("a tournament of {} timers, {}", timers, unrolls ? "unrolled" : "in a loop");
}

Built build(const graph::Graph& graph, const Options& options) {
  Built built{expand(graph)};
  for (size_t i = 0; i < options.pass_count; ++i) {
    const bool runs = !options.left_out.contains(PassId(i));
    built.report += fmt::format("{:<15}{}\n", passes.at(i).name,
                                runs ? passes.at(i).run(built.machine, options.circumstances) : "left out");
  }
  return built;
}

}  // namespace headway::machine
