// The engines share only the graph, so where one is exact it is an independent check on the other.
#include "tests/support/checks.hpp"

namespace headway::test::agreement_test {
namespace {

std::string two_workloads(const std::string& device, const std::string& first, const std::string& second,
                          const std::string& second_visit = "q") {
  return "device q : queue { " + device + " }\nworkload w { " + first + " }\nworkload v { " + second +
         " }\ntopology { w -> q, v -> " + second_visit + " }";
}

TEST_CASE("every exact result lies within the simulator's interval") {
  const std::string poisson = "arrivals = poisson(70/s)";
  const std::string high = "arrivals = poisson(30/s), priority = 2";
  const std::string low = "arrivals = poisson(35/s)";
  const std::string model = GENERATE_COPY(
      one_queue("servers = 3, service = exponential(35 ms)", poisson),
      one_queue("servers = 2, capacity = 6, service = exponential(30 ms)", poisson),
      one_queue("capacity = 4, service = mix([3, 1], [5 ms, 40 ms])", poisson),
      one_queue("discipline = lcfs, service = gamma(10 ms, scv = 2)", poisson),
      one_queue("discipline = sjf, service = integer(1, 19) * 1 ms", poisson),
      one_queue("discipline = ps, servers = 2, service = exponential(20 ms)", poisson),
      one_queue("discipline = ps, capacity = 5, speedup = [1, 1.5], service = weibull(20 ms, shape = 0.7)", poisson),
      one_queue("servers = 2, speedup = [1, 1.8, 2.6], service = exponential(25 ms)", poisson),
      one_queue("discipline = priority, service = size / (1 MB/s)",
                poisson + ", size = mix([1, 1], [4 kB, 14 kB]), priority = if size < 5 kB then 2 else 1"),
      one_queue("servers = 2, service = exponential(20 ms)", "users = 9, think = uniform(0, 0.2 s)"),
      two_workloads("discipline = preemptive, service = uniform(0, 16 ms)", high, low, "q(service = 12 ms)"),
      two_workloads("discipline = preemptive, servers = 3, service = exponential(35 ms)", high, low),
      two_workloads("discipline = priority, servers = 3, service = exponential(35 ms)", high, low),
      two_workloads("servers = 3, service = exponential(30 ms)", low, "users = 6, think = 100 ms"),
      two_workloads("discipline = lcfs, service = exponential(10 ms)", "users = 3, think = 20 ms",
                    "users = 6, think = 200 ms"),
      two_workloads("discipline = ps, speedup = [1, 1.6, 1.2], service = 9 ms", "users = 3, think = exponential(20 ms)",
                    "users = 2, think = exponential(50 ms)", "repeat(geometric(3)) { q }"),
      std::string(R"(
        device web[3] : queue { service = exponential(8 ms) }
        device db : queue { discipline = ps, service = size / (4 MB/s) }
        workload w { arrivals = poisson(60/s), key = zipf(9, 1), writes = 30%, size = uniform(0, 16 kB) }
        topology {
          w -> web[mod(key, 3)] -> work
          work = if op == write { with(size = 2 * size) { db } } -> choose { 20%: any(web) -> work, 30%: sleep(5 ms), else: skip }
        })"));
  const Result result = run_model(model, "--precision 2%");
  INFO(model << result.err);
  REQUIRE(result.analytic.at("w.response.mean").exact);
  for (const auto& [name, metric] : result.analytic.metrics) {
    if (metric.exact && result.sim.at(name).low) check_covers(result.sim, name, metric.value);
  }
}

TEST_CASE("approximations come close to the simulator") {
  const std::string poisson = "arrivals = poisson(75/s)";
  const std::string model = GENERATE_COPY(
      one_queue("servers = 4, service = lognormal(40 ms, scv = 2)", poisson),
      one_queue("service = uniform(0, 20 ms)", "arrivals = every(erlang(13 ms, stages = 2))"),
      one_queue("servers = 2, capacity = 8, service = uniform(0, 48 ms)", poisson),
      one_queue("discipline = sjf, service = exponential(10 ms)", poisson),
      one_queue("servers = 2, service = gamma(20 ms, scv = 3)", "users = 12, think = exponential(130 ms)"),
      two_workloads("service = 10 ms", "users = 4, think = exponential(80 ms)",
                    "users = 5, think = exponential(400 ms)", "q(service = 25 ms)"),
      two_workloads("discipline = priority, service = uniform(0, 20 ms)", "users = 5, think = exponential(150 ms)",
                    "users = 5, think = exponential(150 ms), priority = 2"),
      std::string(R"(
        device a : queue { service = 9 ms }
        device b : queue { service = hyperexponential(10 ms, scv = 3) }
        workload w { arrivals = poisson(70/s) }
        topology { w -> a -> b })"));
  const Result result = run_model(model, "--precision 2%");
  INFO(model << result.err);
  check_approximate(result.analytic, "w.response.mean", result.sim["w.response.mean"], 0.08);
}

}  // namespace
}  // namespace headway::test::agreement_test
