// The stages that move a table's times on, and account for its visits.
#pragma once

#include "runtime/sim/recurrences/workbench.hpp"

namespace headway::sim {

void run(Workbench& bench, Table& table, const stages::Pause& pause);
void run(Workbench& bench, const stages::Serve& serve);
/// In accesses.cpp.
void run(Workbench& bench, Table& table, const stages::Access& access);

}  // namespace headway::sim
