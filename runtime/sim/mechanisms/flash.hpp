// A flash drive, behind one station. It is host code, which generated code reaches through virtual calls.
#pragma once

#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Flash : public kernel::Mechanism {
 public:
  /// A request carries this in the station's field.
  struct Access {
    /// Negative for a random place.
    double offset;
    double size;
    bool writes;
    /// Its number among the drive's commands, once it has been accepted.
    uint32_t command;
  };
  /// The accounts of the parts follow that of an arrival, in this order.
  enum Account : uint8_t { Whole, Die, Channel, Controller, Bus };

  /// The arrival's demand is its overhead.
  virtual void arrive(kernel::State& state, const kernel::Arrival& arrival) = 0;
  /// When the timer fires. Gives a request that is done, if there is one.
  virtual kernel::Request* advance(kernel::State& state) = 0;

  static Access& access_of(const kernel::Station& station, kernel::Request* request) {
    return *reinterpret_cast<Access*>(slots_of(request) + station.slot);
  }
};

std::unique_ptr<kernel::Mechanism> make_flash(kernel::Station& station, const graph::Flash& flash,
                                              results::Subject subject, kernel::Generator generator);

ROUTINE void flash_locate(kernel::Station& station, kernel::Request* request, double offset, double size, double op) {
  Flash::access_of(station, request) = {offset, size, op != 0, 0};
}
ROUTINE bool flash_arrive(kernel::State& state, kernel::Station& station, kernel::Request* request,
                          kernel::Account* account, const kernel::Record* resume, double now, double overhead,
                          double rank, kernel::Features /*features*/) {
  static_cast<Flash&>(*station.mechanism).arrive(state, {request, account, resume, now, overhead, rank});
  return true;
}
ROUTINE kernel::Request* flash_advance(kernel::State& state, kernel::Station& station, double /*now*/,
                                       kernel::Features /*features*/) {
  return static_cast<Flash&>(*station.mechanism).advance(state);
}

}  // namespace headway::sim
