// The drum, LRU, tandem and array models. The manual's page on storage devices names their papers and their accuracy.
#pragma once

#include <vector>

#include "headway/export.hpp"

namespace headway::storage {

/// The mean response time of a drum with a queue for each sector, and Poisson arrivals spread evenly. Exact.
HEADWAY_API double drum_response(unsigned sectors, double rotation, double arrival_rate);

/// The miss ratio of an LRU cache of 0, 1, 2, ... entries, from the chances of the stack depths 1, 2, ... Exact.
HEADWAY_API std::vector<double> lru_miss_ratios(const std::vector<double>& depth_chances);

struct Tandem {
  unsigned disks = 1;
  unsigned controllers = 1;
  /// Of exponential times. A request holds its disk for both, and a controller for the transfer.
  double mean_seek = 0;
  double mean_transfer = 0;
};

/// With 1, 2, ... requests kept inside, up to one for each disk. Exact.
HEADWAY_API std::vector<double> tandem_throughputs(const Tandem& tandem);

/// Poisson reads of a striped array, each of so many neighbouring disks from a random one.
struct StripedReads {
  unsigned disks = 1;
  unsigned disks_per_read = 1;
  double arrival_rate = 0;
  /// A disk's time for one piece: values that are equally likely, such as measurements.
  std::vector<double> service_times;
};

struct ArrayResult {
  double utilization;
  /// With the disks' waits tied together by a Gaussian copula: approximate, unless a read has one piece.
  double mean_response;
  /// The closed form of Yang, Hu and Yang, which takes the waits as independent.
  double closed_form;
};

HEADWAY_API ArrayResult solve(const StripedReads& reads);

}  // namespace headway::storage
