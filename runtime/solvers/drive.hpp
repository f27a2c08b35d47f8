// A disk or a flash drive, as the analytic engine sees it: a line in which requests are served one at a time, and after
// it whatever the drive does apart from that line, such as writing back its buffer or reading from its dies.
#pragma once

#include <optional>
#include <vector>

#include "runtime/solvers/math.hpp"

namespace headway::solvers {

struct DeviceFigures;

/// One kind of request to one drive.
struct Access {
  double size = 0;
  bool writes = false;
  /// The means of the controller's time, and of all the time in line.
  double overhead = 0;
  double in_line = 0;
  /// Per second.
  double rate = 0;
};
using Accesses = std::vector<Access>;

/// What an access takes on top of its time in line.
struct Delay {
  double mean = 0;
  TimeDistributionPtr distribution = zero_time();
  /// Seconds for which it keeps the drive busy after it has ended.
  double background = 0;
};

/// Of independent delays.
inline Delay operator+(const Delay& a, const Delay& b) {
  return {a.mean + b.mean, sum(a.distribution, b.distribution), a.background + b.background};
}

/// Shares of a drive's capacity.
struct DriveLoad {
  /// For the work that requests wait for; and for that and what a buffer lets them leave behind.
  double prompt = 0;
  double total = 0;
};

class Drive {
 public:
  virtual ~Drive() = default;

  virtual graph::ExprId time_in_line(graph::ExprId overhead, double size, bool writes) = 0;
  /// Of the line with 1, 2, ... present, if its scheduler's choice falls short of those by `absent`.
  virtual std::vector<double> speeds(const Accesses& /*mix*/, double /*absent*/) const { return {}; }
  /// Its work for a read that it has read ahead. Nothing if it does not read ahead.
  virtual std::optional<double> streaming_time(double /*size*/) const { return std::nullopt; }
  /// The most requests that it works on at once, if that is more than one.
  virtual std::optional<uint32_t> queue_depth() const { return std::nullopt; }

  /// Otherwise the line is all there is to it, and what follows is not asked.
  virtual bool works_apart() const = 0;
  /// `line` is the load of its line.
  virtual DriveLoad load(const Accesses& accesses, double line) const = 0;
  /// For each access. A user does not find its own request in the drive, but does find what its earlier ones left.
  virtual std::vector<Delay> delays(const Accesses& found, const Accesses& long_run, double arrival_scv) const = 0;
  virtual void report(const Accesses& /*accesses*/, DeviceFigures& /*figures*/) const {}
};

}  // namespace headway::solvers
