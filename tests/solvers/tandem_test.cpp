#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::tandem_test {
namespace {

/// The CPU's utilization, by running the paper's chain in small steps until it is still. Rates are per millisecond.
double productivity(int jobs, int disks, int controllers) {
  using State = std::pair<int, int>;
  std::map<State, double> chances{{{0, 0}, 1}};
  for (int step = 0; step < 6000; ++step) {
    std::map<State, double> next = chances;
    for (const auto& [state, chance] : chances) {
      const auto [m, n] = state;
      for (const auto& [to, rate] : {std::pair{State{m + 1, n}, m + n < jobs ? 1.0 / 20 : 0},
                                     {State{m - 1, n + 1}, std::min(m, disks - n) / 30.0},
                                     {State{m, n - 1}, std::min(n, controllers) / 15.0}}) {
        if (rate == 0) continue;
        next[state] -= 2 * rate * chance;
        next[to] += 2 * rate * chance;
      }
    }
    chances = std::move(next);
  }
  double busy = 0;
  for (const auto& [state, chance] : chances) busy += state.first + state.second < jobs ? chance : 0;
  return busy;
}

std::string tandem(int disks, int controllers) {
  return "tandem { disks = " + std::to_string(disks) + ", controllers = " + std::to_string(controllers) +
         ", seek = exponential(30 ms), transfer = exponential(15 ms) }";
}

std::string computer(int jobs, int disks, int controllers, const std::string& cpu_time = "20 ms") {
  return "device cpu : queue { service = exponential(" + cpu_time + ") }\n" +
         one_device(tandem(disks, controllers), "users = " + std::to_string(jobs), "cpu -> q");
}

TEST_CASE("CPU productivity is exact with fewer jobs than disks, and with more") {
  for (const auto& [jobs, disks, controllers] : {std::array{1, 2, 1}, {3, 4, 2}, {5, 2, 1}, {7, 3, 2}, {4, 2, 3}})
    check_exact(solve(computer(jobs, disks, controllers)), "cpu.utilization", productivity(jobs, disks, controllers),
                1e-7);
}

TEST_CASE("with as many controllers as disks, a saturated tandem's disks never wait") {
  check_exact(solve(computer(300, 40, 40, "0.1 ms")), "w.throughput", 40 / 0.045, 1e-7);
}

TEST_CASE("a request holds its disk until its transfer ends") {
  // Two seek from 0 to 3 s, and transfer until 5 and 7 s. The third gets a disk at 5 s.
  const EngineResult result = simulate(
      one_device("tandem { disks = 2, controllers = 1, seek = 3 s, transfer = 2 s }", "arrivals = at([0, 0, 0])"));
  CHECK(result["w.response.mean"] == near((5 + 7 + 10) / 3.0));
  CHECK(result["q.controller.wait.mean"] == near(2 / 3.0));
}

TEST_CASE("a tandem with one disk is an M/G/1 queue") {
  const Result result = run_model(one_device(tandem(1, 1), "arrivals = poisson(15/s)"));
  const double expected = 0.045 + (15 * ((0.045 * 0.045) + (0.03 * 0.03) + (0.015 * 0.015)) / (2 * (1 - 0.675)));
  check_exact(result.analytic, "w.response.mean", expected);
  check_covers(result.sim, "w.response.mean", expected);
}

TEST_CASE("an open tandem is exact for exponential times, and near for others") {
  const Result result = run_model(one_device(tandem(4, 2), "arrivals = poisson(65/s)"));
  for (const std::string name : {"w.response.mean", "q.utilization", "q.controller.wait.mean"}) {
    CHECK(result.analytic.at(name).exact);
    check_covers(result.sim, name, result.analytic[name]);
  }
  check_agrees(run_model(one_device("tandem { disks = 4, seek = uniform(0, 60 ms), transfer = 15 ms }",
                                    "arrivals = poisson(40/s)")),
               "w.response.mean", 0.05);
}

TEST_CASE("in a larger network a tandem is a flow-equivalent server") {
  check_agrees(run_model("device cpu : queue { service = exponential(10 ms) }\n" +
                         one_device(tandem(4, 2), "users = 9, think = exponential(60 ms)", "cpu -> q")),
               "w.response.mean", 0.03);
}

TEST_CASE("users have spread over two bottlenecks of equal speed before measuring starts") {
  // Every split of the users is equally likely.
  const EngineResult result =
      simulate("device other : queue { service = exponential(1 ms) }\n" +
               one_device("queue { service = exponential(1 ms) }", "users = 400", "q -> other"));
  check_covers(result, "q.population", 200);
}

}  // namespace
}  // namespace headway::test::tandem_test
