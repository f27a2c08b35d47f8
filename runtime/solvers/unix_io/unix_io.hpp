// The Unix I/O module of Nelson, Keezer and Schuppe (1996) under a model's mean load. Its formulas are in
// runtime/shared/unix_load.hpp, since the hybrid simulator uses them too.
//
// Of 100 reads a second with a hit ratio of 80%, 20 miss. At 20 ms each they keep one disk 40% busy.
#pragma once

#include "runtime/solvers/kinds.hpp"

namespace headway::solvers::unix_io {

KindSolver solver_for(const graph::UnixIo& io);

}  // namespace headway::solvers::unix_io
