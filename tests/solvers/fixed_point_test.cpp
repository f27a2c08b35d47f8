// Timeouts, hedges, loops and choices in the analytic engine, and what it says of its own range.
#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::fixed_point_test {
namespace {

std::string around_a_delay(const std::string& route) {
  return one_device("delay { service = exponential(10 ms) }", "arrivals = poisson(10/s)", route);
}

TEST_CASE("each attempt of a timeout fails with the tail of its body") {
  const EngineResult result = solve(around_a_delay("timeout(20 ms, retries = 1) { q }"));
  check_approximate(result, "w.failed", std::exp(-4), 0.02);
  check_approximate(result, "q.throughput", 10 * (1 + std::exp(-2)), 0.002);
}

TEST_CASE("a hedge halves what is left of an exponential time") {
  const EngineResult result = solve(around_a_delay("hedge(after = 10 ms) { q }"));
  check_approximate(result, "w.response.mean", 0.01 * (1 - (std::exp(-1) / 2)), 0.005);
  check_approximate(result, "w.response.p99", 0.01 * (1 + ((std::log(100) - 1) / 2)), 0.015);
}

TEST_CASE("a geometric number of exponential times is exponential") {
  const EngineResult result = solve(around_a_delay("repeat(geometric(4)) { q }"));
  check_approximate(result, "w.response.p99", 0.04 * std::log(100), 0.015);
}

TEST_CASE("retries add to the load that causes them") {
  const Result result = run_model(one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(60/s)",
                                             "timeout(80 ms, retries = 1, cancel = true) { q }"));
  check_agrees(result, "w.response.mean", 0.08);
  check_agrees(result, "q.utilization", 0.03);
  // Independent attempts would fail together a seventh as often.
  check_agrees(result, "w.failed", 0.3);
  CHECK(contains(result.analytic.notes, "retries all fail is rough"));
}

TEST_CASE("two choices among many have Mitzenmacher's mean") {
  const EngineResult result = solve(R"(device q[200] : queue { service = exponential(10 ms) }
    workload w { arrivals = poisson(10000/s) }
    topology { w -> any(q, by = two_choices) })");
  check_approximate(result, "w.response.mean", 0.01 * (1 + std::pow(0.5, 2) + std::pow(0.5, 6) + std::pow(0.5, 14)),
                    0.01);
}

TEST_CASE("a queue before one that blocks is busy for longer, and has no exact figures") {
  const Result result = run_model(R"(device a : queue { servers = 2, service = uniform(0, 23 ms), discipline = ps }
    device b : queue { service = hyperexponential(4.7 ms, scv = 4), capacity = 8, when_full = block }
    workload w { arrivals = poisson(100/s) }
    workload v { arrivals = poisson(1/s) }
    topology { w -> a -> b, v -> a })");
  check_agrees(result, "a.utilization", 0.025);
  check_agrees(result, "a.response.mean", 0.1);
  CHECK_FALSE(result.analytic.at("v.response.mean").exact);
}

TEST_CASE("an approximation says when it is outside the range in which it was checked") {
  const auto notes = [](const std::string& service, const std::string& rate, const std::string& route = "q") {
    return solve(one_device("queue { servers = 3, service = " + service + " }", "arrivals = poisson(" + rate + ")",
                            route))
        .notes;
  };
  CHECK(contains(notes("lognormal(10 ms, scv = 2)", "285/s"), "'q' is more than 85% busy"));
  CHECK(contains(notes("lognormal(10 ms, scv = 20)", "100/s"), "an scv above 10"));
  CHECK(contains(notes("exponential(10 ms)", "100/s", "timeout(10 ms, cancel = true) { q }"), "one attempt in five"));
  CHECK_FALSE(contains(notes("lognormal(10 ms, scv = 2)", "200/s"), "range"));
  CHECK_FALSE(contains(notes("exponential(10 ms)", "285/s"), "range"));
}

}  // namespace
}  // namespace headway::test::fixed_point_test
