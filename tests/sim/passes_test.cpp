// A model's results must not depend on the passes that make its simulator faster.
#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::passes_test {
namespace {

const std::string devices = R"(import "std/disks"
  device a : queue { service = exponential(10 ms) }
  device b : queue { service = 1 ms + size / (1 MB/s) }
  device many : queue { servers = 3, service = gamma(25 ms, scv = 0.5) }
  device crowd : queue { servers = 40, service = weibull(0.5 s, shape = 0.7) }
  device web[4] : queue { service = hyperexponential(10 ms, scv = 3) }
  device far : delay { service = lognormal(50 ms, scv = 2) }
  device pages : drum { sectors = 4, rotation = 20 ms }
  device spindle : hdd_7200
  device mirrors : array { disks = 8, level = raid10, reads = random, placement = scattered, stripe = 4 KiB, member = hdd_7200 }
  device stripes : array { disks = 11, level = raid5, stripe = 4 KiB, member = queue { service = exponential(5 ms) + size / (1 MB/s) } }
  workload w { arrivals = poisson(60/s), size = exponential(8 kB), writes = 30%, key = zipf(100, 1) }
)";

std::string passes_of(const std::string& model) {
  const Scratch scratch;
  write_file("model.perf", model);
  return headway({"emit", "model.perf", "--stage", "passes"}).out;
}

/// Two runs with different random numbers.
void check_alike(const EngineResult& one, const EngineResult& other) {
  for (const auto& [name, metric] : one.metrics) {
    const Metric& rival = other.at(name);
    if (!metric.low || !rival.low) continue;
    INFO(name);
    CHECK(metric.value == Approx(rival.value)
                              .epsilon(1e-9)
                              .margin(1.5 * std::hypot(*metric.high - *metric.low, *rival.high - *rival.low)));
  }
}

TEST_CASE("with the same random numbers, recurrences give what events do") {
  for (const std::string route :
       {"a", "a -> b -> many -> crowd", "choose { 20%: a, 30%: b, else: far } -> many", "any(web, by = hash) -> a",
        "far -> pages -> sleep(1 s)", "if op == write { spindle } else { web[0] -> web[1] }", "mirrors -> b",
        "fork(wait = 2) { a -> b, many, far } -> async { crowd }",
        "a -> b\n v -> far -> a(service = 1 ms) }\n workload v { arrivals = every(uniform(0, 50 ms))"}) {
    INFO(route);
    const std::string model = devices + "topology { w -> " + route + " }";
    REQUIRE(contains(passes_of(model), "stages in place of events"));
    const std::string flags = "--requests 20001 --replications 1 --without batches";
    const EngineResult recurrences = simulate(model, flags);
    const EngineResult events = simulate(model, flags + ",recurrences");
    REQUIRE(recurrences.metrics.size() == events.metrics.size());
    CHECK(recurrences.visits == events.visits);
    for (const auto& [name, metric] : events.metrics) {
      INFO(name);
      CHECK(recurrences[name] == Approx(metric.value).epsilon(1e-6).margin(1e-9));
    }
  }
}

TEST_CASE("forks and arrays in vector lanes agree with events") {
  for (const std::string route : {"all(web, wait = 3) as i { web[i] -> far }", "stripes(size = 38 KiB, op = read)"}) {
    const std::string model = devices + "topology { w -> " + route + " }";
    REQUIRE(contains(passes_of(model), "stages in place of events"));
    check_alike(simulate(model, "--precision 2%"), simulate(model, "--precision 2% --without recurrences"));
  }
}

TEST_CASE("recurrences are not used where a request can affect an earlier one") {
  for (const std::string route : {"a -> b -> a", "repeat(2) { a }", "stripes", "timeout(1 s) { a }", "fork { a, a }",
                                  "all(web) as i { web[i] -> a }", "fork { far -> a, b }",
                                  "a -> b\n v -> b(size = 1 kB) -> a }\n workload v { arrivals = poisson(1/s)"}) {
    INFO(route);
    CHECK(contains(passes_of(devices + "topology { w -> " + route + " }"), "recurrences    not applied"));
  }
}

TEST_CASE("recurrences leave it to events where exact times can meet") {
  const auto applies = [](const std::string& arrivals, const std::string& route) {
    return contains(passes_of("device a : queue { service = exponential(10 ms) }\n" +
                              one_device("queue { service = 0.1 s }", "arrivals = " + arrivals, route)),
                    "stages in place of events");
  };
  const std::string detour = "q -> choose { 50%: sleep(0.3 s), else: skip }";
  CHECK_FALSE(applies("poisson(9/s)", detour + " -> a"));
  CHECK(applies("poisson(9/s)", detour + " -> sleep(exponential(1 s)) -> a"));
  CHECK_FALSE(applies("every(0.1 s)", "q -> a"));
  CHECK(applies("every(0.2 s)", "a -> q"));
}

TEST_CASE("recurrences give a sum of decimal times as it is written") {
  const std::string model = one_device("delay { service = 10 ms }", "arrivals = poisson(1/min)", "q -> sleep(20 ms)");
  REQUIRE(contains(passes_of(model), "stages in place of events"));
  CHECK(simulate(model, "--requests 1e5")["w.response.max"] == 0.03);
}

TEST_CASE("recurrences find an overload and a value that is out of range") {
  CHECK(simulate(devices + "topology { w -> fork { b(size = 2 * size), a } }").status == "unstable");
  const Result result =
      run_model(devices + "topology { w -> if size > 1 kB { sleep(80 ms - size / (1 MB/s)) } }", "--engine sim");
  CHECK(result.status == 2);
  CHECK(contains(result.err, "can be negative"));
}

TEST_CASE("each pass of the event loop can be left out") {
  const std::string model =
      R"(device cpu : queue { discipline = ps, servers = 2, capacity = 8, service = exponential(20 ms) }
    device disks[2] : queue { service = mix([1, 2, 3], [5 ms, 10 ms, 20 ms]) }
    workload w { users = 10, think = lognormal(100 ms, scv = 2), key = zipf(10, 1) }
    topology { w -> cpu -> choose { 20%: skip, 30%: disks[0], else: disks[1] } })";
  const EngineResult with_all = simulate(model);
  CHECK(contains(passes_of(model), "need keep no order: 1"));
  for (const std::string pass : {"unused-fields", "event-set"})
    CHECK(simulate(model, "--without " + pass)["w.response.mean"] == with_all["w.response.mean"]);
  for (const std::string pass : {"alias-tables", "batches", "memoryless"}) {
    INFO(pass);
    const EngineResult without = simulate(model, "--without " + pass);
    CHECK(without["w.response.mean"] != with_all["w.response.mean"]);
    check_alike(with_all, without);
  }
  CHECK(run_model(model, "--without magic").status == 2);
}

TEST_CASE("the members of a large model have percentiles within their intervals") {
  const EngineResult result = simulate(R"(device q[600] : queue { service = exponential(10 ms) }
    workload w { arrivals = poisson(30_000/s) }
    topology { w -> any(q) })",
                                       "--requests 2e6");
  check_covers(result, "q[7].response.p90", 0.02 * std::log(10));
  CHECK(result["q.response.p99"] == near(0.02 * std::log(100), 0.015));
}

}  // namespace
}  // namespace headway::test::passes_test
