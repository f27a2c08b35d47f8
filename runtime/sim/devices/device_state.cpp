#include "runtime/sim/devices/device_state.hpp"

#include "runtime/base/overloaded.hpp"
#include "runtime/sim/devices/array.hpp"
#include "runtime/sim/devices/cache.hpp"
#include "runtime/sim/devices/drum.hpp"
#include "runtime/sim/devices/tandem.hpp"
#include "runtime/sim/devices/unix_io.hpp"
#include "runtime/sim/services/stations.hpp"

namespace headway::sim {

static_assert(std::tuple_size_v<decltype(kernel::Access::given)> > static_cast<size_t>(graph::Given::Disk));

std::unique_ptr<DeviceState> make_device_state(const DeviceSite& site) {
  using Made = std::unique_ptr<DeviceState>;
  return std::visit(Overloaded{
                        [&](const graph::Drum& drum) -> Made { return std::make_unique<Drum>(site, drum); },
                        [&](const graph::Disk& disk) -> Made {
                          return std::make_unique<Disk>(*site.stations.front(), disk, site.generator, 0);
                        },
                        [&](const graph::Cache& cache) -> Made { return std::make_unique<Cache>(site, cache); },
                        [&](const graph::Tandem& tandem) -> Made { return std::make_unique<Tandem>(site, tandem); },
                        [&](const graph::Array& array) -> Made { return std::make_unique<Array>(site, array); },
                        [&](const graph::UnixIo& io) -> Made { return std::make_unique<UnixIo>(site, io); },
                        [](const auto&) -> Made { return nullptr; },
                    },
                    site.device.kind);
}

void cancel_passage(kernel::State& state, kernel::Request* request) {
  DeviceState& device = *std::exchange(strand_of(request).device, nullptr);
  if (device.kind == DeviceState::Kind::Tandem) static_cast<Tandem&>(device).cancel(state, request);
  if (device.kind == DeviceState::Kind::UnixIo) withdraw(state, request);
  kernel::Account& account = *access_of(request).passage;
  account.inside.remove(state.now);
  ++account.cancelled;
  --*device.passengers;
}

}  // namespace headway::sim

namespace headway::kernel {

using Kind = sim::DeviceState::Kind;

void headway_station_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                            double overhead) noexcept {
  const Arrival arrival{request, account, resume, state.now, overhead, 0};
  if (station.owner->kind == Kind::Drum) {
    static_cast<sim::Drum*>(station.owner)->arrive(state, arrival);
  } else {
    static_cast<sim::Disk*>(station.owner)->arrive(state, arrival);
  }
}

Request* headway_station_complete(State& state, Station& station) noexcept {
  return station.owner->kind == Kind::Drum ? static_cast<sim::Drum*>(station.owner)->complete(state)
                                           : static_cast<sim::Disk*>(station.owner)->complete(state);
}

void headway_device_enter(State& state, Request* request, const Record* inside, double service) noexcept {
  sim::DeviceState* const device = access_of(request).device;
  ++*device->passengers;
  if (state.tracks) strand_of(request).device = device;
  if (device->kind == Kind::Array) {
    static_cast<sim::Array*>(device)->enter(state, request);
  } else if (device->kind == Kind::Tandem) {
    static_cast<sim::Tandem*>(device)->enter(state, request, inside, service);
  } else {
    static_cast<sim::UnixIo*>(device)->enter(state, request, inside);
  }
}

Request* headway_device_advance(State& state, Request* request) noexcept {
  sim::DeviceState* const device = access_of(request).device;
  Request* const done = device->kind == Kind::Array    ? sim::Array::advance(state, request)
                        : device->kind == Kind::Tandem ? static_cast<sim::Tandem*>(device)->advance(state, request)
                                                       : static_cast<sim::UnixIo*>(device)->advance(state, request);
  if (done == nullptr) return nullptr;
  --*device->passengers;
  if (state.tracks) strand_of(done).device = nullptr;
  return done;
}

void headway_device_tick(State& state, Station& station) noexcept {
  static_cast<sim::UnixIo*>(station.owner)->add_other_work(state);
}

bool headway_cache_lookup(sim::DeviceState* cache, Request* request, Account* account) noexcept {
  return static_cast<sim::Cache*>(cache)->lookup(request, *account);
}

}  // namespace headway::kernel
