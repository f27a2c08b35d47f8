#include "runtime/solvers/outlook/outlook.hpp"

#include "runtime/solvers/outlook/offered_load.hpp"
#include "runtime/solvers/outlook/rare_events.hpp"
#include "runtime/solvers/outlook/storms.hpp"
#include "runtime/solvers/outlook/time_scales.hpp"

namespace headway::solvers {

results::Outlook outlook_of(const graph::Graph& graph) {
  results::Outlook outlook;
  outlook.heavy_tail = heaviest_tail(graph);
  add_cycles(graph, outlook);
  try {
    OfferedLoad offered(graph);
    outlook.overload = offered.certain_overload();
    add_time_scales(offered, outlook);
    add_rare_events(offered, outlook);
    if (!outlook.overload) outlook.metastable = describe_storm(offered);
  } catch (const Unsupported&) {
    outlook.surely_stable = false;
  } catch (const Unstable& overload) {
    if (overload.certain) outlook.overload = overload.what();
  }
  return outlook;
}

}  // namespace headway::solvers
