// Sectors pass the head in turn, and each pass can transfer one request. Passes are numbered from time 0; since
// requests are served in order, each can book its pass as it arrives.
#pragma once

#include <deque>
#include <numeric>

#include "runtime/kernel/servers.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Drum final : public kernel::Mechanism {
 public:
  Drum(const MechanismSite& site, const graph::Drum& drum)
      : drum_(drum),
        subject_(site.subject),
        station_(*site.stations.front()),
        shares_(prepare_index_sampler(drum.shares)),
        sampler_(shares_.sampler),
        pass_time_(drum.rotation / static_cast<double>(drum.shares.size())),
        busiest_share_(std::ranges::max(drum.shares)),
        sectors_(drum.shares.size()),
        time_with_(longest_counted + 1) {
    station_.mechanism = this;
    sampler_.generator = site.generator;
  }

  /// The station's field holds the request's sector.
  void arrive(kernel::State& state, kernel::Arrival arrival, kernel::Features features) {
    const Booking booking = book_any(*arrival.account, arrival.now);
    arrival.demand = booking.response;
    kernel::servers::arrive(state, station_, arrival, features);
    arrival.request->waited = booking.wait;
    slots_of(arrival.request)[station_.slot] = booking.sector;
    enter_sector(sectors_[booking.sector], arrival.now);
  }

  kernel::Request* complete(kernel::State& state, kernel::Features features) {
    kernel::Request* const request = kernel::servers::servers_complete(state, station_, state.now, features);
    leave_sector(sectors_[sector_of(request)], state.now);
    return request;
  }

  /// Those behind the request book their passes again.
  void withdraw(kernel::State& state, kernel::Request* request, kernel::Place /*from*/) override {
    const uint32_t index = sector_of(request);
    const double now = state.now;
    leave_sector(sectors_[index], now);
    uint64_t& first_free = first_free_pass(index);
    const double booked_until = static_cast<double>(std::exchange(first_free, 0)) * pass_time_;
    std::vector<kernel::HeapEntry> behind;
    for_each_seated(station_.serving, [&](uint64_t, const kernel::HeapEntry& entry) {
      if (drum_.queue_per_sector && sector_of(entry.request) != index) return;
      if (entry.key.time() > now + request->demand) {
        behind.push_back(entry);
      } else {
        first_free = std::max(first_free, static_cast<uint64_t>(std::llround(entry.key.time() / pass_time_)));
      }
    });
    std::ranges::sort(behind, {}, [](const kernel::HeapEntry& entry) { return entry.key.major; });
    for (const auto& [key, other] : behind) {
      kernel::servers::stop(station_, links_of(other).position, station_.features);
      other->demand = book(sector_of(other), now);
      other->waited = std::max(0.0, now + other->demand - pass_time_ - other->entered);
      kernel::servers::start(state, station_, other, now, station_.features);
    }
    kernel::servers::reschedule(state, station_, now, station_.features);
    request->account->work -= drum_.queue_per_sector
                                  ? busiest_share_ * drum_.rotation
                                  : booked_until - std::max(now, static_cast<double>(first_free) * pass_time_);
  }

  struct Booking {
    uint32_t sector;
    double response;
    double wait;
  };
  /// For a request that has no events. It leaves its sector's statistics when they are next settled.
  Booking serve(kernel::Account& account, double now) {
    const Booking booking = book_any(account, now);
    Sector& sector = sectors_[booking.sector];
    settle(sector, now);
    enter_sector(sector, now);
    sector.finishes.push_back(now + booking.response);
    return booking;
  }

  void settle(double now) override {
    for (Sector& sector : sectors_) settle(sector, now);
  }

  void restart(double now) override {
    for (Sector& sector : sectors_) sector.changed = std::max(now, sector.changed);
    std::ranges::fill(time_with_, 0);
    idle_periods_ = 0;
  }

  void read(double now, Sample& sample) const override {
    using results::Quantity;
    std::vector<double> times = time_with_;
    for (const Sector& sector : sectors_)
      times[std::min(sector.present, longest_counted)] += std::max(0.0, now - sector.changed);
    sample.ratios[{subject_, Quantity::SectorEmpty}] +=
        {times.front(), std::accumulate(times.begin(), times.end(), 0.0)};
    sample.ratios[{subject_, Quantity::SectorIdle, results::Statistic::Mean}] += {times.front(), idle_periods_};
    for (size_t length = 0; length < times.size(); ++length) {
      if (times[length] > 0)
        sample.distributions[{subject_, Quantity::SectorQueue}][static_cast<double>(length)] += times[length];
    }
  }

 private:
  /// Longer queues are counted with this one.
  static constexpr size_t longest_counted = 1024;

  struct Sector {
    uint64_t first_free_pass = 0;
    uint64_t present = 0;
    double changed = 0;
    std::deque<double> finishes;
  };

  uint32_t sector_of(kernel::Request* request) const { return static_cast<uint32_t>(slots_of(request)[station_.slot]); }
  uint64_t& first_free_pass(uint32_t sector) {
    return drum_.queue_per_sector ? sectors_[sector].first_free_pass : first_free_pass_;
  }

  /// Gives the time until the end of the pass.
  double book(uint32_t index, double now) {
    const uint64_t count = sectors_.size();
    uint64_t& first_free = first_free_pass(index);
    // A request that comes just as a pass begins is in time for it, whichever way the clock was rounded.
    const auto next_pass = static_cast<uint64_t>(
        std::clamp(std::ceil((now / pass_time_) - kernel::grace_for(pass_time_, now)), 0.0, 0x1p63));
    const uint64_t earliest = std::max(first_free, next_pass);
    first_free = earliest + ((index + count - (earliest % count)) % count) + 1;
    return (static_cast<double>(first_free) * pass_time_) - now;
  }

  Booking book_any(kernel::Account& account, double now) {
    const auto index = static_cast<uint32_t>(kernel::draw::table(sampler_));
    const double booked = std::max(0.0, (static_cast<double>(first_free_pass(index)) * pass_time_) - now);
    const double time = book(index, now);
    // What the request takes of the drum's capacity.
    account.work += drum_.queue_per_sector ? busiest_share_ * drum_.rotation : time - booked;
    return {index, time, std::max(0.0, time - pass_time_)};
  }

  void account_for(Sector& sector, double now) {
    now = std::max(now, sector.changed);
    time_with_[std::min(sector.present, longest_counted)] += now - std::exchange(sector.changed, now);
  }

  void enter_sector(Sector& sector, double now) {
    account_for(sector, now);
    idle_periods_ += sector.present++ == 0 ? 1 : 0;
  }

  void leave_sector(Sector& sector, double now) {
    account_for(sector, now);
    --sector.present;
  }

  void settle(Sector& sector, double now) {
    for (; !sector.finishes.empty() && sector.finishes.front() <= now; sector.finishes.pop_front())
      leave_sector(sector, sector.finishes.front());
  }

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

ROUTINE bool drum_arrive(kernel::State& state, kernel::Station& station, kernel::Request* request,
                         kernel::Account* account, const kernel::Record* resume, double now, double demand, double rank,
                         kernel::Features features) {
  static_cast<Drum&>(*station.mechanism).arrive(state, {request, account, resume, now, demand, rank}, features);
  return true;
}
ROUTINE kernel::Request* drum_complete(kernel::State& state, kernel::Station& station, double /*now*/,
                                       kernel::Features features) {
  return static_cast<Drum&>(*station.mechanism).complete(state, features);
}

}  // namespace headway::sim
