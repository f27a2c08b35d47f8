// The analytic engine on open models, against textbook formulas.
#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::open_network_test {
namespace {

TEST_CASE("M/M/c has exact waits and percentiles") {
  // With a load of 1.5 on two servers, Erlang's C is 9/14.
  const EngineResult result = solve(one_queue("servers = 2, service = exponential(1 s)", "arrivals = poisson(1.5/s)"));
  const double waits = 9.0 / 14;
  check_exact(result, "q.wait.mean", waits / 0.5);
  check_exact(result, "q.wait.p99", std::log(waits / 0.01) / 0.5);
  const double t = result["w.response.p90"];
  CHECK((((1 - (2 * waits)) * std::exp(-t)) + (2 * waits * std::exp(-0.5 * t))) == near(0.1));
}

TEST_CASE("a loss system follows Erlang's formula for any service time") {
  const EngineResult result =
      solve(one_queue("servers = 3, capacity = 3, service = uniform(0, 2 s)", "arrivals = poisson(2/s)"));
  check_exact(result, "w.failed", 4.0 / 19);
  check_exact(result, "w.throughput", 30.0 / 19);
  check_exact(result, "w.response.p90", 1.8);
}

TEST_CASE("a bounded queue has a steady state under any load") {
  const EngineResult result =
      solve(one_queue("capacity = 5000, service = exponential(1 s)", "arrivals = poisson(4/s)"));
  check_exact(result, "w.failed", 0.75);
  check_exact(result, "q.population", 5000 - (1.0 / 3));
}

TEST_CASE("M/D/1/2 follows from its embedded chain") {
  const EngineResult result = solve(one_queue("capacity = 2, service = 1 s", "arrivals = poisson(0.8/s)"));
  const double cycle = std::exp(-0.8) + 0.8;
  check_exact(result, "w.failed", 1 - (1 / cycle));
  check_exact(result, "q.wait.mean", (cycle - 1) / 0.8);
}

TEST_CASE("M/D/1 percentiles agree with Erlang's distribution of the wait") {
  const EngineResult result = solve(one_queue("service = 1 s", "arrivals = poisson(0.7/s)"));
  const auto cdf = [](double t) {
    double sum = 0;
    for (int k = 0; k <= t; ++k) sum += std::pow(0.7 * (k - t), k) * std::exp(-0.7 * (k - t)) / std::tgamma(k + 1);
    return 0.3 * sum;
  };
  CHECK(cdf(result["q.wait.p50"]) == near(0.5, 1e-4));
  CHECK(1 - cdf(result["q.wait.p99"]) == near(0.01, 1e-3));
  CHECK(1 - cdf(result["w.response.p999"] - 1) == near(0.001, 2e-3));
}

TEST_CASE("D/M/1 is exact") {
  double ratio = 0;
  for (int i = 0; i < 1000; ++i) ratio = std::exp(-(1 - ratio) / 0.8);
  const EngineResult result = solve(one_queue("service = exponential(0.8 s)", "arrivals = every(1 s)"));
  check_exact(result, "w.response.mean", 0.8 / (1 - ratio));
  check_exact(result, "w.response.p99", 0.8 / (1 - ratio) * std::log(100));
}

TEST_CASE("preemptive priorities follow the resume formula") {
  const EngineResult result = solve(R"(
    device q : queue { discipline = preemptive, service = 1 s }
    workload high { arrivals = poisson(0.3/s), priority = 2 }
    workload low { arrivals = poisson(0.2/s) }
    topology { high -> q, low -> q(service = 2 s) })");
  check_exact(result, "high.response.mean", 1 + (0.15 / 0.7));
  check_exact(result, "low.response.mean", (2 / 0.7) + (0.55 / (0.7 * 0.3)));
}

TEST_CASE("a speedup of 1, 2 is two servers") {
  const EngineResult result =
      solve(one_queue("speedup = [1, 2], service = exponential(1 s)", "arrivals = poisson(1.5/s)"));
  check_exact(result, "w.response.mean", 1 + (9.0 / 7));
  check_exact(result, "q.utilization", 6.0 / 7);
  check_exact(result, "q.saturation", 0.75);
}

TEST_CASE("two M/M/1 queues in series have hypoexponential response times") {
  const EngineResult result = solve(R"(
    device a : queue { service = exponential(0.5 s) }
    workload w { arrivals = poisson(1/s) }
    device b : queue { service = exponential(1 s / 3) }
    topology { w -> a -> b })");
  check_exact(result, "w.response.mean", 1.5);
  check_approximate(result, "w.response.p99", -std::log(1 - std::sqrt(0.99)), 1e-4);
}

TEST_CASE("a request variable keeps its value along the route") {
  const EngineResult result = solve(R"(
    device a : delay { service = size / (1 kB/s) }
    device b : delay { service = 1 s }
    workload w { arrivals = poisson(1/s), writes = 25%, size = if op == write then 3 kB else 1 kB }
    topology { w -> if op == write { a -> if size < 2 kB { sleep(1 h) } } -> repeat(size / 1 kB) { b(service = size / (1 kB/s)) } })");
  check_exact(result, "a.response.mean", 3);
  check_exact(result, "b.throughput", 1.5);
  check_exact(result, "w.response.mean", (0.25 * 12) + 0.75);
}

TEST_CASE("results are exact only where theory says so") {
  const auto exact_at_b = [](const std::string& first, const std::string& second, const std::string& route) {
    return solve("device a : queue { " + first + " }\ndevice b : queue { " + second +
                 " }\nworkload w { arrivals = poisson(100/s), size = exponential(1 kB) }\ntopology { w -> " + route +
                 " }")
        .at("b.wait.mean")
        .exact;
  };
  const std::string exponential = "service = exponential(1 ms)";
  const std::string by_size = "service = size / (1 MB/s)";
  CHECK(exact_at_b(exponential, "service = 1 ms", "a -> b"));
  CHECK(exact_at_b("discipline = ps, service = 1 ms", exponential, "a -> b -> a -> b"));
  CHECK(exact_at_b(exponential, "service = 1 ms", "b -> a"));
  CHECK_FALSE(exact_at_b("service = 1 ms", exponential, "a -> b"));
  CHECK_FALSE(exact_at_b(exponential, "service = 1 ms", "b -> a -> b"));
  CHECK_FALSE(exact_at_b(exponential + ", capacity = 3", "service = 1 ms", "a -> b"));
  CHECK_FALSE(exact_at_b(by_size, by_size, "a -> b"));
  CHECK_FALSE(exact_at_b(exponential + ", capacity = 3", by_size, "a -> repeat(2) { b }"));
  CHECK_FALSE(exact_at_b(exponential, "servers = 2, service = 1 ms", "a -> b"));
}

TEST_CASE("overload names the device and its load, and gives no number") {
  const Result result = run_model(R"(
    device calm : queue { service = 1 ms }
    device busy[2] : queue { service = exponential(25 ms) }
    workload w { arrivals = poisson(50/s) }
    topology { w -> calm -> busy[1] })");
  CHECK(result.status == 3);
  for (const EngineResult* engine : {&result.analytic, &result.sim}) {
    CHECK(engine->status == "unstable");
    CHECK(contains(engine->reason, "'busy[1]' is overloaded: its load is 125%"));
    CHECK(engine->metrics.empty());
  }
}

TEST_CASE("the analytic engine says what it cannot honour") {
  for (const std::string& model :
       {one_queue("service = 1 ms", "arrivals = at([0 s])"), one_queue("service = 1 ms, discipline = sjf", "users = 3"),
        one_queue("service = 1 ms, capacity = 2, discipline = sjf", "arrivals = poisson(1/s)")}) {
    const Result result = run_model(model, "--engine analytic");
    CHECK(result.status == 3);
    CHECK(result.analytic.status == "unsupported");
    CHECK(result.analytic.metrics.empty());
  }
}

}  // namespace
}  // namespace headway::test::open_network_test
