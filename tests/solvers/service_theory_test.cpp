// Forks, pools, balancers, outages and bursts against theory, in both engines.
#include <cmath>
#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::service_theory_test {
namespace {

std::string model(const std::string& devices, const std::string& load, const std::string& route) {
  return devices + "\nworkload w { " + load + " }\ntopology { w -> " + route + " }\n";
}

const std::string shards = "device q[N] : queue { service = exponential(10 ms) }";

TEST_CASE("a quorum of delays is an order statistic") {
  // The second of three exponential times has the mean 1/3 + 1/2.
  const Result result = run_model(
      model("device d[3] : delay { service = exponential(1 s) }", "arrivals = poisson(1/s)", "all(d, wait = 2)"));
  check_approximate(result.analytic, "w.response.mean", 5.0 / 6, 0.005);
  check_covers(result.sim, "w.response.mean", 5.0 / 6);
  check_exact(result.analytic, "d.throughput", 3);
}

TEST_CASE("forks and quorums of queues agree with the simulator") {
  for (const std::string route :
       {"all(q)", "all(q, wait = 3)", "fork(wait = 2) { q[0], q[1] -> q[2], sleep(30 ms) }"}) {
    const Result result = run_model(model(replaced(shards, "N", "5"), "arrivals = poisson(70/s)", route));
    check_agrees(result, "w.response.mean", 0.05);
    check_agrees(result, "w.response.p99", 0.08);
  }
}

TEST_CASE("users of a two-way fork have the throughput of its birth-death chain") {
  // With n users the two lines differ by -n to n, each as likely, and one server is idle in the two extremes.
  const Result result = run_model(model(replaced(shards, "N", "2"), "users = 3", "all(q)"));
  check_exact(result.analytic, "w.throughput", 100 * 6.0 / 7);
  check_covers(result.sim, "w.throughput", 100 * 6.0 / 7);
}

TEST_CASE("a pool around a delay is an M/M/c queue, and around a queue it changes only where requests wait") {
  const std::string devices = "device p : pool { tokens = 4 }\ndevice q : KIND { service = exponential(1 s) }";
  const Result two =
      run_model(model(replaced(devices, "KIND", "delay"), "arrivals = poisson(1/s)", "hold(p, tokens = 2) { q }"));
  check_approximate(two.analytic, "p.wait.mean", 1.0 / 3, 1e-6);
  check_covers(two.sim, "p.wait.mean", 1.0 / 3);
  check_covers(two.sim, "p.utilization", 0.5);
  const Result one = run_model(model(replaced(devices, "KIND", "queue"), "arrivals = poisson(0.5/s)", "hold(p) { q }"));
  for (const auto& [name, value] :
       {std::pair("w.response.mean", 2.0), {"p.wait.mean", 0.125}, {"q.response.mean", 1.875}}) {
    check_approximate(one.analytic, name, value, 1e-6);
    check_covers(one.sim, name, value);
  }
}

TEST_CASE("nested pools of users agree with the simulator") {
  const Result result =
      run_model(model(R"(device threads : pool { tokens = 6 }
    device connections : pool { tokens = 2 }
    device cpu : queue { service = exponential(8 ms) }
    device db : queue { service = exponential(10 ms) })",
                      "users = 12, think = exponential(100 ms)",
                      "hold(threads) { cpu -> hold(connections) { db -> sleep(exponential(5 ms)) } }"));
  for (const std::string name : {"w.throughput", "threads.utilization"})
    check_covers(result.sim, name, result.analytic[name]);
}

TEST_CASE("outages give Avi-Itzhak and Naor's mean") {
  // Completion times have the mean 1.25 s and the second moment 2 * 1.25^2 + 0.1 * 12.5.
  const double expected = 1.25 + (0.4 * 4.375 / (2 * (1 - 0.5))) + (0.1 * 12.5 / (2 * 1.25));
  const Result result =
      run_model(one_queue("service = exponential(1 s), uptime = exponential(10 s), downtime = exponential(2.5 s)",
                          "arrivals = poisson(0.4/s)"));
  check_approximate(result.analytic, "w.response.mean", expected, 1e-9);
  check_covers(result.sim, "w.response.mean", expected);
  check_covers(result.sim, "q.utilization", 0.4);
  CHECK(solve(one_queue("service = 1 s, uptime = 1 h, downtime = 1 h", "arrivals = poisson(0.6/s)")).status ==
        "unstable");
}

TEST_CASE("on-off bursts make a GI/M/1 queue") {
  // Bursts at 2/s that last 1 s, with pauses of 3 s, have gaps with the transform 2(s + 1/3) / (s^2 + 10s/3 + 2/3).
  double ratio = 0.5;
  for (int round = 0; round < 500; ++round) {
    const double s = 1 - ratio;
    ratio = 2 * (s + (1.0 / 3)) / ((s * s) + (10 * s / 3) + (2.0 / 3));
  }
  const Result result = run_model(one_queue("service = exponential(1 s)", "arrivals = mmpp([2/s, 0], [1 s, 3 s])"));
  check_approximate(result.analytic, "w.response.mean", 1 / (1 - ratio), 1e-6);
  check_covers(result.sim, "w.response.mean", 1 / (1 - ratio));
}

