#include "runtime/sim/devices/tandem.hpp"

#include "runtime/kernel/servers.hpp"
#include "runtime/sim/services/stations.hpp"

namespace headway::sim {

using kernel::Request;

Tandem::Tandem(const DeviceSite& site, const graph::Tandem& tandem)
    : DeviceState(Kind::Tandem),
      seeking_(*site.stations[0]),
      controllers_(*site.stations[1]),
      free_disks_(tandem.disks) {
  line_.tail = &line_.head;
}

void Tandem::enter(kernel::State& state, Request* request, const kernel::Record* inside, double seek) {
  request->resume = inside;
  request->demand = seek;
  if (free_disks_ > 0) {
    --free_disks_;
    take_disk(state, request);
  } else {
    push(line_, request, tracking(seeking_));
  }
}

void Tandem::take_disk(kernel::State& state, Request* request) {
  kernel::Access& access = access_of(request);
  access.waited = state.now - access.entered;
  access.passage->holding.add(state.now);
  kernel::servers::arrive(state, seeking_, {request, nullptr, request->resume, state.now, request->demand, 0},
                          kernel::NoLine | kernel::Unmeasured | tracking(seeking_));
}

Request* Tandem::advance(kernel::State& state, Request* request) {
  kernel::Access& access = access_of(request);
  if (access.stage++ == 0) {
    kernel::servers::arrive(
        state, controllers_,
        {request, access.passage + 1, request->resume, state.now, given(request, graph::Given::Transfer), 0},
        tracking(controllers_));
    return nullptr;
  }
  access.waited += request->waited;
  free_disk(state, request);
  return leave(state, request, state.now);
}

void Tandem::free_disk(kernel::State& state, Request* request) {
  access_of(request).passage->holding.remove(state.now);
  if (is_empty(line_)) {
    ++free_disks_;
  } else {
    take_disk(state, pop(line_, tracking(seeking_)));
  }
}

void Tandem::cancel(kernel::State& state, Request* request) {
  if (strand_of(request).station == nullptr) {
    remove(line_, strand_of(request).link, kernel::Tracked);
    return;
  }
  withdraw(state, request);
  free_disk(state, request);
}

}  // namespace headway::sim
