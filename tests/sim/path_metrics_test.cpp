#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::path_metrics_test {
namespace {

std::string two_delays() {
  return "device a : delay { service = exponential(10 ms) }\ndevice b : delay { service = exponential(10 ms) }\n"
         "workload w { arrivals = poisson(100/s) }\n";
}

TEST_CASE("retries and fallbacks count at the innermost path, whichever paths are measured", "[metrics]") {
  const std::string model = two_delays() + R"(
    topology {
      call(to) = timeout(10 ms, retries = 2) { to } else { skip }
      inner = call(a)
      outer = fork { inner, inner } -> timeout(20 ms) { b } else { skip }
      w -> outer -> timeout(30 ms, retries = 1) { b } else { skip }
    }
  )";
  const EngineResult all = simulate(model + "metric m = inner.retries + outer.retries\n");
  check_covers(all, "inner.retries", std::exp(-1) + std::exp(-2));
  check_covers(all, "inner.fallbacks", std::exp(-3));
  const EngineResult some = simulate(model + "metric m = outer.retries\n");
  for (const EngineResult& result : {all, some}) {
    CHECK(result["outer.retries"] == 0);
    check_covers(result, "outer.fallbacks", std::exp(-2));
  }
  for (const EngineResult& result : {all, some, simulate(model)}) {
    check_covers(result, "w.retries", std::exp(-3));
    check_covers(result, "w.fallbacks", std::exp(-6));
  }
}

TEST_CASE("elapsed runs from the request's arrival to the path's end", "[metrics]") {
  const Result result = run_model(two_delays() + R"(
    topology {
      first = b
      w -> a -> choose { 25%: first, else: sleep(1 s) } -> sleep(1 s)
    }
    metric soon = first.elapsed.within(20 ms)
  )");
  check_exact(result.analytic, "first.elapsed.mean", 0.02);
  check_covers(result.sim, "first.elapsed.mean", 0.02);
  check_covers(result.sim, "first.response.mean", 0.01);
  check_approximate(result.analytic, "soon", 1 - (3 * std::exp(-2)), 1e-3);
  check_covers(result.sim, "soon", 1 - (3 * std::exp(-2)));
}

TEST_CASE("elapsed counts every use of a path, and reaches into branches", "[metrics]") {
  const Result twice = run_model(two_delays() + "topology { p = b\n w -> p -> a -> p }\nmetric m = p.elapsed.mean\n");
  check_exact(twice.analytic, "m", 0.02);
  check_covers(twice.sim, "m", 0.02);
  const EngineResult forked = simulate(
      two_delays() + "topology { p = b\n w -> sleep(5 ms) -> fork { a -> p, a } }\nmetric m = p.elapsed.mean\n");
  check_covers(forked, "m", 0.025);
}

TEST_CASE("failing does not look fast in a path or a component", "[metrics]") {
  // A tenth are dropped, and the rest take an exponential time.
  const Asked asked = ask(R"(
    type shop : component {
      device q : queue { capacity = 1, service = exponential(10 ms) }
      topology { visit = q }
    }
    device c : shop
    workload w { arrivals = poisson(100 / (9 s)) }
    topology { p = c
               w -> p }
    metric on_time = c.response.within(10 ms)
    metric p80 = p.response.p80
    expect c.response.p95 < 1 s
    expect p.response.mean < 1 s
    expect p.elapsed.p95 < 1 s
    expect c.response.p95 < 1 s and c.failed < 20%
    expect p.response.p80 < 25 ms
  )",
                          "");
  for (const size_t failing : {0U, 1U, 2U}) CHECK(asked.verdict(failing) == "fails");
  for (const size_t holding : {3U, 4U}) CHECK(asked.verdict(holding) == "holds");
  for (const std::string engine : {"analytic", "sim"}) {
    const Json& metrics = asked.json["runs"][0][engine]["metrics"];
    CHECK(metrics["on_time"]["value"].get<double>() == near(0.9 * (1 - std::exp(-1)), 0.01));
    CHECK(metrics["p80"]["value"].get<double>() == near(0.01 * std::log(9), 0.02));
  }
}

TEST_CASE("a path whose slow uses are cancelled does not look fast", "[metrics]") {
  const Asked asked = ask(two_delays() + R"(
    topology { p = a
               w -> timeout(20 ms, cancel = true) { p } else { skip } }
    metric median = p.response.p50
    expect p.response.p99 < 25 ms
    expect p.response.p99 < 25 ms and p.cancelled < 20%
  )",
                          "--engine sim");
  CHECK(asked.verdict(0) == "fails");
  CHECK(asked.verdict(1) == "holds");
  CHECK(asked.json["runs"][0]["sim"]["metrics"]["median"]["value"].get<double>() == near(0.01 * std::log(2), 0.02));
}

TEST_CASE("a path in a group of components counts for each member", "[metrics]") {
  const EngineResult result = simulate(R"(
    type client : component {
      param limit = 10 ms
      device d : delay { service = exponential(10 ms) }
      topology { visit = get
                 get = timeout(limit) { d } else { skip } }
    }
    device c[2] : client
    workload w { arrivals = poisson(100/s) }
    topology { w -> c[0] -> c[1](limit = 20 ms) }
    metric both = c.get.fallbacks
  )");
  check_covers(result, "c[0].get.fallbacks", std::exp(-1));
  check_covers(result, "c[1].get.fallbacks", std::exp(-2));
  check_covers(result, "both", (std::exp(-1) + std::exp(-2)) / 2);
}

}  // namespace
}  // namespace headway::test::path_metrics_test
