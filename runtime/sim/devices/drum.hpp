#pragma once

#include <deque>

#include "runtime/kernel/visit.hpp"
#include "runtime/sim/devices/device_state.hpp"

namespace headway::sim {

/// Sectors pass the head in turn, and each pass can transfer one request. Passes are numbered from time 0; since
/// requests are served in order, each can book its pass as it arrives.
class Drum final : public DeviceState {
 public:
  Drum(const DeviceSite& site, const graph::Drum& drum);

  void arrive(kernel::State& state, kernel::Arrival arrival);
  kernel::Request* complete(kernel::State& state);
  /// The request has been taken out of the station. Those behind it book their passes again.
  void cancel(kernel::State& state, kernel::Request* request);

  struct Booking {
    uint32_t sector;
    double response;
    double wait;
  };
  /// For a request that has no events. It leaves its sector's statistics when they are next settled.
  Booking serve(kernel::Account& account, double now);
  void settle(double now);

  void restart(double now) override;
  void read(double now, Sample& sample) const override;

 private:
  struct Sector {
    uint64_t first_free_pass = 0;
    uint64_t present = 0;
    double changed = 0;
    std::deque<double> finishes;
  };

  void account_for(Sector& sector, double now);
  void leave_sector(kernel::Request* request, double now);
  uint64_t& first_free_pass(uint32_t sector) {
    return drum_.queue_per_sector ? sectors_[sector].first_free_pass : first_free_pass_;
  }
  /// Gives the time until the end of the pass.
  double book(uint32_t index, double now);
  Booking book_any(kernel::Account& account, double now);
  void enter_sector(Sector& sector, double now);
  void settle(Sector& sector, double now);

  const graph::Drum& drum_;
  results::Subject subject_;
  kernel::Station& station_;
  SamplerSetup shares_;
  kernel::Sampler sampler_;
  double pass_time_;
  double busiest_share_;
  std::vector<Sector> sectors_;
  /// With one queue for all sectors.
  uint64_t first_free_pass_ = 0;
  /// The time that sectors have spent with each number present.
  std::vector<double> time_with_;
  double idle_periods_ = 0;
};

}  // namespace headway::sim
