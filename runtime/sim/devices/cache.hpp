#pragma once

#include <map>

#include "runtime/shared/resizing.hpp"
#include "runtime/sim/devices/device_state.hpp"

namespace headway::sim {

/// A real cache of the requests' keys or blocks. With stack depths, a program's own LRU stack of pages supplies the
/// keys.
class Cache final : public DeviceState {
 public:
  Cache(const DeviceSite& site, const graph::Cache& cache);
  ~Cache() override;

  /// True if every block hits.
  bool lookup(kernel::Request* request, kernel::Account& account);

  void restart(double now) override;
  void read(double now, Sample& sample) const override;
  bool has_warmed_up() override;

 private:
  struct Store;

  int64_t next_page();
  bool reference(int64_t key, double size, graph::Resizing resizing);

  const graph::Cache& cache_;
  results::Subject subject_;
  std::unique_ptr<Store> store_;
  SamplerSetup depths_;
  kernel::Sampler sampler_{};
  /// The most recently used is first.
  std::vector<uint32_t> pages_;
  size_t entries_when_asked_ = 0;

  /// Missing until the first miss.
  std::optional<double> hits_since_miss_;
  stats::Histogram headways_;
  double references_in_window_ = 0;
  std::map<double, double> working_sets_;
};

}  // namespace headway::sim
