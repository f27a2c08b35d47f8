#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::control_test {
namespace {

/// A model whose workload `w` arrives at these times, and takes this route.
std::string at(const std::string& times, const std::string& route, const std::string& declarations = "") {
  return "import \"std/controls\"\n" + declarations + "\nworkload w { arrivals = at([" + times +
         "]) }\ntopology { w -> " + route + " }\n";
}

TEST_CASE("set works out all its values from the old ones", "[control]") {
  const EngineResult result = simulate(at("1 s", "set(a = b, b = a) -> sleep(a) -> set(done = true) -> sleep(b)",
                                          "state a = 1 s\nstate b = 2 s\nstate done = false"));
  CHECK(result["w.response.mean"] == near(3));
  CHECK(result["a.mean"] == near(7.0 / 4));
  CHECK(result["b.max"] == near(2));
  CHECK(result["done.mean"] == near(0.25));
}

TEST_CASE("now, present and waiting read the simulation as it is", "[control]") {
  const std::string devices =
      "device q[2] : queue { service = 10 s }\ndevice p : pool { tokens = 2 }\n"
      "state all = 0\nstate one = 0\nstate line = 0\nstate last = 0 s";
  const EngineResult result = simulate(
      at("1 s, 2 s, 3 s, 4 s, 5 s, 6 s",
         "set(all = present(q), one = waiting(q[0]), line = waiting(p), last = now) -> hold(p) { q[0] }", devices));
  CHECK(result["all.max"] == 2);
  CHECK(result["one.max"] == 1);
  CHECK(result["line.max"] == 3);
  CHECK(result["last.max"] == 6);
}

TEST_CASE("turning arrivals away at five present is M/M/1/5, which theory leaves to the simulator", "[control]") {
  const Result result = run_model(one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(200/s)",
                                             "if present(q) >= 5 { fail } else { q }"));
  check_covers(result.sim, "w.failed", 32.0 / 63);
  CHECK(contains(result.analytic.reason, "a live count of 'q'"));
}

TEST_CASE("a report does not scale up the load of a model that reacts to it", "[control]") {
  const std::string report =
      text_report(one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(50/s)",
                             "if present(q) >= 20 { fail } else { q }"),
                  "");
  CHECK(contains(report, "reacts"));
  CHECK_FALSE(contains(report, "saturates"));
}

TEST_CASE("try takes its other path after any failure, and frees what was held", "[control]") {
  const EngineResult result =
      simulate(at("0, 0", "try { hold(p) { sleep(1 s) -> try { fail } else { fail } } } else { sleep(10 s) }",
                  "device p : pool { tokens = 1 }"));
  CHECK(result["w.response.mean"] == near(11.5));
  CHECK(result["w.fallbacks"] == 2);
  CHECK(result["w.failed"] == 0);
}

TEST_CASE("attempt follows the request into paths and devices, and is 1 outside", "[control]") {
  const std::string model = at("0", "timeout(5 s, retries = 3) { p } -> p",
                               "device q : delay { service = 12 s / attempt }\ntopology { p = q }");
  CHECK(simulate(model)["w.response.mean"] == near(5 + 5 + 4 + 12));
}

TEST_CASE("every comes after completions and before arrivals, and keeps no run alive", "[control]") {
  const EngineResult result = simulate(at("0, 2 s", "sleep(ticks * 1 s) -> q",
                                          "device q : delay { service = 1 s }\nstate ticks = 0\nstate seen = 0\n"
                                          "topology { every(1 s) -> set(ticks = ticks + 1, seen = present(q)) }"));
  CHECK(result["w.response.mean"] == near(2));
  CHECK(result["w.arrived"] == 2);
  // It sees the second request, which comes to q at 4 s, and not the first, which leaves at 1 s.
  CHECK(result["seen.mean"] == near(0.2));
  CHECK(std::ranges::none_of(result.metrics, [](const auto& metric) { return contains(metric.first, "every"); }));
}

TEST_CASE("recent is of the period that ended when the route started, also across the warm-up", "[control]") {
  const std::string model =
      at("0, 1 s, 12 s", "q",
         "device q : queue { service = 4 s }\nstate busy = 0\nstate slowest = 0 s\n"
         "topology { note(it) = set(busy = recent(it.utilization), slowest = recent(it.response.p99))\n"
         "every(10 s) -> sleep(15 s) -> note(q) }");
  // The periods have 80%, 40% and nothing, and their routes end at 25, 35 and 45 s.
  const EngineResult result = simulate(model, "--warmup 5s --duration 50s");
  CHECK(result["busy.mean"] == near((8 + 4) / 45.0));
  CHECK(result["slowest.max"] == near(7, 0.01));
}

TEST_CASE("each member of a component has its own states and periodic routes", "[control]") {
  const std::string model = at("0, 0, 0", "node[1]",
                               "device node[2] : component { state seen = 0; state rate = 0/s\n"
                               "device cpu : delay { service = seen * 1 s }\n"
                               "topology { visit = set(seen = seen + 1) -> cpu\n"
                               "every(4 s) -> set(rate = max(rate, recent(cpu.throughput))) } }");
  const EngineResult result = simulate(model, "--duration 8s");
  CHECK(result["w.response.mean"] == near(2));
  CHECK(result["node[0].seen.max"] == 0);
  CHECK(result["node.seen.mean"] == near(1.5));
  CHECK(result["node[1].rate.max"] == near(0.75));
  CHECK(result["node[0].rate.max"] == 0);
}

