// Patience, the rules of pools, and servers and members that change: on requests whose every time can be worked out by
// hand, and against theory.
#include "tests/support/checks.hpp"

namespace headway::test::stations_test {
namespace {

/// Requests at these times, which go to the device `q` unless the route says otherwise.
EngineResult replay(const std::string& device, const std::string& times, const std::string& route = "q",
                    const std::string& before = "", const std::string& flags = "") {
  return simulate(before + "\ndevice " + device + "\nworkload w { arrivals = at([" + times +
                      "]), key = 7, size = 4 KiB }\ntopology { w -> " + route + " }",
                  flags);
}

std::string error_of(const std::string& device, const std::string& route = "q") {
  return run_model("device " + device + "\nworkload w { arrivals = poisson(1/s) }\ntopology { w -> " + route + " }")
      .err;
}

const std::string holding = "hold(q) { sleep(10 s) }";

TEST_CASE("a request gives up while it waits, and not in service") {
  // The second is served at the very end of its patience. The third leaves at 10 s.
  const std::string late = "metric prompt = q.wait.within(1 s)";
  for (const EngineResult& result : {replay("q : queue { service = 10 s, patience = 10 s }", "0, 0, 0", "q", late),
                                     replay("q : pool { tokens = 1, patience = 10 s }", "0, 0, 0", holding, late)}) {
    CHECK(result["q.abandoned"] == near(1.0 / 3));
    CHECK(result["q.dropped"] == 0);
    CHECK(result["w.failed"] == near(1.0 / 3));
    CHECK(result["q.wait.mean"] == 5);
    CHECK(result["q.population"] == near(40.0 / 20));
    CHECK(result["q.utilization"] == near(1));
    CHECK(result["prompt"] == near(1.0 / 3));
  }
  CHECK(replay("q : queue { service = 10 s }", "0, 0", "q(patience = 1 s)")["q.abandoned"] == 0.5);
}

TEST_CASE("giving up fails a branch like a drop, and cancelling ends the patience") {
  const std::string queue = "q : queue { service = 10 s, patience = 3 s }";
  // It leaves at 3, 6 and 9 s, and is served from 10 s.
  CHECK(replay(queue, "0, 0", "timeout(1 min, retries = 5) { q }")["w.response.max"] == 20);
  CHECK(replay(queue, "0", "fork { q, q }")["w.failed"] == 1);
  const EngineResult cancelled = replay(queue, "0, 0", "timeout(2 s, cancel = true) { q } else { sleep(1 min) }");
  CHECK(cancelled["q.cancelled"] == 1);
  CHECK(cancelled["q.abandoned"] == 0);
  // It gives back the token that it holds.
  const EngineResult inside = replay(queue, "0, 0, 0", "hold(p) { q }", "device p : pool { tokens = 2 }");
  CHECK(inside["p.wait.max"] == 3);
  CHECK(inside["q.abandoned"] == near(2.0 / 3));
}

TEST_CASE("patience runs out while a request is blocked, or the servers are down") {
  CHECK(replay("q : queue { service = 10 s, capacity = 1, when_full = block, patience = 15 s }",
               "0, 0, 0")["q.abandoned"] == near(1.0 / 3));
  for (const std::string discipline : {"fcfs", "ps", "preemptive"}) {
    const EngineResult result = replay(
        "q : queue { service = 1 s, patience = 5 s, uptime = 10 s, downtime = 10 s, discipline = " + discipline + " }",
        "11 s, 17 s");
    CHECK(result["q.abandoned"] == 0.5);
    CHECK(result["w.response.mean"] == 4);
  }
}

TEST_CASE("one who gives up lets those behind it through, and breaks a deadlock") {
  const EngineResult result = simulate(R"(
device p : pool { tokens = 2, patience = 3 s }
workload small { arrivals = at([0, 2 s]) }
workload large { arrivals = at([1 s]) }
topology { small -> hold(p) { sleep(10 s) }; large -> hold(p, tokens = 2) { sleep(1 s) } })");
  CHECK(result["p.small.wait.max"] == 2);
  const EngineResult crossed = simulate(R"(
device a : pool { tokens = 1, patience = 1 h }
device b : pool { tokens = 1, discipline = priority }
workload one { arrivals = at([0]) }
workload other { arrivals = at([0]) }
topology { one -> hold(a) { sleep(1 s) -> hold(b) { skip } }; other -> hold(b) { sleep(1 s) -> hold(a) { skip } } })",
                                        "--duration 2h");
  CHECK(crossed["one.response.mean"] == 3601);
}

TEST_CASE("the token freed last is taken first, and goes cold when it has been idle for longer than keep_warm") {
  const std::string pool = "q : pool { tokens = 3, startup = 2 s, keep_warm = 5 s }";
  // Tokens are freed at 12 and 13 s. That of 13 s goes at 14 s, so the other is cold by 18 s.
  const EngineResult result = replay(pool, "0, 1 s, 14 s, 18 s", holding);
  CHECK(result["q.cold"] == 0.75);
  CHECK(result["q.wait.mean"] == 1.5);
  CHECK(result["q.utilization"] == near(46.0 / 90));
  CHECK(replay(pool, "0, 17 s", holding)["q.cold"] == 0.5);
  // A start-up that is cut short leaves the token cold.
  CHECK(replay(pool, "0, 2 s", "timeout(1 s, cancel = true) { " + holding + " }")["q.cold"] == 1);
  // One cold token among several is enough.
  CHECK(replay(pool, "0",
               holding + " -> hold(q, tokens = 2) { skip } -> hold(q, tokens = 2) { skip }")["w.response.mean"] == 14);
}

TEST_CASE("utilization is of the time on duty or still finishing") {
  // The ends are at 8, 16, 28, 28 and 36 s. On duty: 16 s, 20 s and 6 s.
  const std::string shifts = "cycle([1, 0, 2], [10 s, 10 s, 10 s])";
  for (const EngineResult& result :
       {replay("q : queue { service = 8 s, servers = " + shifts + " }", "0, 0, 0, 0, 0"),
        replay("q : pool { tokens = " + shifts + " }", "0, 0, 0, 0, 0", "hold(q) { sleep(8 s) }")}) {
    CHECK(result["w.response.mean"] == near(23.2));
    CHECK(result["q.utilization"] == near(40.0 / 42));
  }
}

TEST_CASE("shared servers leave at once, except the last") {
  // Both have had 5 s by 5 s, and share one server until 15 s. The third waits from 12 to 20 s.
  const EngineResult result = replay(
      "q : queue { discipline = ps, service = 10 s, servers = cycle([2, 1, 0], [5 s, 5 s, 10 s]) }", "0, 0, 12 s");
  CHECK(result["w.response.mean"] == near((15 + 15 + 18) / 3.0));
  CHECK(result["q.utilization"] == near(30.0 / 35));
}

TEST_CASE("any and all use the active members, and the others drain") {
  const std::string group = "q[3] : queue { service = 4 s, active = cycle([2, 1, 0], [10 s, 10 s, 10 s]) }";
  for (const std::string policy : {"random", "round_robin", "fewest", "two_choices", "hash"}) {
    INFO(policy);
    const EngineResult result = replay(group, "10 s, 11 s, 25 s", "any(q, by = " + policy + ")");
    CHECK(result["q[0].wait.max"] == 3);
    CHECK(result["w.failed"] == near(1.0 / 3));
  }
  // The second member works from 8 to 12 s, and the first until 16 s.
  const EngineResult all = replay(group, "8 s, 10 s, 20 s", "all(q)");
  CHECK(all["q[1].utilization"] == near(4.0 / 12));
  CHECK(all["q.utilization"] == near(12.0 / 32));
  CHECK(all["w.failed"] == near(1.0 / 3));
}

TEST_CASE("a balancer can pick among caches") {
  const EngineResult result = replay("q[2] : cache { capacity = 1 }", "0, 1 s, 2 s, 3 s",
                                     "any(q, by = round_robin) as i { lookup(q[i]) { miss: skip } }");
  CHECK(result["q.misses"] == 2);
}

TEST_CASE("the parts of an inactive member are off duty") {
  const std::string type = R"(type pod : component {
  device cpu : queue { servers = 2, service = 4 s }
  device store : tandem { disks = 1, seek = 0, transfer = 1 s }
  topology { visit = cpu -> store }
})";
  const EngineResult result =
      replay("q[2] : pod { active = cycle([2, 1], [10 s, 90 s]) }", "8 s", "all(q)", type, "--duration 20s");
  CHECK(result["q[0].cpu.utilization"] == near(4.0 / 40));
  CHECK(result["q[1].cpu.utilization"] == near(4.0 / 22));
  CHECK(result["q.store.utilization"] == near(2.0 / 31));
}

