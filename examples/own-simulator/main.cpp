// A simulator of your own that leaves its I/O to Headway's hybrid Unix module: each read is one event, however many
// queues it passes. Users think, read twenty blocks, and think again. With Headway installed:
//
//   cmake -S . -B build && cmake --build build && build/own_simulator
#include <headway/unix_io.hpp>

#include <cstdio>
#include <queue>
#include <random>
#include <vector>

namespace {

constexpr int reads_per_query = 20;
constexpr double think_time = 5;
constexpr double warm_up = 100;
constexpr double duration = 2000;

struct User {
  double wakes_at;
  double query_start;
  int reads_left;

  bool operator<(const User& other) const { return wakes_at > other.wakes_at; }
};

double mean_query_time(int users) {
  headway::unix_io::Machine machine;
  machine.cpus = 2;
  machine.adapters = 2;
  machine.disks_per_adapter = 3;
  machine.hit_ratio = 0.6;
  headway::unix_io::HybridModule io(machine);

  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> unit;
  std::exponential_distribution<double> think(1 / think_time);
  std::priority_queue<User> events;
  const auto pause = [&](double now) {
    const double start = now + think(random);
    events.push({start, start, reads_per_query});
  };
  for (int i = 0; i < users; ++i) pause(0);

  double total = 0;
  double queries = 0;
  while (events.top().wakes_at < duration) {
    const User user = events.top();
    const double now = user.wakes_at;
    events.pop();
    if (user.reads_left == 0) {
      total += now > warm_up ? now - user.query_start : 0;
      queries += now > warm_up ? 1 : 0;
      pause(now);
      continue;
    }
    headway::unix_io::Call read;
    read.size = 8192;
    read.hit = unit(random) < io.hit_ratio(now);
    read.cpu_time = 0.2e-3;
    read.adapter_time = 0.1e-3;
    read.disk_time = 4e-3 + (8e-3 * unit(random));
    events.push({now + io.submit(now, read).total(), user.query_start, user.reads_left - 1});
  }
  return total / queries;
}

}  // namespace

int main() {
  for (const int users : {10, 100, 200, 300})
    std::printf("%3d users: a query takes %.0f ms (one simulated run)\n", users, 1e3 * mean_query_time(users));
}
