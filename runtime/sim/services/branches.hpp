// Branches: the copies of a request that fork, timeout, hedge and async start.
//
// A request waits for its branches through its own Join, and lets go of all of them before it goes on. So a straggler
// has nobody to report to, and no join can complete twice.
#pragma once

#include "runtime/kernel/strand.hpp"

namespace headway::sim {

inline void enlist(kernel::Request** list, kernel::Request* branch) {
  kernel::Strand& strand = strand_of(branch);
  strand.listed = list;
  strand.sibling = *list;
  if (strand.sibling != nullptr) strand_of(strand.sibling).listed = &strand.sibling;
  *list = branch;
}

inline void unlist(kernel::Request* branch) {
  kernel::Strand& strand = strand_of(branch);
  if (strand.listed == nullptr) return;
  *strand.listed = strand.sibling;
  if (strand.sibling != nullptr) strand_of(strand.sibling).listed = strand.listed;
  strand.listed = nullptr;
}

}  // namespace headway::sim