TEST_CASE("servers and tokens follow a state at once, and those who are let through go on afterwards") {
  const std::string states =
      "state n = 0\nstate seen = 0\nworkload boss { arrivals = at([5 s]) }\n"
      "topology { boss -> set(n = 2) -> set(seen = waiting(q)) }";
  for (const EngineResult& result :
       {replay("q : queue { service = 10 s, servers = n }", "0, 0, 0", "q", states),
        replay("q : pool { tokens = n }", "0, 0, 0", "hold(q) { set(seen = 0) -> sleep(10 s) }", states)}) {
    CHECK(result["w.response.mean"] == near((15 + 15 + 25) / 3.0));
    CHECK(result["q.utilization"] == near(30.0 / 40));
    CHECK(result["seen.max"] == 1);
  }
  CHECK(replay("q : pool { tokens = n }", "0, 0, 0", "hold(q) { set(seen = 0) -> sleep(10 s) }", states)["seen.mean"] ==
        0);
  CHECK(replay("q[3] : queue { service = 1 s, active = n }", "0", "set(n = 3) -> all(q)",
               "state n = 0")["q.utilization"] == near(1));
}

TEST_CASE("each member of a component follows its own states, and those that all share") {
  const std::string type = R"(state shared = 0
type pod : component {
  state own = 0
  device cpu : queue { servers = own + shared + cycle([0, 1], [100 s, 100 s]), service = 1 s }
  topology { visit = if size > 0 { cpu } else { set(own = 1) } }
}
workload boss { arrivals = at([10 s]), size = 0 }
topology { boss -> q[1] -> sleep(10 s) -> set(shared = SHARED) })";
  const EngineResult result = replay("q[3] : pod", "0", "all(q)", replaced(type, "SHARED", "1"));
  CHECK(result["q[0].cpu.wait.mean"] == 20);
  CHECK(result["q[1].cpu.wait.mean"] == 10);
  CHECK(result["q[2].cpu.wait.mean"] == 20);
  CHECK(replay("q[3] : pod", "0", "all(q)", replaced(type, "SHARED", "0"))["w.response.mean"] == 101);
}