TEST_CASE("a state that runs down or swings slowly does not look converged", "[control]") {
  // For half of each 5,000 s it is slow. All replications are quick at first, and agree with each other.
  const std::string swings =
      "state phase = 0\ndevice q : delay { service = exponential(if phase < 2500 then 1 ms else 3 ms) }\n"
      "workload w { arrivals = poisson(20/s) }\n"
      "topology { w -> q; every(1 s) -> set(phase = mod(phase + 1, 5000)) }";
  const EngineResult result = simulate(swings, "--replications 2 --precision 5%");
  CHECK(result["w.response.mean"] == near(0.002, 0.05));
  const EngineResult drains = simulate("state credit = 1e12\n" + one_device("delay { service = 1 s }", "users = 1",
                                                                            "set(credit = credit - 1) -> "
                                                                            "if credit > 0 { q } else { q -> q }"));
  CHECK_FALSE(drains.converged);
  CHECK(contains(drains.notes, "the state 'credit' was still drifting"));
}

TEST_CASE("a loop of set in which no time passes is stopped", "[control]") {
  CHECK(contains(run_model(at("0", "p", "state n = 0\ntopology { p = set(n = n + 1) -> if n > 0 { p } }")).err,
                 "no time passes"));
  CHECK(contains(run_model(at("0", "p", "state t = 0 s\ntopology { p = sleep(t) -> if t == 0 { p } }")).err,
                 "time stands still"));
  CHECK(contains(run_model(at("0", "sleep(present(q[n]) * 1 s)", "state n = 2\ndevice q[2] : delay")).err,
                 "numbered from 0 to 1"));
}

TEST_CASE("a rate limiter is a token bucket, and a throttle waits for its tokens", "[control]") {
  const std::string times = "0, 0, 0, 0, 1 s, 1 s, 9 s";
  CHECK(simulate(at(times, "g", "device g : rate_limiter { rate = 1/s, burst = 2 }"))["w.failed"] == near(3.0 / 7));
  CHECK(simulate(at(times, "g", "device g : throttle { rate = 1/s, burst = 2 }"))["w.response.mean"] ==
        near((1 + 2 + 2 + 3) / 7.0));
  const std::string steady =
      "import \"std/controls\"\n" + one_device("rate_limiter { rate = 10/s, burst = 1 }", "arrivals = every(0.1 s)");
  CHECK(simulate(steady, "--requests 10000")["w.failed"] == 0);
}

TEST_CASE("a circuit breaker opens, lets one trial through, and closes", "[control]") {
  // It opens at 2 s. The trial at 8 s fails, and that at 14 s succeeds.
  const EngineResult result =
      simulate(at("1 s, 2 s, 3 s, 8 s, 9 s, 12 s, 14 s, 15 s", "g { q -> if now < 10 s { fail } }",
                  "device g : circuit_breaker { failures = 2, cool_down = 5 s }\ndevice q : delay { service = 0 }"));
  CHECK(result["w.completed"] == 2);
  CHECK(result["q.throughput"] * 15 == near(5));
  CHECK_FALSE(result.has("w.fallbacks"));
  CHECK_FALSE(contains(text_report(at("1 s", "g { fail }", "device g : circuit_breaker"), ""), "falls back"));
}

TEST_CASE("a retry budget pays for its share of retries, which still count for the caller", "[control]") {
  const std::string model =
      "import \"std/controls\"\ndevice g : retry_budget { ratio = 25%, most = 1 }\n"
      "device b : circuit_breaker { failures = 1e9 }\n" +
      one_device("delay { service = 1 ms }", "arrivals = every(1 s)",
                 "b { timeout(1 s, retries = 1) { g { q -> fail } } }");
  const EngineResult result = simulate(model, "--requests 1000");
  CHECK(result["q.throughput"] == near(1.25, 0.002));
  CHECK(result["w.retries"] == 1);
}

TEST_CASE("an adaptive limit keeps an overloaded queue busy and quick", "[control]") {
  const EngineResult result =
      simulate("import \"std/controls\"\ndevice g : adaptive_limit { target = 200 ms }\n" +
                   one_device("queue { service = 10 ms }", "arrivals = poisson(300/s)", "g { q }"),
               "--warmup 20s --duration 100s");
  CHECK(result["w.throughput"] == near(100, 0.01));
  CHECK(result["w.response.mean"] == near(0.2, 0.15));
}

TEST_CASE("an autoscaler orders at once, waits for the start-up, and scales down after its cool-down", "[control]") {
  const EngineResult result = simulate(
      at("0", "skip",
         "device a : autoscaler { load = (if now < 100 s then 4 else 1) / a.replicas, target = 50%, least = 1,\n"
         "period = 10 s, start_up = 25 s, cool_down = 1 min }"),
      "--duration 200s");
  // Eight are ordered at 10 s and come at 35 s. They were last wanted at 90 s, and two are left from 150 s.
  CHECK(result["a.ordered.mean"] == near((10 + (8 * 140) + (2 * 50)) / 200.0));
  CHECK(result["a.replicas.mean"] == near((35 + (8 * 115) + (2 * 50)) / 200.0));
}

}  // namespace
}  // namespace headway::test::control_test
