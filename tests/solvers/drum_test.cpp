#include <cmath>
#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::drum_test {
namespace {

TEST_CASE("a sector serves one request each time that it passes") {
  // The third of four sectors passes from 10 to 15 ms, and again 20 ms later.
  const EngineResult result = simulate(one_device("drum { sectors = 4, rotation = 20 ms, shares = [0, 0, 1, 0] }",
                                                  "arrivals = at([1 ms, 2 ms, 51 ms])"));
  CHECK(result["w.response.mean"] == near((0.014 + 0.033 + 0.024) / 3));
  CHECK(result["w.response.max"] == near(0.033));
}

TEST_CASE("sectors with unequal shares each follow Coffman's formula") {
  const Result result = run_model(
      one_device("drum { sectors = 3, rotation = 20 ms, shares = [50%, 30%, 20%] }", "arrivals = poisson(70/s)"));
  double present = 0;
  double empty = 0;
  for (const double r : {0.7, 0.42, 0.28}) {
    present += r * ((5.0 / 6) + (r / (2 * (1 - r))));
    empty += (1 - r) * std::exp(-r / 3) * std::expm1(r) / r / 3;
  }
  check_exact(result.analytic, "w.response.mean", present / 70, 1e-7);
  check_exact(result.analytic, "q.sector_empty", empty, 1e-7);
  check_covers(result.sim, "w.response.mean", present / 70);
  check_covers(result.sim, "q.sector_empty", empty);
}

TEST_CASE("the drum's chain is exact for gaps of phase type") {
  const auto gaps = GENERATE(as<std::string>(), "erlang(7 ms, stages = 3)", "hyperexponential(8 ms, scv = 8.8)");
  const Result result =
      run_model(one_device("drum { sectors = 4, rotation = 20 ms }", "arrivals = every(" + gaps + ")"));
  for (const std::string name : {"q.sector_queue.mean", "q.sector_empty", "q.sector_idle.mean"}) {
    CHECK(result.analytic.at(name).exact);
    check_covers(result.sim, name, result.analytic[name]);
  }
}

TEST_CASE("other gaps at a drum are fitted, and marked approximate") {
  check_agrees(run_model(one_device("drum { sectors = 8, rotation = 20 ms }", "arrivals = every(uniform(0, 8 ms))")),
               "q.sector_queue.mean", 0.03);
}

TEST_CASE("a drum with one queue saturates at 2N / (N + 1) requests a turn") {
  const Result result = run_model(one_device("drum { sectors = 4, rotation = 20 ms, discipline = fcfs }", "users = 5"));
  CHECK(result.analytic["w.throughput"] == near(80, 0.02));
  check_covers(result.sim, "w.throughput", 80);
}

TEST_CASE("a drum is overloaded when its busiest sector is") {
  const EngineResult result =
      solve(one_device("drum { sectors = 2, rotation = 20 ms, shares = [80%, 20%] }", "arrivals = poisson(70/s)"));
  CHECK(result.status == "unstable");
  CHECK(contains(result.reason, "112%"));
}

TEST_CASE("a trace drives a drum, and gives the formulas its rate and burstiness") {
  const Scratch scratch;
  // Equally many gaps of 2 and 18 ms: 100 a second, with a squared coefficient of variation of 0.64.
  std::vector<int> gaps(20'000, 2);
  std::fill_n(gaps.begin(), gaps.size() / 2, 18);
  std::shuffle(gaps.begin(), gaps.end(), std::mt19937(1));  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::string rows = "0\n";
  int time = 0;
  for (const int gap : gaps) rows += std::to_string(time += gap) + "\n";
  write_file("faults.txt", rows);
  const Result result = run_model(
      one_device("drum { sectors = 4, rotation = 20 ms }", "arrivals = trace(\"faults.txt\", time = column(1) * ms)"));
  check_approximate(result.analytic, "q.sector_queue.empirical", 0.5 * (1 + ((0.64 - 1) / 4)) / (2 * 0.5), 1e-3);
  check_agrees(result, "q.sector_queue.mean", 0.1);
}

}  // namespace
}  // namespace headway::test::drum_test
