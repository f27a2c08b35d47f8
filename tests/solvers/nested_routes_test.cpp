// Laws that must hold for any route, on routes that are nested at random.
#include <fmt/core.h>

#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::nested_routes_test {
namespace {

// Times are multiples of a quarter second, so that ties are common. Pools are taken in one order and only one queue
// blocks, so there is no deadlock.
constexpr std::string_view devices = R"(
device plain : queue { service = 0.25 s * integer(0, 4) }
device shared : queue { discipline = ps, servers = 2, service = 0.5 s }
device urgent : queue { discipline = preemptive, servers = 2, service = 0.25 s * integer(1, 4) }
device small : queue { discipline = sjf, capacity = 3, service = 0.25 s * integer(1, 3) }
device flaky : queue { servers = 2, service = 0.5 s, uptime = 0.25 s * integer(1, 20), downtime = 1 s }
device gate : queue { capacity = 2, when_full = block, service = 0.5 s }
device far : delay { service = 0.75 s }
device pages : drum { sectors = 4, rotation = 1 s }
device pair : tandem { disks = 2, seek = 0.25 s, transfer = 0.25 s }
device spindle : disk { cylinders = 10, rotation = 0.25 s, seek = distance * 10 ms, transfer = 1 MB/s, discipline = sstf }
device raid : array { disks = 4, level = raid5, stripe = 4 KiB, member = queue { service = 0.25 s } }
device io : unix_io { cpu_time = 0.25 s, long_seek = 0.25 s }
device web[3] : queue { service = 0.25 s * integer(1, 3) }
device p0 : pool { tokens = 4 }
device p1 : pool { tokens = 4 }
workload w { arrivals = at([ARRIVALS]), size = 8 KiB, writes = 50%, priority = integer(1, 3), key = integer(1, 9) }
workload probe { arrivals = at([1e5 s]), size = 8 KiB }
)";

const std::vector<std::string> visits{"plain", "shared", "urgent", "small",   "flaky", "gate",
                                      "far",   "pages",  "pair",   "spindle", "raid",  "io"};

class Routes {
 public:
  explicit Routes(uint64_t seed) : random_(seed) {}

  std::string path(int depth, int first_pool) {
    std::string text = step(depth, first_pool);
    return below(3) == 0 ? text + " -> " + step(depth, first_pool) : text;
  }

 private:
  size_t below(size_t count) { return random_() % count; }
  std::string one_of(const std::vector<std::string>& words) { return words[below(words.size())]; }

  std::string step(int depth, int first_pool) {
    if (depth == 0) return below(8) == 0 ? one_of({"skip", "sleep(0)", "all(web, wait = 2)"}) : one_of(visits);
    const size_t kind = below(9);
    const bool holds = kind == 0 && first_pool < 2;
    const std::string a = path(depth - 1, first_pool + (holds ? 1 : 0));
    const std::string b = step(depth - 1, first_pool);
    const std::string cancel = one_of({"true", "false"});
    const std::string time = one_of({"0", "0.5 s", "1 s", "3 s"});
    const std::string policy = one_of({"random", "round_robin", "fewest", "two_choices", "hash"});
    const size_t count = below(3);
    switch (kind) {
      case 0: return holds ? fmt::format("hold(p{}, tokens = integer(1, 4)) {{ {} }}", first_pool, a) : a;
      case 1: return fmt::format("fork(wait = {}, cancel = {}) {{ {}, {} }}", 1 + (count % 2), cancel, a, b);
      case 2:
        return fmt::format("timeout({}, retries = {}, backoff = attempt * 0.25 s, cancel = {}) {{ {} }}", time, count,
                           cancel, a);
      case 3: return fmt::format("timeout({}, cancel = {}) {{ {} }} else {{ {} }}", time, cancel, a, b);
      case 4: return fmt::format("hedge(after = {}, cancel = {}) {{ {} }}", time, cancel, a);
      case 5: return fmt::format("async {{ {} }} -> {}", a, b);
      case 6: return fmt::format("all(web, wait = {}, cancel = {}) as i {{ web[i] -> {} }}", 1 + count, cancel, a);
      case 7: return fmt::format("any(web, by = {}) as i {{ {} -> web[i] }}", policy, a);
      default: return fmt::format("choose {{ 50%: repeat(2) {{ {} }}, else: {} }}", a, b);
    }
  }

