#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::batch_theory_test {
namespace {

std::string batched(const std::string& batcher, const std::string& rate, const std::string& time) {
  return one_device("batcher { " + batcher + " }", "arrivals = poisson(" + rate + "), size = 2 B",
                    "batch(q) { sleep(" + time + ") }");
}

// With pairs, r + r^2 = 3/4 has the root 1/2. The server is busy 3/5 of the time, and a wait ends at the rate 3/4.
TEST_CASE("exponential bulk service is exact") {
  for (const std::string limit : {"limit = 2", "limit = 5 B"}) {
    const EngineResult result = solve(batched(limit, "0.75/s", "exponential(1 s)"));
    check_exact(result, "q.utilization", 0.6);
    check_exact(result, "q.saturation", 0.375);
    check_exact(result, "q.count.mean", 1.25);
    check_exact(result, "q.wait.mean", 0.8);
    check_exact(result, "w.response.mean", 1.8);
    check_exact(result, "q.wait.p99", std::log(60) / 0.75, 1e-6);
  }
  CHECK(solve(batched("limit = 2", "2/s", "exponential(1 s)")).status == "unstable");
}

TEST_CASE("the embedded chain gives what is known of its special cases") {
  // M/D/1, by Pollaczek and Khinchine.
  check_exact(solve(batched("limit = 1", "0.9/s", "1 s")), "q.wait.mean", 4.5, 1e-8);
  // With no limit a batch is followed by a gap only if nobody came, and a member who finds one out waits half of it.
  const EngineResult unlimited = solve(batched("limit = 1e6", "2/s", "1 s"));
  check_exact(unlimited, "q.count.mean", 2 + std::exp(-2));
  check_exact(unlimited, "q.wait.mean", 1 / (2 + std::exp(-2)));
  check_exact(solve(batched("limit = 1e6", "300/s", "1 s")), "q.wait.mean", 0.5);
  // A time in proportion to the count keeps the server as busy as single visits would.
  check_exact(solve(batched("limit = 4", "0.8/s", "sum(0.5 s) + size / (4 B/s)")), "q.utilization", 0.8);
  check_approximate(solve(batched("limit = 2", "0.75/s", "exponential(1 s) + count * 1 ns")), "q.wait.mean", 0.8, 1e-4);
}

// The first member waits 5 ms, and the five who follow it on average wait half as long.
TEST_CASE("a linger that nothing else holds up is exact") {
  for (const std::string in_flight : {"1", "100"}) {
    const EngineResult result =
        solve(batched("limit = 1000, linger = 5 ms, in_flight = " + in_flight, "1000/s", "1 ms"));
    check_exact(result, "q.count.mean", 6);
    check_exact(result, "q.wait.mean", 0.0175 / 6);
  }
  // If batches are always full, a member waits for (4 - 1) / 2 others.
  check_exact(solve(batched("limit = 4, linger = 1 h, in_flight = 99", "1/s", "count * 1 s")), "w.response.mean", 5.5);
}

TEST_CASE("the engines agree on batches") {
  for (const std::string& model :
       {batched("limit = 8", "300/s", "5 ms + count * 2 ms"),
        batched("limit = 5", "300/s", "uniform(0, 8 ms) * sqrt(count)"),
        batched("limit = 4, linger = 9 ms, in_flight = 99", "300/s", "exponential(count * 1 ms)")}) {
    const Result result = run_model(model);
    INFO(model);
    for (const std::string name : {"w.response.mean", "q.wait.mean", "q.count.mean", "q.utilization", "q.population"})
      check_covers(result.sim, name, result.analytic[name]);
  }
}

TEST_CASE("the analytic engine names the batches that are beyond it") {
  CHECK(contains(solve(batched("limit = 8, linger = 5 ms", "300/s", "exponential(10 ms)")).reason, "wait for others"));
  CHECK(contains(solve(batched("limit = 8, in_flight = 2", "300/s", "10 ms")).reason, "wait for others"));
  CHECK(contains(solve(batched("limit = 8", "300/s", "sum(exponential(1 ms))")).reason, "sum of random values"));
  CHECK(solve(batched("limit = 8", "300/s", "(1 + present(q)) * 1 ms")).status == "unsupported");
  CHECK(contains(solve(one_device("batcher { limit = 8 }", "users = 9", "batch(q) { sleep(1 s) }")).reason, "Poisson"));
  CHECK(contains(
      solve(one_device("batcher { limit = 8 }", "arrivals = poisson(1/s)", "repeat(2) { batch(q) { skip } }")).reason,
      "'repeat'"));
}

}  // namespace
}  // namespace headway::test::batch_theory_test
