#include <cmath>
#include <random>

#include "runtime/stats/buckets.hpp"
#include "runtime/stats/histogram.hpp"
#include "runtime/stats/warm_up.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::statistics_test {
namespace {

std::string mm1(double load) {
  return one_queue("service = exponential(" + std::to_string(load) + " s)", "arrivals = poisson(1/s)");
}

TEST_CASE("percentiles are within 1% of the sorted values") {
  std::mt19937_64 random(1);
  std::vector<double> values(20'000);
  for (double& value : values) value = random() % 4 == 0 ? 0.0313 : std::exp(std::normal_distribution<>(-3, 3)(random));
  stats::Histogram all;
  for (const double value : values) {
    const uint64_t one = 1;
    all.merge(
        {stats::fine_buckets, stats::fine_buckets.of(std::bit_cast<uint64_t>(value)), {&one, 1}, value, value, value});
  }
  std::ranges::sort(values);
  for (const double share : {0.1, 0.5, 0.9, 0.99, 0.999}) {
    CHECK(all.percentile(share)->value == near(values[static_cast<size_t>(std::lround(share * 20'000)) - 1], 0.008));
  }
}

TEST_CASE("an interval is Student's, and wider where the parts are skewed to the right") {
  // Both means have a standard error of sqrt(14 / 12), and t is 3.182446 with 3 degrees of freedom.
  const std::vector<stats::Ratio> to_the_left{{0, 1}, {3, 1}, {4, 1}, {5, 1}};
  CHECK(*stats::half_width(to_the_left, 3) == near(3.182446 * std::sqrt(14.0 / 12), 1e-6));
  const std::vector<stats::Ratio> to_the_right{{1, 1}, {2, 1}, {3, 1}, {6, 1}};
  const double skewness = 4.5 / std::pow(3.5, 1.5);
  CHECK(*stats::half_width(to_the_right, 3) ==
        near((3.182446 + (skewness * 8.6832 / 12)) * std::sqrt(14.0 / 12), 1e-6));
}

TEST_CASE("a run warns where a tail is too heavy for its intervals") {
  const auto warns = [](const std::string& device) {
    const EngineResult result =
        simulate(one_queue(device, "arrivals = poisson(10/s), size = pareto(1 kB, shape = 3)"), "--precision 20%");
    CHECK(result.converged != contains(result.notes, "heavy a tail"));
    return !result.converged;
  };
  CHECK(warns("service = 1 ms + size / (1 MB/s)"));
  CHECK_FALSE(warns("service = min(size, 9 kB) / (1 MB/s) + exponential(1 ms)"));
  CHECK_FALSE(warns("service = size / (1 MB/s), discipline = ps"));
}

TEST_CASE("a series has settled only once its start is well behind it") {
  const auto series = [](double time_constant) {
    std::vector<stats::Ratio> windows;
    for (int i = 0; i < 32; ++i) windows.push_back({1 - std::exp(-i / time_constant) + (i % 2 == 0 ? 0.01 : -0.01), 1});
    return windows;
  };
  CHECK(stats::has_settled(series(2)));
  CHECK_FALSE(stats::has_settled(series(20)));
}

TEST_CASE("results depend on the seed but not on the threads") {
  const auto flags = GENERATE(as<std::string>(), "", "--requests 1e6", "--duration 1h --replications 21");
  const std::string output = run_model(mm1(0.7), flags + " --threads 1").out;
  CHECK(output == run_model(mm1(0.7), flags + " --threads 3").out);
  CHECK(simulate(mm1(0.7), flags)["w.response.mean"] != simulate(mm1(0.7), flags + " --seed 2")["w.response.mean"]);
}

TEST_CASE("each source of randomness has its own stream") {
  const std::string other =
      "device other : queue { service = exponential(1 ms) }\nworkload before { arrivals = poisson(3/s) }\ntopology { "
      "before -> other }\n";
  CHECK(simulate(mm1(0.7), "--duration 1h")["w.response.mean"] ==
        simulate(other + mm1(0.7), "--duration 1h")["w.response.mean"]);
  CHECK(simulate(mm1(0.7), "--duration 1h")["w.arrived"] ==
        simulate(one_queue("service = gamma(1 ms, scv = 3)", "arrivals = poisson(1/s)"), "--duration 1h")["w.arrived"]);
}

TEST_CASE("intervals cover the true values about as often as they claim") {
  const auto flags = GENERATE(as<std::string>(), "--precision 3%", "--requests 2e5");
  int intervals = 0;
  int covered = 0;
  for (int seed = 1; seed <= 30; ++seed) {
    const EngineResult result = simulate(mm1(0.8), flags + " --seed " + std::to_string(seed));
    for (const auto& [name, truth] : std::map<std::string, double>{
             {"w.response.mean", 4}, {"w.response.p99", 4 * std::log(100)}, {"q.utilization", 0.8}}) {
      const Metric& metric = result.at(name);
      intervals += metric.low ? 1 : 0;
      covered += metric.low && *metric.low <= truth && truth <= *metric.high ? 1 : 0;
    }
  }
  CHECK(intervals >= 84);
  CHECK(covered >= 0.87 * intervals);
}

TEST_CASE("the run goes on until the precision is reached") {
  const auto flags = GENERATE(as<std::string>(), "", "--replications 1", "--warmup 100s");
  const EngineResult result = simulate(mm1(0.8), "--precision 0.7% " + flags);
  const Metric& mean = result.at("w.response.mean");
  CHECK(result.converged);
  CHECK(*mean.high - mean.value <= 0.007 * mean.value);
  check_covers(result, "w.response.mean", 4);
}

TEST_CASE("a long transient is left out") {
  // All 5,000 users start at once, and it takes each a few rounds to spread out.
  const EngineResult result =
      simulate(one_queue("discipline = ps, service = exponential(1 ms)", "users = 5000, think = uniform(0, 8 s)"));
  CHECK(result.warm_up > 10);
  check_covers(result, "w.response.mean", 1);
}

TEST_CASE("an interval is given only where one is valid") {
  CHECK(simulate(mm1(0.5), "--requests 1e5").at("w.response.mean").low);
  CHECK_FALSE(simulate(mm1(0.5), "--requests 50").at("w.response.mean").low);
  CHECK_FALSE(simulate(mm1(1.2), "--requests 1e5").at("w.response.mean").low);
  CHECK_FALSE(simulate(mm1(0.9999), "--requests 2e4").at("w.response.mean").low);
  CHECK(simulate(mm1(1.2), "--requests 1e4 --replications 10").at("w.response.mean").low);
}

TEST_CASE("the simulator finds an overload that theory cannot see") {
  // Closed users with priority take most of the server from the open workload.
  const Result result = run_model(R"(
    device q : queue { discipline = preemptive, service = exponential(1 s) }
    workload users { users = 5, think = exponential(1 s), priority = 2 }
    workload open { arrivals = poisson(0.9/s) }
    topology { users -> q, open -> q })",
                                  "--engine sim");
  CHECK(result.status == 3);
  CHECK(result.sim.status == "unstable");
  CHECK(contains(result.sim.reason, "'q'"));
  CHECK(result.sim.metrics.empty());
}

TEST_CASE("a clock that has grown too coarse is reported") {
  const EngineResult result = simulate(one_queue("service = exponential(1 us)", "arrivals = poisson(1/day)"));
  CHECK_FALSE(result.converged);
  CHECK(contains(result.notes, "too coarse"));
}

}  // namespace
}  // namespace headway::test::statistics_test
