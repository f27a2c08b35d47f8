#include "runtime/sim/devices/drum.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/kernel/servers.hpp"
#include "runtime/sim/sampler_setup.hpp"

namespace headway::sim {
namespace {

/// Longer queues are counted with this one.
constexpr size_t longest_counted = 1024;

SamplerSetup sector_sampler(const graph::Drum& drum) {
  std::vector<double> sectors(drum.shares.size());
  std::iota(sectors.begin(), sectors.end(), 0);
  return prepare_sampler(graph::tabulated(sectors, drum.shares), {});
}

}  // namespace

Drum::Drum(const DeviceSite& site, const graph::Drum& drum)
    : DeviceState(Kind::Drum),
      drum_(drum),
      subject_(site.subject),
      station_(*site.stations.front()),
      shares_(sector_sampler(drum)),
      sampler_(shares_.sampler),
      pass_time_(drum.rotation / static_cast<double>(drum.shares.size())),
      busiest_share_(std::ranges::max(drum.shares)),
      sectors_(drum.shares.size()),
      time_with_(longest_counted + 1) {
  station_.owner = this;
  sampler_.generator = site.generator;
}

void Drum::account_for(Sector& sector, double now) {
  now = std::max(now, sector.changed);
  time_with_[std::min(sector.present, longest_counted)] += now - std::exchange(sector.changed, now);
}

double Drum::book(uint32_t index, double now) {
  const uint64_t count = sectors_.size();
  uint64_t& first_free = first_free_pass(index);
  // A request that comes just as a pass begins is in time for it, whichever way the clock was rounded.
  const auto next_pass = static_cast<uint64_t>(
      std::clamp(std::ceil((now / pass_time_) - kernel::grace_for(pass_time_, now)), 0.0, 0x1p63));
  const uint64_t earliest = std::max(first_free, next_pass);
  first_free = earliest + ((index + count - (earliest % count)) % count) + 1;
  return (static_cast<double>(first_free) * pass_time_) - now;
}

Drum::Booking Drum::book_any(kernel::Account& account, double now) {
  const auto index = static_cast<uint32_t>(kernel::draw::table(sampler_));
  const double booked = std::max(0.0, (static_cast<double>(first_free_pass(index)) * pass_time_) - now);
  const double time = book(index, now);
  // What the request takes of the drum's capacity.
  account.work += drum_.queue_per_sector ? busiest_share_ * drum_.rotation : time - booked;
  return {index, time, std::max(0.0, time - pass_time_)};
}

void Drum::enter_sector(Sector& sector, double now) {
  account_for(sector, now);
  idle_periods_ += sector.present++ == 0 ? 1 : 0;
}

void Drum::arrive(kernel::State& state, kernel::Arrival arrival) {
  const Booking booking = book_any(*arrival.account, arrival.now);
  arrival.demand = booking.response;
  kernel::servers::arrive(state, station_, arrival, kernel::NoLine | tracking(station_));
  arrival.request->waited = booking.wait;
  access_of(arrival.request).index = booking.sector;
  enter_sector(sectors_[booking.sector], arrival.now);
}

Drum::Booking Drum::serve(kernel::Account& account, double now) {
  const Booking booking = book_any(account, now);
  Sector& sector = sectors_[booking.sector];
  settle(sector, now);
  enter_sector(sector, now);
  sector.finishes.push_back(now + booking.response);
  return booking;
}

void Drum::settle(Sector& sector, double now) {
  for (; !sector.finishes.empty() && sector.finishes.front() <= now; sector.finishes.pop_front()) {
    account_for(sector, sector.finishes.front());
    --sector.present;
  }
}

void Drum::settle(double now) {
  for (Sector& sector : sectors_) settle(sector, now);
}

kernel::Request* Drum::complete(kernel::State& state) {
  kernel::Request* const request =
      kernel::servers::complete(state, station_, state.now, kernel::NoLine | tracking(station_));
  leave_sector(request, state.now);
  return request;
}

void Drum::leave_sector(kernel::Request* request, double now) {
  Sector& sector = sectors_[access_of(request).index];
  account_for(sector, now);
  --sector.present;
}

void Drum::cancel(kernel::State& state, kernel::Request* request) {
  const uint32_t index = access_of(request).index;
  const double now = state.now;
  leave_sector(request, now);
  uint64_t& first_free = first_free_pass(index);
  const double booked_until = static_cast<double>(std::exchange(first_free, 0)) * pass_time_;
  std::vector<kernel::HeapEntry> behind;
  for_each_seated(station_.serving, [&](uint64_t, const kernel::HeapEntry& entry) {
    if (drum_.queue_per_sector && access_of(entry.request).index != index) return;
    if (entry.key.time() > now + request->demand) {
      behind.push_back(entry);
    } else {
      first_free = std::max(first_free, static_cast<uint64_t>(std::llround(entry.key.time() / pass_time_)));
    }
  });
  std::ranges::sort(behind, {}, [](const kernel::HeapEntry& entry) { return entry.key.major; });
  for (const auto& [key, other] : behind) {
    kernel::servers::stop(station_, strand_of(other).position, station_.features);
    other->demand = book(access_of(other).index, now);
    other->waited = std::max(0.0, now + other->demand - pass_time_ - other->entered);
    kernel::servers::start(state, station_, other, now, station_.features);
  }
  kernel::servers::reschedule(state, station_, now, station_.features);
  request->account->work -= drum_.queue_per_sector
                                ? busiest_share_ * drum_.rotation
                                : booked_until - std::max(now, static_cast<double>(first_free) * pass_time_);
}

void Drum::restart(double now) {
  for (Sector& sector : sectors_) sector.changed = std::max(now, sector.changed);
  std::ranges::fill(time_with_, 0);
  idle_periods_ = 0;
}

void Drum::read(double now, Sample& sample) const {
  using results::Quantity;
  std::vector<double> times = time_with_;
  for (const Sector& sector : sectors_)
    times[std::min(sector.present, longest_counted)] += std::max(0.0, now - sector.changed);
  sample.ratios[{subject_, Quantity::SectorEmpty}] += {times.front(), std::accumulate(times.begin(), times.end(), 0.0)};
  sample.ratios[{subject_, Quantity::SectorIdle, results::Statistic::Mean}] += {times.front(), idle_periods_};
  for (size_t length = 0; length < times.size(); ++length) {
    if (times[length] > 0)
      sample.distributions[{subject_, Quantity::SectorQueue}][static_cast<double>(length)] += times[length];
  }
}

}  // namespace headway::sim
