// The hybrid Unix I/O module of Nelson, Keezer and Schuppe (1996), for a simulator of your own. It tells the module of
// each call, with the processing times that it has drawn, and gets back how long the call takes: those times, and the
// waits that the load of the last `window` leads one to expect. So a call needs one event. The result is approximate.
#pragma once

#include <memory>
#include <optional>

#include "headway/export.hpp"

namespace headway::unix_io {

struct Machine {
  unsigned cpus = 1;
  /// The processors' utilization by other work.
  double cpu_load = 0;
  unsigned adapters = 1;
  unsigned disks_per_adapter = 1;
  /// So many of the adapters take this share of the calls.
  unsigned hot_adapters = 0;
  double hot_share = 0;
  /// Of reads in the memory cache. Without it, the ratio follows from the load and from the next two.
  std::optional<double> hit_ratio{};
  double cache_size = 0;
  /// Bytes per second.
  double reuse_rate = 0;
  double window = 10;
};

struct Call {
  /// The bytes that it reads or writes; 0 for a call such as open.
  double size = 0;
  /// It ends in the memory cache, after the search, and the later times do not count.
  bool hit = false;
  bool on_hot_adapter = false;
  double cpu_time = 0;
  double search_time = 0;
  double backplane_time = 0;
  double adapter_time = 0;
  double path_time = 0;
  double disk_time = 0;
};

struct Delay {
  double processing;
  double waiting;
  /// The last window had more work than some part can do, so the wait is a rough estimate of a backlog.
  bool overloaded;

  double total() const { return processing + waiting; }
};

class HEADWAY_API HybridModule {
 public:
  explicit HybridModule(const Machine& machine);
  HybridModule(HybridModule&& other) noexcept;
  HybridModule& operator=(HybridModule&& other) noexcept;
  ~HybridModule();

  /// The chance that a read hits. Times start at 0, and must not go back.
  double hit_ratio(double now);
  Delay submit(double now, const Call& call);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace headway::unix_io
