#include "runtime/sim/devices/drum.hpp"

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
  time_with_[std::min(sector.present, longest_counted)] += now - std::exchange(sector.changed, now);
}

void Drum::arrive(kernel::State& state, kernel::Arrival arrival) {
  const auto index = static_cast<uint32_t>(kernel::draw::table(sampler_));
  const uint64_t count = sectors_.size();
  Sector& sector = sectors_[index];
  uint64_t& first_free = drum_.queue_per_sector ? sector.first_free_pass : first_free_pass_;
  // A request that comes just as a pass begins is in time for it, whichever way the clock was rounded.
  const auto next_pass = static_cast<uint64_t>(std::max(0.0, std::ceil((arrival.now / pass_time_) - 1e-6)));
  const uint64_t earliest = std::max(first_free, next_pass);
  const uint64_t pass = earliest + ((index + count - (earliest % count)) % count);
  const double finish = static_cast<double>(pass + 1) * pass_time_;
  // What the request takes of the drum's capacity.
  arrival.account->work += drum_.queue_per_sector
                               ? busiest_share_ * drum_.rotation
                               : finish - std::max(arrival.now, static_cast<double>(first_free) * pass_time_);
  first_free = pass + 1;
  arrival.demand = finish - arrival.now;
  kernel::servers::arrive(state, station_, arrival, kernel::NoLine);
  arrival.request->waited = std::max(0.0, arrival.demand - pass_time_);
  access_of(arrival.request).index = index;
  account_for(sector, arrival.now);
  idle_periods_ += sector.present++ == 0 ? 1 : 0;
}

kernel::Request* Drum::complete(kernel::State& state) {
  kernel::Request* const request = kernel::servers::complete(state, station_, state.now, kernel::NoLine);
  Sector& sector = sectors_[access_of(request).index];
  account_for(sector, state.now);
  --sector.present;
  return request;
}

void Drum::restart(double now) {
  for (Sector& sector : sectors_) sector.changed = now;
  std::ranges::fill(time_with_, 0);
  idle_periods_ = 0;
}

void Drum::read(double now, Sample& sample) const {
  using results::Quantity;
  std::vector<double> times = time_with_;
  for (const Sector& sector : sectors_) times[std::min(sector.present, longest_counted)] += now - sector.changed;
  sample.ratios[{subject_, Quantity::SectorEmpty}] += {times.front(), std::accumulate(times.begin(), times.end(), 0.0)};
  sample.ratios[{subject_, Quantity::SectorIdle, results::Statistic::Mean}] += {times.front(), idle_periods_};
  for (size_t length = 0; length < times.size(); ++length) {
    if (times[length] > 0)
      sample.distributions[{subject_, Quantity::SectorQueue}][static_cast<double>(length)] += times[length];
  }
}

}  // namespace headway::sim
