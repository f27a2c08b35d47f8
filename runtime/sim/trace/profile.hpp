// Where one workload's requests spent their critical paths. The 99th percentile is known only at the end, so the sums
// are kept for narrow bands of response time, and the tail is put together from the highest of those.
#pragma once

#include <map>
#include <vector>

#include "runtime/results/explanation.hpp"

namespace headway::sim {

/// What time can be charged to: the two kinds of pause, and then the devices that the workload uses.
using Payer = uint32_t;
constexpr Payer sleep_payer = 0;
constexpr Payer backoff_payer = 1;
constexpr Payer pause_payers = 2;

/// For each workload, the devices that are its payers, in order.
IdVector<graph::WorkloadId, std::vector<graph::DeviceId>> charged_devices(const graph::Graph& graph);

/// Sums over some requests.
struct Charges {
  double requests = 0;
  double response = 0;
  /// By payer.
  std::vector<double> times{};

  void add(const Charges& other, double weight = 1);
  /// How unlike the average requests of the two are, in seconds.
  double distance_to(const Charges& other) const;
  static auto members(auto& self) { return std::tie(self.requests, self.response, self.times); }
};

/// Requests whose response times are within 3% of each other.
struct Band {
  Charges all{};
  /// Of those that were offered, the one that is most like the rest. A waterfall has no spans if there was none.
  Charges example{};
  results::Waterfall waterfall{};

  bool prefers(const Charges& request) const {
    return waterfall.spans.empty() || request.distance_to(all) < example.distance_to(all);
  }
  static auto members(auto& self) { return std::tie(self.all, self.example, self.waterfall); }
};

class Profile {
 public:
  Band& band_of(double response);
  void merge(const Profile& other);

  /// Of this share of the requests. The lowest band counts in part.
  Charges slowest(double share) const;
  /// Of a request at about the percentile, which is from 0 to 1.
  results::Waterfall waterfall_at(double share) const;

  static auto members(auto& self) { return std::tie(self.bands_); }

 private:
  std::map<uint64_t, Band> bands_;
};

}  // namespace headway::sim
