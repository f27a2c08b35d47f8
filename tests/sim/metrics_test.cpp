#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::metrics_test {
namespace {

/// Its response is exponential with a rate of 50/s, and half of its requests wait.
std::string mm1() { return one_queue("service = exponential(10 ms)", "arrivals = poisson(50/s)"); }

/// A tenth of the requests are lost, whatever their time: Erlang B for one server at a load of 1/9.
std::string lossy() {
  return one_queue("capacity = 1, service = exponential(10 ms)", "arrivals = poisson(100 / (9 s))");
}

void check_both(const Result& result, const std::string& name, double expected) {
  check_exact(result.analytic, name, expected);
  check_covers(result.sim, name, expected);
}

TEST_CASE("any percentile of M/M/1 is that of an exponential time", "[metrics]") {
  const Result result = run_model(mm1() +
                                  "metric a = w.response.p80 + w.response.p995 + q.response.p9999 + w.response.p5\n"
                                  "metric b = w.response.p001 + q.wait.p750\n");
  for (const auto& [name, share] : std::map<std::string, double>{{"w.response.p80", 0.8},
                                                                 {"w.response.p995", 0.995},
                                                                 {"q.response.p9999", 0.9999},
                                                                 {"w.response.p5", 0.05},
                                                                 {"w.response.p001", 0.001},
                                                                 {"w.response.p99", 0.99}})
    check_both(result, name, -std::log(1 - share) / 50);
  check_both(result, "q.wait.p75", std::log(2) / 50);
  CHECK_FALSE(result.sim.has("q.response.p80"));
}

TEST_CASE("within is the distribution function, with events and without", "[metrics]") {
  const std::string model = mm1() + "param limit = 15 ms\nmetric a = w.response.within(2 * limit)\n" +
                            "metric b = q.wait.within(0)\nmetric c = q.w.wait.within(limit)\n";
  for (const std::string flags : {"", "--duration 3000s --replications 8"}) {
    const Result result = run_model(model, flags);
    check_both(result, "w.response.within(30 ms)", 1 - std::exp(-1.5));
    check_both(result, "a", 1 - std::exp(-1.5));
    check_both(result, "b", 0.5);
    check_both(result, "c", 1 - (0.5 * std::exp(-0.75)));
  }
}

TEST_CASE("within tells apart times that share a bucket, and counts those at the limit", "[metrics]") {
  const std::string model =
      one_device("delay { service = mix([30%, 70%], [10 ms, 10.001 ms]) }", "arrivals = poisson(50/s)") +
      "metric under = w.response.within(9.9999 ms)\nmetric at = w.response.within(10 ms)\n"
      "metric all = q.response.within(10.001 ms)\n";
  for (const std::string flags : {"", "--duration 3000s --replications 8"}) {
    const Result result = run_model(model, flags);
    check_both(result, "at", 0.3);
    CHECK(result.sim["under"] == 0);
    CHECK(result.sim["all"] == 1);
    CHECK(result.sim.at("all").low < 1);
  }
}

TEST_CASE("within of M/D/1 follows Erlang's formula, at its atom too", "[metrics]") {
  const Result result = run_model(one_queue("service = 10 ms", "arrivals = poisson(50/s)") +
                                  "metric at_once = w.response.within(10 ms)\nmetric soon = q.wait.within(5 ms)\n"
                                  "metric never = w.response.within(9 ms)\nmetric no_wait = q.wait.within(0)\n");
  for (const auto& [name, share] : {std::pair("at_once", 0.5), {"soon", 0.5 * std::exp(0.25)}}) {
    check_approximate(result.analytic, name, share, 1e-3);
    check_covers(result.sim, name, share);
  }
  check_both(result, "no_wait", 0.5);
  CHECK(result.analytic["never"] == Approx(0).margin(1e-9));
}

TEST_CASE("a run that sees nobody late allows for the long swings that it has missed", "[metrics]") {
  const std::string model = one_queue("service = exponential(10 ms)", "arrivals = poisson(85/s)") +
                            "metric on_time = w.response.within(700 ms)\n";
  int covered = 0;
  for (int seed = 1; seed <= 20; ++seed) {
    const EngineResult result = simulate(model, "--precision 3% --seed " + std::to_string(seed));
    covered += result.at("on_time").low <= 1 - std::exp(-10.5) ? 1 : 0;
  }
  CHECK(covered >= 18);
}

TEST_CASE("whoever is dropped, fails or is cancelled is late", "[metrics]") {
  const Result dropped = run_model(lossy() + "metric a = w.response.within(10 ms)\nmetric b = q.wait.within(1 s)\n");
  check_both(dropped, "a", 0.9 * (1 - std::exp(-1)));
  check_both(dropped, "b", 0.9);
  const EngineResult cancelled =
      simulate(one_device("delay { service = exponential(10 ms) }", "arrivals = poisson(50/s)",
                          "timeout(10 ms, cancel = true) { q }") +
               "metric a = w.response.within(1 s)\nmetric b = q.response.within(1 s)\n");
  check_covers(cancelled, "a", 1 - std::exp(-1));
  check_covers(cancelled, "b", 1 - std::exp(-1));
}

TEST_CASE("a model's own metrics build on each other, and keep their units", "[metrics]") {
  const Result result = run_model(mm1() +
                                  "param price = 3\nmetric twice = 2 * spare\nmetric spare = 15 ms - w.response.mean\n"
                                  "metric cost = price * 2\nmetric undefined = w.failed / q.dropped\n");
  check_both(result, "spare", -0.005);
  check_both(result, "twice", -0.01);
  CHECK(result.sim["cost"] == 6);
  CHECK_FALSE(result.sim.has("undefined"));
  const Asked asked = ask(mm1() + "metric per_second = 1 / w.response.mean\n");
  CHECK(asked.json["runs"][0]["analytic"]["metrics"]["per_second"]["unit"] == "1/s");
}

TEST_CASE("a long chain of metrics that share their inputs is worked out once", "[metrics]") {
  std::string model = mm1() + "metric a0 = w.response.mean\nmetric b0 = q.response.mean\n";
  for (int i = 1; i <= 40; ++i) {
    const std::string before = std::to_string(i - 1);
    const std::string sum = std::to_string(i) + " = (a" + before + " + b" + before + ") / 2\n";
    model += "metric a" + sum + "metric b" + sum;
  }
  CHECK(ask(model + "expect a40 < 21 ms and b40 > 19 ms\n").verdict() == "holds");
}

TEST_CASE("failing does not look fast in a metric", "[metrics]") {
  const Asked asked =
      ask(lossy() +
              "metric mean = w.response.mean\nmetric p95 = w.response.p95\nmetric p80 = w.response.p80\n"
              "metric served = w.response.mean * (1 - lost)\nmetric lost = w.failed\n"
              "expect mean < 1 s\nexpect w.response.mean < 1 s and lost < 20%\nexpect p80 < 20 ms\n",
          "");
  for (const std::string engine : {"analytic", "sim"}) {
    const Json& metrics = asked.json["runs"][0][engine]["metrics"];
    CHECK(metrics["mean"]["infinite"] == true);
    CHECK(metrics["p95"]["value"].is_null());
    CHECK(metrics["p80"]["value"].get<double>() == near(0.01 * std::log(9), 0.02));
    CHECK(metrics["served"]["value"].get<double>() == near(0.009, 0.02));
  }
  CHECK(asked.verdict(0) == "fails");
  CHECK(asked.verdict(1) == "holds");
  CHECK(asked.verdict(2) == "fails");
  CHECK(contains(asked.json["runs"][0]["sim"]["notes"][0], "infinitely late"));
}

TEST_CASE("own metrics are swept, searched and fitted", "[metrics]") {
  const std::string model = "param rate = 50/s\nparam limit = 20 ms\nmetric on_time = w.response.within(limit)\n" +
                            one_queue("service = exponential(10 ms)", "arrivals = poisson(rate)");
  const Scratch scratch;
  const Asked asked = ask(model + "sweep limit in [10 ms, 40 ms]\nfind max rate in 1/s .. 99/s where on_time > 50%\n");
  CHECK(asked.json["runs"][2]["analytic"]["metrics"]["on_time"]["value"].get<double>() == near(1 - std::exp(-2)));
  CHECK(asked.found() == near(100 - (50 * std::log(2)), 1e-4));
  write_file("rows.csv", "share\n" + std::to_string(1 - std::exp(-0.6)) + "\n");
  const Asked fitted = ask(model + "fit rate in 1/s .. 99/s to \"rows.csv\" { on_time = column(\"share\") }\n");
  CHECK(fitted.json["fits"][0]["value"].get<double>() == near(70, 1e-3));
}

TEST_CASE("a run goes on until it can tell a share near 100% from its limit", "[metrics]") {
  // 99.9% of the responses take less than 138.2 ms, and 99.86% less than 131.4 ms.
  const Asked asked = ask(mm1() + "metric a = w.response.within(131.4 ms)\nexpect a < 99.9%\n", "--engine sim");
  CHECK(asked.verdict() == "holds");
}

TEST_CASE("reads and writes share the wait of M/G/1, and have their own service", "[metrics]") {
  const std::string model =
      one_queue("service = if op == write then 12 ms else 2 ms", "arrivals = poisson(100/s), writes = 30%");
  for (const std::string flags : {"", "--duration 3000s --replications 8"}) {
    const Result result =
        run_model(model + "metric quick = w.read.response.within(2 ms)\nmetric b = w.write.throughput\n", flags);
    check_both(result, "w.read.response.mean", 0.0066);
    check_both(result, "w.write.response.mean", 0.0166);
    check_both(result, "w.response.mean", 0.0096);
    check_both(result, "w.write.throughput", 30);
    check_both(result, "w.read.population", 70 * 0.0066);
    check_covers(result.sim, "quick", 0.5);
    CHECK(result.sim["w.read.completed"] + result.sim["w.write.completed"] == result.sim["w.completed"]);
  }
  CHECK(simulate(model).has("w.write.response.p99"));
  CHECK_FALSE(simulate(mm1()).has("w.read.throughput"));
}

TEST_CASE("a request counts by the op that it arrived with, and fails by itself", "[metrics]") {
  const Result result = run_model(
      "device log : queue { capacity = 1, service = exponential(10 ms) }\n"
      "workload w { arrivals = poisson(400/s), writes = 25% }\n"
      "topology { w -> if op == write { with(op = read) { log } } else { sleep(1 ms) } }\n"
      "metric a = w.write.failed + w.read.failed\n");
  check_both(result, "w.write.failed", 0.5);
  check_both(result, "w.read.response.mean", 0.001);
  CHECK(result.sim["w.read.failed"] == 0);
}

TEST_CASE("a sweep may reach a workload that only reads or only writes", "[metrics]") {
  const Asked asked = ask("param share = 50%\nmetric written = w.write.throughput\nsweep share in [0%, 100%]\n" +
                              one_queue("service = exponential(10 ms)", "arrivals = poisson(50/s), writes = share"),
                          "");
  for (const std::string engine : {"analytic", "sim"}) {
    CHECK(asked.json["runs"][1][engine]["metrics"]["written"]["value"] == 0);
    CHECK(asked.json["runs"][2][engine]["metrics"]["written"]["value"].get<double>() == near(50, 0.02));
  }
}

TEST_CASE("a workload counts its retries and fallbacks", "[metrics]") {
  const EngineResult result = simulate(one_device("delay { service = exponential(10 ms) }", "arrivals = poisson(100/s)",
                                                  "timeout(10 ms, retries = 2) { q } else { skip }"));
  check_covers(result, "w.retries", std::exp(-1) + std::exp(-2));
  check_covers(result, "w.fallbacks", std::exp(-3));
  check_exact(solve(mm1() + "metric a = w.retries\n"), "a", 0);
}

TEST_CASE("time series have the named metrics, with intervals that cover theory", "[metrics]") {
  const Asked asked = ask(mm1() + "metric on_time = w.response.within(20 ms)\nmetric b = q.response.p80\n",
                          "--engine sim --duration 510s --warmup 10s --replications 16");
  const Json& series = asked.json["runs"][0]["sim"]["series"]["metrics"];
  for (const auto& [name, expected] :
       {std::pair("on_time", 1 - std::exp(-1)), {"w.throughput", 50}, {"q.response.p80", std::log(5) / 50}}) {
    INFO(name);
    REQUIRE(series[name]["low"].size() == 100);
    int covered = 0;
    for (size_t i = 0; i < 100; ++i)
      covered += series[name]["low"][i] <= expected && expected <= series[name]["high"][i] ? 1 : 0;
    CHECK(covered >= 88);
    CHECK(series[name]["high"][50].get<double>() < 1.25 * expected);
  }
}

TEST_CASE("the REPL measures what a query names, and takes a metric", "[metrics]") {
  const Scratch scratch;
  write_file("m.perf", mm1());
  const Outcome outcome =
      headway({"repl", "m.perf"},
              "w.response.mean\nw.response.p75\nmetric quick = w.response.within(20 ms)\n1 - quick\nquick\n");
  CHECK(outcome.err.empty());
  CHECK(contains(outcome.out, "20 ms\n27.7259 ms\n"));
  CHECK(contains(outcome.out, "0.367879\n63.2121%\n"));
}

}  // namespace
}  // namespace headway::test::metrics_test