  std::mt19937_64 random_;
};

void check_laws(const EngineResult& result, double requests) {
  const auto value = [&](const std::string& name) { return result.has(name) ? result[name] : 0; };
  // Every request ends exactly once.
  CHECK(result["w.arrived"] == requests);
  CHECK(result["w.completed"] == near(requests * (1 - result["w.failed"])));
  // Long afterwards, every token and every server is free again.
  REQUIRE(result["probe.completed"] == 1);
  for (const std::string name :
       {"p0", "p1", "plain", "shared", "urgent", "small", "pair", "spindle", "raid", "io", "web"})
    CHECK(value(name + ".probe.wait.max") < 1e-9);
  std::vector<std::string> subjects = visits;
  subjects.insert(subjects.end(), {"web", "p0", "p1"});
  for (const std::string& name : subjects) {
    INFO(name);
    // Little's law, to which visits that were cut short add their own time.
    const double completed = value(name + ".throughput") * value(name + ".response.mean");
    CHECK(result[name + ".population"] >= completed * (1 - 1e-6));
    if (value(name + ".cancelled") == 0) CHECK(result[name + ".population"] == near(completed, 1e-6));
    CHECK(value(name + ".wait.mean") >= 0);
    CHECK(value(name + ".wait.mean") <= value(name + ".response.mean") + 1e-9);
  }
  if (result["w.failed"] == 0)
    CHECK(result["w.population"] == near(result["w.throughput"] * result["w.response.mean"], 1e-6));
}

void check_routes(uint64_t first_seed, uint64_t count) {
  constexpr int requests = 60;
  std::string arrivals;
  for (int i = 0; i < requests; ++i) arrivals += fmt::format("{} s, ", i / 3 * (1 + (i / 30)));
  for (uint64_t seed = first_seed; seed < first_seed + count; ++seed) {
    // Without the gate, stations run the code of a model that never blocks.
    const std::string declared =
        replaced(std::string(devices), ", when_full = block", seed % 2 == 0 ? "" : ", when_full = block");
    const std::string route = Routes(seed).path(3, 0);
    INFO("seed " << seed << ": " << route);
    const EngineResult result = simulate(replaced(declared, "ARRIVALS", arrivals) + "topology {\n w -> " + route +
                                         "\n probe -> hold(p0, tokens = 4) { hold(p1, tokens = 4) { all(web) -> plain "
                                         "-> shared -> urgent -> small -> flaky -> gate"
                                         " -> far -> pages -> pair -> spindle -> raid -> io } }\n}");
    INFO(result.reason);
    REQUIRE(result.status == "ok");
    check_laws(result, requests);
  }
}

TEST_CASE("in nested routes every request ends once, nothing stays held, and Little's law holds") {
  check_routes(0, 24);
}
TEST_CASE("the same for many more nested routes", "[.long]") { check_routes(24, 400); }

TEST_CASE("requests that are still inside at the end of a run are all accounted for") {
  const EngineResult result = simulate(R"(device p : pool { tokens = 2 }
    device q : queue { service = 1 day }
    workload w { arrivals = every(1 s) }
    topology { w -> hold(p) { fork { q, q } } })",
                                       "--duration 10.5s");
  CHECK(result["w.arrived"] == 10);
  CHECK(result["w.population"] == near(50 / 10.5));
  CHECK(result["p.population"] == near(50 / 10.5));
  CHECK(result["p.utilization"] == near(9 / 10.5));
  CHECK(result["q.population"] == near(36 / 10.5));
}

}  // namespace
}  // namespace headway::test::nested_routes_test
