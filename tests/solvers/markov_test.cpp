// Small models as Markov chains: against chains solved by hand, and against the simulator.
#include "tests/support/checks.hpp"

namespace headway::test::markov_test {
namespace {

TEST_CASE("users who can be dropped follow Engset's formula") {
  // The server is busy three times as long as idle. Two users then try in vain, and otherwise three with success.
  const EngineResult result =
      solve(one_queue("service = exponential(1 s), capacity = 1", "users = 3, think = exponential(1 s)"));
  check_exact(result, "w.throughput", 0.75);
  check_exact(result, "w.failed", 2.0 / 3);
  check_exact(result, "w.response.mean", 1);
}

TEST_CASE("a saturated line of two servers with no room between them works two thirds of the time") {
  const EngineResult result = solve(R"(device a : queue { service = exponential(1 s) }
    device b : queue { service = exponential(1 s), capacity = 1, when_full = block }
    workload w { users = 5 }
    topology { w -> a -> b })");
  check_exact(result, "w.throughput", 2.0 / 3);
  check_exact(result, "b.utilization", 2.0 / 3);
}

TEST_CASE("the simulator covers what the chain calls exact") {
  const std::string model = R"(device q : queue { service = erlang(10 ms, stages = 2), QUEUE }
    device g[3] : queue { service = hyperexponential(15 ms, scv = 3) }
    device p : pool { tokens = 2 }
    workload w { users = 3, think = exponential(30 ms), priority = 1 }
    workload v { users = 1, think = erlang(20 ms, stages = 2) }
    topology { w -> ROUTE }
    topology { v -> q(service = exponential(20 ms)) })";
  for (const auto& [queue, route] : {std::pair("servers = 2", "q -> q"),
                                     {"discipline = priority", "q"},
                                     {"discipline = preemptive", "q"},
                                     {"discipline = ps", "hold(p) { q -> sleep(exponential(5 ms)) }"},
                                     {"capacity = 2", "q"},
                                     {"capacity = 1, when_full = block", "g[0] -> q"},
                                     {"patience = exponential(20 ms)", "q"},
                                     {"servers = 1", "any(g, by = fewest)"},
                                     {"servers = 1", "any(g, by = two_choices)"},
                                     {"servers = 1", "fork { q, g[0] }"},
                                     {"servers = 2", "fork { q, q }"}}) {
    INFO(queue << ": " << route);
    const Result result = run_model(replaced(replaced(model, "QUEUE", queue), "ROUTE", route));
    for (const std::string name : {"w.throughput", "w.population", "v.throughput", "q.utilization", "q.population"}) {
      CHECK(result.analytic.at(name).exact);
      check_covers(result.sim, name, result.analytic[name]);
    }
  }
}

TEST_CASE("a model with too many states is approximated") {
  const Result result = run_model(
      one_queue("service = erlang(10 ms, stages = 2), capacity = 200", "users = 500, think = exponential(7 s)"));
  check_agrees(result, "w.response.mean", 0.04);
}

}  // namespace
}  // namespace headway::test::markov_test
