#include "runtime/solvers/kinds.hpp"

#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/disk/disk.hpp"
#include "runtime/solvers/drum/drum.hpp"
#include "runtime/solvers/flash/flash.hpp"
#include "runtime/solvers/lru/caches.hpp"
#include "runtime/solvers/network/device_model.hpp"
#include "runtime/solvers/tandem/tandem.hpp"
#include "runtime/solvers/unix_io/unix_io.hpp"

namespace headway::solvers {
namespace {

/// A solver refers to its kind, which must therefore be the graph's own and no copy.
struct Dispatch {
  KindSolver operator()(const graph::Queue& queue) const {
    return {queue, static_cast<double>(queue.servers), queue.capacity.value_or(queue.servers)};
  }
  KindSolver operator()(const graph::Delay& /*delay*/) const { return {.can_wait = false}; }
  KindSolver operator()(const graph::Region& /*region*/) const { return {.can_wait = false}; }
  KindSolver operator()(const graph::State& /*state*/) const { return {.can_wait = false}; }
  KindSolver operator()(const graph::Pool& pool) const { return {.servers = static_cast<double>(pool.tokens)}; }
  KindSolver operator()(const graph::Batcher& /*batcher*/) const { return {}; }
  KindSolver operator()(const graph::Drum& kind) const { return drum::solver_for(kind); }
  KindSolver operator()(const graph::Cache& kind) const { return lru::solver_for(kind); }
  KindSolver operator()(const graph::Tandem& kind) const { return tandem::solver_for(kind); }
  KindSolver operator()(const graph::Disk& kind) const { return disk::solver_for(kind); }
  KindSolver operator()(const graph::Flash& kind) const { return flash::solver_for(kind); }
  KindSolver operator()(const graph::UnixIo& kind) const { return unix_io::solver_for(kind); }
  KindSolver operator()(const graph::Array& kind) const {
    return array::solver_for(kind, std::visit(*this, kind.member));
  }
};

}  // namespace

KindSolver solver_for(const graph::DeviceKind& kind) { return std::visit(Dispatch(), kind); }

std::unique_ptr<LookupModel> make_lookup_model(Network& network) { return lru::lookup_model(network); }

std::string_view kinds_that_solve_traces() { return "caches and drums"; }

}  // namespace headway::solvers