// The state is on for half of the time, so 5 arrivals come in a second, with 2 requests each.
TEST_CASE("a Poisson rate follows a state") {
  const EngineResult result = simulate(R"(
state on = 0
device q : delay { service = 1 ms }
workload w { arrivals = poisson(on * 10/s), at_once = 2 }
topology { w -> q; every(30 ms) -> set(on = 1 - on) })",
                                       "--duration 2000s");
  CHECK(result["w.throughput"] == near(10, 0.04));
}

TEST_CASE("a run stops if the servers that it waits for never come") {
  const std::string queue =
      "state n = 0\ndevice q : queue { service = exponential(1 s), servers = n }\ntopology { w -> q }\n";
  const std::string idle = "topology { every(1 s) -> set(n = 0) }\n";
  for (const std::string& rest : {std::string("workload w { arrivals = at([0]) }"),
                                  idle + "workload w { arrivals = at([0]) }", idle + "workload w { users = 2 }"}) {
    const EngineResult result = simulate(queue + rest);
    INFO(rest);
    CHECK(result.status == "deadlock");
    CHECK(contains(result.reason, "'q', which has 0 servers"));
  }
  CHECK(contains(simulate(queue + "workload w { arrivals = poisson(1/s) }").reason, "'q', which has no servers"));
  CHECK(contains(run_model(queue + "workload w { users = 1 }\ntopology { every(1 s) -> set(n = n + 0.5) }").err,
                 "a whole number from 0"));
}

