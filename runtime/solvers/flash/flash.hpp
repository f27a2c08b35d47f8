// A flash drive whose requests fall uniformly on its pages.
//
// Reads at 40,000 a second keep four dies that read in 50 us half busy. Each die is an M/D/1 queue, so a read takes 75
// us.
#pragma once

#include "runtime/solvers/kinds.hpp"

namespace headway::solvers::flash {

/// Pages programmed for each page written, when each write covers `run` neighbouring pages.
///
/// The share x of a cleaned block that is still valid solves (1 + spare)(1 - x) = ln((1 + h) / (x + h)), and the answer
/// is 1 / (1 - x). FIFO cleaning has h = 0 (Xiang and Kurkoski). Greedy cleaning takes a block as soon as it has fallen
/// to the least count, which gains half a run: h = run / (2 pages_per_block).
double write_amplification(const graph::Flash& flash, double run);

KindSolver solver_for(const graph::Flash& flash);

}  // namespace headway::solvers::flash
