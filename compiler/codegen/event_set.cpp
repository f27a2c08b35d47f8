#include "compiler/codegen/event_set.hpp"

#include <fmt/core.h>

#include "runtime/kernel/event_set.hpp"

namespace headway::codegen {

void choose_event_set(const Passes& passes, Plan& plan) {
  const size_t timers = plan.image.stations.size() + plan.image.source_handlers.size();
  const bool unrolls = passes.has(Pass::EventSet) && timers <= kernel::most_unrolled_leaves;
  if (unrolls) plan.program.known_leaves = kernel::leaves_for(timers);
  plan.report[Pass::EventSet] =
      fmt::format("a tournament of {} timers, {}", timers, unrolls ? "unrolled" : "in a loop");
}

}  // namespace headway::codegen