TEST_CASE("a steady state is measured over whole periods of the servers") {
  // Nobody waits, so 1 server is busy, of a mean of 25.
  const Result result = run_model(
      one_queue("service = exponential(1 s), servers = cycle([40, 20], [1 h, 3 h])", "arrivals = poisson(1/s)"));
  check_covers(result.sim, "q.utilization", 0.04);
  CHECK(contains(result.analytic.reason, "changing servers of 'q'"));
}

TEST_CASE("overload is judged by the servers that are on duty") {
  const auto status = [](const std::string& device, const std::string& route = "q") {
    return simulate("device " + device + "\nworkload w { arrivals = poisson(1/s) }\ntopology { w -> " + route + " }",
                    "--precision 10%")
        .status;
  };
  CHECK(status("q : queue { service = 1.5 s, servers = cycle([2, 0], [1 min, 1 min]) }") == "unstable");
  CHECK(status("q : queue { service = 1.5 s, servers = cycle([4, 0], [1 min, 1 min]) }") == "ok");
  // Servers come for a moment, and stay until they have finished.
  CHECK(status("q : queue { service = 1.5 s, servers = cycle([4, 0], [1 ms, 2 s]) }") == "ok");
  CHECK(status("q[4] : queue { service = 1.5 s, active = 1 }", "any(q)") == "unstable");
  CHECK(status("q[4] : queue { service = 0.5 s, active = 1 }", "all(q)") == "ok");
  CHECK(status("q : queue { service = 5 s, patience = 10 s }") == "ok");
}

TEST_CASE("what cannot change, or be given up, is an error") {
  CHECK(contains(error_of("q : queue { service = cycle([1 s], [1 s]) }"), "cycle() can only be used"));
  CHECK(contains(error_of("q : queue { service = 1 s, servers = cycle([0, 0], [1 s, 1 s]) }"), "always 0"));
  CHECK(contains(error_of("q : queue { service = 1 s, servers = cycle([1, 1.5], [1 s, 1 s]) }"), "a whole number"));
  CHECK(contains(error_of("q : queue { service = 1 s, servers = integer(1, 2) }"), "this is random"));
  CHECK(contains(error_of("q : queue { service = 1 s, servers = cycle([1], [1 s]) + cycle([1], [2 s]) }"),
                 "same durations"));
  CHECK(contains(error_of("q : queue { service = 1 s, active = 1 }"), "only a group"));
  CHECK(contains(error_of("q[2] : queue { service = 1 s, active = 3 }", "any(q)"), "from 0 to 2"));
  CHECK(contains(error_of("q : pool { tokens = 1, keep_warm = 1 s }", holding), "needs a 'startup'"));
  CHECK(contains(error_of("q : array { disks = 2, stripe = 4 KiB, member = queue { service = 1 s, patience = 1 s } }"),
                 "no 'patience'"));
}

// All leave at the rate 1, served or not, so the number present is Poisson. With one server, 1 - e^-2 are served a
// second.
TEST_CASE("Erlang A where patience and service are alike") {
  const double abandoned = 1 - ((1 - std::exp(-2)) / 2);
  const std::string load = "arrivals = poisson(2/s)";
  for (const std::string& model :
       {one_queue("service = exponential(1 s), patience = exponential(1 s)", load),
        one_device("pool { tokens = 1, patience = exponential(1 s) }", load, "hold(q) { sleep(exponential(1 s)) }")}) {
    const Result result = run_model(model, "--precision 3%");
    for (const auto& [name, value] : {std::pair("q.abandoned", abandoned),
                                      {"w.failed", abandoned},
                                      {"q.population", 2.0},
                                      {"w.population", 2.0},
                                      {"q.utilization", 1 - std::exp(-2)}}) {
      check_exact(result.analytic, name, value, 1e-8);
      check_covers(result.sim, name, value);
    }
    check_covers(result.sim, "q.wait.mean", result.analytic["q.wait.mean"]);
  }
}

