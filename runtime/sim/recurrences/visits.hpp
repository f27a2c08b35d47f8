// The stages that move a table's times on, and account for its visits.
#pragma once

#include "runtime/sim/recurrences/context.hpp"

namespace headway::sim {

void run(StageContext& context, Table& table, const stages::Pause& pause);
void run(StageContext& context, const stages::Serve& serve);
/// In accesses.cpp.
void run(StageContext& context, Table& table, const stages::Access& access);

}  // namespace headway::sim