TEST_CASE("a slow load profile is covered in whole periods") {
  // Each phase is an M/M/1 queue of its own, and the busy one has half of the requests.
  const std::string text =
      one_queue("service = exponential(10 ms)", "arrivals = poisson(cycle([20/s, 60/s], [45 min, 15 min]))");
  const Result result = run_model(text);
  check_approximate(result.analytic, "w.response.mean", (0.0125 + 0.025) / 2, 0.005);
  check_covers(result.sim, "w.response.mean", (0.0125 + 0.025) / 2);
  check_covers(result.sim, "w.throughput", 30);
}

TEST_CASE("round robin gives each member Erlang gaps, and two choices nearly Mitzenmacher's limit") {
  // E2/M/1 at half load has the ratio (3 - sqrt 5) / 2.
  const Result dealt =
      run_model(model(replaced(shards, "N", "2"), "arrivals = poisson(100/s)", "any(q, by = round_robin)"));
  const double response = 0.01 / (1 - ((3 - std::sqrt(5)) / 2));
  check_approximate(dealt.analytic, "w.response.mean", response, 0.05);
  check_covers(dealt.sim, "w.response.mean", response);
  const EngineResult two =
      simulate(model(replaced(shards, "N", "100"), "arrivals = poisson(5000/s)", "any(q, by = two_choices)"));
  CHECK(two["w.response.mean"] == near(0.01 * (1 + std::pow(0.5, 2) + std::pow(0.5, 6) + std::pow(0.5, 14)), 0.01));
}

TEST_CASE("both engines send a hashed key to the same member") {
  for (const std::string keys : {"zipf(20, 1)", "zipf(1e7, 1.1)"}) {
    const Result result =
        run_model(model(replaced(shards, "N", "4"), "arrivals = poisson(100/s), key = " + keys, "any(q, by = hash)"));
    for (const std::string member : {"q[0]", "q[3]"})
      check_covers(result.sim, member + ".utilization", result.analytic[member + ".utilization"]);
  }
}

TEST_CASE("the analytic engine names what it cannot solve, and where") {
  const std::string devices = replaced(shards, "N", "2") + "\ndevice p : pool { tokens = 3 }";
  for (const auto& [route, words] : {std::pair("fork { q[0], q[0] }", "meet at 'q[0]' (model.perf:4:17)"),
                                     {"all(q, service = size / 1 MB/s)", "one random value"},
                                     {"any(q, by = fewest) -> any(q)", "only if all requests make it"},
                                     {"hold(p) { hold(p) { q[0] } }", "deadlock"},
                                     {"hold(p) { q[0] } -> hold(p, tokens = 2) { q[1] }", "different numbers"}}) {
    const Result result =
        run_model(model(devices, "arrivals = poisson(1/s), size = exponential(1 kB)", route), "--engine analytic");
    INFO(result.analytic.reason);
    CHECK(result.status == 3);
    CHECK(contains(result.analytic.reason, words));
  }
}

TEST_CASE("a run of set duration has time series that show an outage and add up to its totals") {
  const Scratch scratch;
  write_file("model.perf", one_queue("service = 10 ms, uptime = 60 s, downtime = 10 s", "arrivals = every(20 ms)"));
  const nlohmann::json sim = nlohmann::json::parse(
      headway({"run", "model.perf", "--duration", "100s", "--format", "json"}).out)["runs"][0]["sim"];
  const auto values = [&](const std::string& name) { return sim["series"]["metrics"][name]["values"]; };
  REQUIRE(sim["series"]["edges"].size() == 101);
  CHECK(values("q.utilization")[30].get<double>() == near(0.5, 1e-6));
  CHECK(values("q.utilization")[65].get<double>() == Approx(0).margin(1e-9));
  CHECK(values("q.utilization")[75].get<double>() == near(1, 1e-6));
  CHECK(values("w.response.p99")[65].is_null());
  CHECK(values("w.response.p99")[70].get<double>() == near(10, 0.01));
  CHECK(values("w.response.p99")[90].get<double>() == near(0.01, 0.01));
  CHECK(values("w.population")[69].get<double>() == near(475, 0.01));
  double completed = 0;
  for (const auto& value : values("w.throughput")) completed += value.get<double>();
  CHECK(completed == near(sim["metrics"]["w.completed"]["value"].get<double>()));
  CHECK(contains(headway({"run", "model.perf", "--duration", "100s", "--format", "csv"}).out,
                 "\n0,base,series,ok,w.throughput,0,1/s,simulated,,,65,66\n"));
  CHECK(contains(headway({"run", "model.perf", "--duration", "100s", "--format", "html"}).out, "Response time, p99"));
}

}  // namespace
}  // namespace headway::test::service_theory_test