// Barrer: (1 - r) r e / (1 - r^2 e) are lost, where e = exp(-(1 - r) patience / service).
TEST_CASE("a fixed patience at one server, and none at all") {
  const double e = std::exp(-0.2 * 3);
  check_exact(solve(one_queue("service = exponential(1 s), patience = 3 s", "arrivals = poisson(0.8/s)")),
              "q.abandoned", 0.2 * 0.8 * e / (1 - (0.64 * e)), 1e-8);
  // Erlang B.
  check_exact(solve(one_queue("servers = 2, service = exponential(1 s), patience = 0", "arrivals = poisson(2/s)")),
              "q.abandoned", 0.4, 1e-8);
}

TEST_CASE("the set-up times of one token") {
  const auto model = [](const std::string& settings) {
    return one_device("pool { tokens = 1, startup = exponential(50 ms)" + settings + " }", "arrivals = poisson(40/s)",
                      "hold(q) { sleep(exponential(10 ms)) }");
  };
  // An exponential set-up adds its mean to M/M/1.
  check_exact(solve(model(", keep_warm = 0")), "w.response.mean", (1.0 / 60) + 0.05);
  check_exact(solve(model(", keep_warm = 0")), "q.cold", 0.2);
  check_exact(solve(model("")), "q.cold", 0);
  const Result result = run_model(model(", keep_warm = 30 ms"), "--precision 3%");
  for (const std::string name : {"q.cold", "q.utilization", "q.wait.mean", "w.population"}) {
    CHECK(result.analytic.at(name).exact);
    check_covers(result.sim, name, result.analytic[name]);
  }
}

TEST_CASE("priorities and a capacity at a pool") {
  const std::string classes = R"(
device p : pool { tokens = 1, discipline = priority }
device d : delay { service = exponential(10 ms) }
workload high { arrivals = poisson(30/s), priority = 2 }
workload low { arrivals = poisson(40/s) }
topology { high -> work; low -> work; work = hold(p) { BODY } })";
  // Cobham.
  check_exact(solve(replaced(classes, "BODY", "sleep(exponential(10 ms))")), "low.response.mean",
              0.01 + (0.007 / 0.7 / 0.3));
  check_approximate(solve(replaced(classes, "BODY", "d")), "high.response.mean", 0.02, 1e-6);
  const Result bounded = run_model(
      one_device("pool { tokens = 1, capacity = 2 }", "arrivals = poisson(1/s)", "hold(q) { sleep(exponential(1 s)) }"),
      "--precision 3%");
  check_exact(bounded.analytic, "q.dropped", 1.0 / 3);
  check_covers(bounded.sim, "q.dropped", 1.0 / 3);
}

TEST_CASE("the analytic engine names the rules that it has no formula for") {
  const auto reason = [](const std::string& device, const std::string& route,
                         const std::string& load = "arrivals = poisson(1/s)") {
    return solve("device d : delay { service = 1 ms }\ndevice " + device + "\nworkload w { " + load +
                 " }\ntopology { w -> " + route + " }")
        .reason;
  };
  const std::string impatient = "q : queue { service = exponential(1 s), patience = 1 s";
  CHECK(contains(reason(impatient + ", discipline = lcfs }", "q"), "patience at 'q'"));
  CHECK(contains(reason(impatient + ", capacity = 3 }", "q"), "patience at 'q'"));
  CHECK(contains(reason(impatient + " }", "q", "users = 3"), "patience at 'q'"));
  CHECK(contains(reason(impatient + " }", "q(patience = uniform(0, 1 s))"), "patience at 'q'"));
  CHECK(contains(reason("q : pool { tokens = 2, capacity = 3 }", "hold(q) { d }"), "capacity of 'q'"));
  CHECK(contains(reason("q : pool { tokens = 20, startup = 1 s, keep_warm = 1 s }", holding), "start-ups at 'q'"));
  CHECK(contains(reason("q[2] : delay { service = 1 s, active = 1 }", "any(q)"), "'active' members of 'q'"));
}

}  // namespace
}  // namespace headway::test::stations_test
