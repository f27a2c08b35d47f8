// What a Unix I/O path knows beyond its queues: whether a call hits, which disk it goes to, and the recent load. In the
// hybrid mode that load gives the waits too.
#pragma once

#include "runtime/kernel/tokens.hpp"
#include "runtime/shared/recent_load.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class UnixIo final : public kernel::Mechanism {
 public:
  UnixIo(const MechanismSite& site, const graph::UnixIo& io)
      : io_(io), subject_(site.subject), generator_(site.generator), recent_(io) {}

  /// Whether the call ends at the memory cache.
  bool hits(kernel::State& state, graph::Task task) {
    if (recent_.is_behind(state.now)) [[unlikely]]
      kernel::headway_maintain(state, *this);
    const bool lucky = kernel::to_unit(generator_.next()) < recent_.hit_ratio();
    if (task != graph::Task::Read) return unix_load::always_hits(task);
    hits_ += {lucky ? 1.0 : 0.0, 1};
    return lucky;
  }

  /// Adds the call to the load. Gives its disk, with those of the hot adapters first, or -1 for a hit.
  double start(const unix_load::Call& call) {
    recent_.add(call_ = call);
    if (call.hit) return -1;
    const uint32_t hot_disks = io_.hot_adapters * io_.disks_per_adapter;
    is_hot_ = kernel::to_unit(generator_.next()) < io_.hot_share;
    return is_hot_ ? draw_below(generator_, hot_disks)
                   : hot_disks + draw_below(generator_, (io_.adapters * io_.disks_per_adapter) - hot_disks);
  }

  /// Of the call that has just started, with the waits that the recent load leads one to expect. `parts` has a cold and
  /// a hot account for each part in turn.
  double expected_time(kernel::Request* request, kernel::Account* parts) {
    double total = 0;
    const auto pass = [&](double time, double wait, bool hot) {
      kernel::Account& account = std::exchange(parts, parts + 2)[hot ? 1 : 0];
      ++account.completed;
      account.response.sum += time + wait;
      account.wait.sum += wait;
      kernel::tokens::add_to_wait(request, wait);
      total += time + wait;
    };
    const unix_load::Waits& waits = recent_.waits();
    overloaded_ += {waits.overloaded ? 1.0 : 0.0, 1};
    pass(call_.cpu, call_.cpu * waits.cpu_stretch, false);
    pass(call_.search, waits.search, false);
    if (call_.hit) return total;
    const unix_load::AdapterWaits& beyond = is_hot_ ? waits.hot : waits.cold;
    pass(call_.backplane, 0, false);
    pass(call_.adapter, beyond.adapter, is_hot_);
    pass(call_.path, beyond.path, is_hot_);
    pass(call_.disk, beyond.disk, is_hot_);
    return total;
  }

  void maintain(double now) override { recent_.advance_to(now); }
  void restart(double /*now*/) override { hits_ = overloaded_ = {}; }
  void read(double /*now*/, Sample& sample) const override {
    sample.ratios[{subject_, results::Quantity::HitRatio}] += hits_;
    if (io_.hybrid) sample.ratios[{subject_, results::Quantity::Overloaded}] += overloaded_;
  }

 private:
  const graph::UnixIo& io_;
  results::Subject subject_;
  kernel::Generator generator_;
  unix_load::RecentLoad recent_;
  unix_load::Call call_{};
  bool is_hot_ = false;
  stats::Ratio hits_;
  stats::Ratio overloaded_;
};

ROUTINE double call_hits(kernel::State& state, UnixIo& io, double task) {
  return io.hits(state, static_cast<graph::Task>(task)) ? 1 : 0;
}
ROUTINE double start_call(UnixIo& io, double task, double size, double hit, double cpu, double search, double backplane,
                          double adapter, double path, double disk) {
  return io.start({static_cast<graph::Task>(task), size, hit != 0, cpu, search, backplane, adapter, path, disk});
}
ROUTINE double expected_call_time(UnixIo& io, kernel::Request* request, kernel::Account* parts) {
  return io.expected_time(request, parts);
}

}  // namespace headway::sim
