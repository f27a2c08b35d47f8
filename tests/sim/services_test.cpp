// The rules of forks, pools, timeouts and the like, on requests whose every time can be worked out by hand.
#include "tests/support/checks.hpp"

namespace headway::test::services_test {
namespace {

/// A workload `w` with requests at these times.
EngineResult replay(const std::string& devices, const std::string& times, const std::string& route,
                    const std::string& flags = "") {
  return simulate(
      devices + "\nworkload w { arrivals = at([" + times + "]), size = 4 KiB }\ntopology { w -> " + route + " }",
      flags);
}

const std::string slow = "device q : queue { service = 10 s }\n";
const std::string tight = "device q : queue { service = 10 s, capacity = 1 }\n";

TEST_CASE("a join completes once, and a straggler cannot complete the next one") {
  const EngineResult result =
      replay("", "0", "repeat(3) { fork(wait = 1) { sleep(2 s), sleep(3 s) } } -> fork { sleep(5 s), skip }");
  CHECK(result["w.completed"] == 1);
  CHECK(result["w.response.mean"] == 11);
  CHECK(replay("", "0", "fork(wait = 2) { sleep(1 s), sleep(1 s), sleep(1 s) }")["w.completed"] == 1);
  CHECK(replay("", "0", "fork(wait = 2) { sleep(9 s), sleep(1 s), sleep(4 s) }")["w.response.mean"] == 4);
}

TEST_CASE("stragglers and late attempts run on unless they are cancelled") {
  for (const std::string route :
       {"fork(wait = 1, cancel = CANCEL) { q, sleep(1 s) }", "timeout(1 s, cancel = CANCEL) { q } else { skip }"}) {
    const auto second_wait = [&](const std::string& cancel) {
      return simulate(
          slow +
          "workload w { arrivals = at([0]) }\nworkload later { arrivals = at([2 s]) }\ntopology { later -> q; w -> " +
          replaced(route, "CANCEL", cancel) + " }");
    };
    CHECK(second_wait("false")["q.later.wait.mean"] == 8);
    const EngineResult cancelled = second_wait("true");
    CHECK(cancelled["q.later.wait.mean"] == 0);
    CHECK(cancelled["q.utilization"] == near(11.0 / 12));
    CHECK(cancelled["q.cancelled"] == 0.5);
  }
}

TEST_CASE("a fork fails as soon as its quorum is out of reach") {
  const EngineResult result = replay(tight, "0", "fork(wait = 3) { q, q, q, sleep(1 s) }");
  CHECK(result["w.failed"] == 1);
  CHECK(result["w.population"] == 0);
  CHECK(replay(tight, "0", "fork(wait = 2) { q, q, q, sleep(1 s) }")["w.response.mean"] == 10);
}

TEST_CASE("retries back off by the number of the attempt, and then fall back") {
  const std::string route = "timeout(1 s, retries = 3, backoff = attempt * 10 s) { sleep(2 s) }";
  CHECK(replay("", "0", route + " else { sleep(100 s) }")["w.response.mean"] == 4 + 60 + 100);
  CHECK(replay("", "0", route)["w.failed"] == 1);
  CHECK(replay("", "0", "timeout(attempt * 1 s, retries = 5) { sleep(2.5 s) }")["w.response.mean"] == 1 + 2 + 2.5);
  // A drop ends the attempt at once.
  CHECK(replay(tight, "0, 0", "timeout(1 min, retries = 9, backoff = 4 s) { q }")["w.response.max"] == 22);
}

TEST_CASE("abandoned work finishes its own block, with its retries and its tokens") {
  const std::string devices = "device p : pool { tokens = 1 }\ndevice d : delay { service = 5 s }\n";
  const EngineResult inner = replay(devices, "0", "timeout(1 s) { timeout(2 s, retries = 2) { d } } -> d");
  CHECK(inner["d.throughput"] == near(3.0 / 9));
  CHECK(replay(devices, "0", "timeout(1 s) { hold(p) { d } }")["p.response.mean"] == 5);
  CHECK(replay(devices, "0", "hold(p) { timeout(1 s) { d } }")["p.response.mean"] == 1);
}

TEST_CASE("at one instant completions come first, then timeouts, then arrivals") {
  CHECK(replay(slow, "0", "timeout(10 s) { q -> sleep(0) }")["w.failed"] == 0);
  CHECK(replay(slow, "0", "hedge(after = 10 s) { q }")["q.throughput"] == 0.1);
  CHECK(replay(tight, "0, 5 s", "timeout(5 s, cancel = true) { q }")["q.dropped"] == 0);
  CHECK(replay("", "0", "timeout(0) { sleep(0) }")["w.response.max"] == 0);
}

// Sums of whole numbers are exact in any arithmetic, so the same model in whole seconds gives the right counts.
TEST_CASE("ties are the same in decimal times as in whole seconds") {
  const std::string model = R"(param u = 1 s
    device a : queue { service = 3 * u, servers = 2, capacity = 3, discipline = preemptive }
    device b : queue { service = 2 * u, capacity = 2, uptime = 7 * u, downtime = 3 * u }
    device c : queue { service = 1 * u, capacity = 2, discipline = ps }
    workload w { arrivals = every(3 * u), priority = 1 }
    workload v { users = 2, think = 7 * u, priority = 2 }
    topology {
      w -> timeout(6 * u, retries = 1, backoff = u, cancel = true) { a -> sleep(u) -> b }
      v -> hedge(after = 4 * u) { c -> a } -> fork(wait = 1, cancel = true) { sleep(u) -> c, b }
    })";
  const auto in_units = [&](const std::string& unit) {
    return simulate(model, replaced("--set u=# --warmup 21*# --duration 3000*#", "#", unit));
  };
  const EngineResult whole = in_units("1s");
  CHECK(whole["w.failed"] > 0);
  for (const std::string unit : {"0.1s", "0.07ms", "1.1h", "1s/30"}) {
    const EngineResult decimal = in_units(unit);
    for (const std::string name :
         {"w.arrived", "w.completed", "w.failed", "v.completed", "v.failed", "b.dropped", "c.dropped"}) {
      INFO(unit << " " << name);
      CHECK(decimal[name] == whole[name]);
    }
  }
}

TEST_CASE("decimal times meet a deadline after any random time, however late in a run") {
  const std::string route = "far -> timeout(30 ms) { q -> sleep(20 ms) }";
  for (const std::string queue : {"discipline = fcfs", "discipline = ps", "uptime = 1e12 s, downtime = 1 s"}) {
    const std::string model =
        "param rate = 1/s\ndevice far : delay { service = exponential(5 ms) }\n" +
        one_device("queue { servers = 99, service = 10 ms, " + queue + " }", "arrivals = poisson(rate)", route);
    for (const std::string flags :
         {"--set rate=1000/s --requests 3e5 --replications 8", "--set rate=1/h --requests 1e5"}) {
      INFO(queue << " " << flags);
      const EngineResult result = simulate(model, flags);
      CHECK(result["w.failed"] == 0);
      CHECK(result["q.response.max"] == 0.01);
    }
  }
  const EngineResult late = replay("", "1.7e9 s + 0.1 s", "timeout(30 ms) { sleep(10 ms) -> sleep(20 ms) }");
  CHECK(late["w.response.mean"] == 0.03);
  CHECK(replay("", "1.7e9 s", "timeout(29.99 ms) { sleep(10 ms) -> sleep(20 ms) }")["w.failed"] == 1);
}

// The server is never idle, so the last of five services of 10 ms ends after 50 ms, whatever fractions come between.
TEST_CASE("a shared server meets a decimal deadline") {
  const std::string branches = "fork { q, q, sleep(1 ms) -> q, sleep(2 ms) -> q, sleep(13 ms) -> q }";
  const EngineResult result =
      simulate(one_device("queue { discipline = ps, service = 10 ms }", "users = 1, think = exponential(1 s)",
                          "timeout(50 ms) { " + branches + " }"),
               "--requests 20000");
  CHECK(result["w.failed"] == 0);
  CHECK(result["w.response.max"] == 0.05);
}

TEST_CASE("regular arrivals do not drift, and one at the very end of a run counts") {
  const std::string model = one_queue("service = 0.1 s, capacity = 1", "arrivals = every(0.1 s)");
  const EngineResult result = simulate(model, "--duration 200000.1s");
  CHECK(result["w.arrived"] == 2'000'001);
  CHECK(result["w.failed"] == 0);
  CHECK(simulate(model, "--warmup 0.3s --duration 0.7s")["w.arrived"] == 4);
}

TEST_CASE("a block that never acts does not change who comes first at one instant") {
  const std::string devices = "device q : queue { service = 1 s }\ndevice p : pool { tokens = 1 }\n";
  for (const std::string block :
       {"PATH", "timeout(1 day) { PATH }", "hedge(after = 1 day) { PATH }", "fork { skip, timeout(1 day) { PATH } }"}) {
    INFO(block);
    const auto around = [&](const std::string& path) { return replaced(block, "PATH", path); };
    // The first request is served in 0..10 and 10..11, and the second, which gets its token, in 11..21 and 21..22.
    const std::string held = "hold(p) { q(service = 10 s) }";
    CHECK(replay(devices, "0, 0", held + " -> " + around("q"))["w.response.mean"] == 16.5);
    CHECK(replay(devices, "0, 0", around(held) + " -> q")["w.response.mean"] == 16.5);
    CHECK(replay(devices, "0", "fork(wait = 1) { " + around("q") + ", q(service = 10 s) }")["w.response.mean"] == 1);
    CHECK(replay(devices, "0", "async { " + around("q(service = 10 s)") + " } -> q")["w.response.mean"] == 11);
  }
}

TEST_CASE("every branch starts before its request goes on") {
  CHECK(replay(slow, "0", "fork(wait = 1) { skip, timeout(1 day) { q } } -> q(service = 1 s)")["w.response.mean"] ==
        11);
}

TEST_CASE("a timer that is no longer needed does not stretch the run") {
  CHECK(replay(slow, "0", "hedge(after = 1 day) { timeout(1 h) { q } }")["q.utilization"] == 1);
  CHECK(replay("device q : queue { service = 10 s, uptime = 1 day, downtime = 1 h }", "0", "q")["q.utilization"] == 1);
}

TEST_CASE("a hedge fails only when both copies have") {
  CHECK(replay(tight, "0, 0", "hedge(after = 12 s) { q }")["w.response.max"] == 22);
  CHECK(replay(tight, "0, 0", "hedge(after = 3 s) { q }")["w.failed"] == 0.5);
}

TEST_CASE("async work is finished, cannot fail its request, and is not cancelled with it") {
  const EngineResult result = replay(tight, "0, 0", "async { q } -> sleep(1 s)");
  CHECK(result["w.response.mean"] == 1);
  CHECK(result["w.failed"] == 0);
  CHECK(result["q.dropped"] == 0.5);
  CHECK(replay(slow, "0", "timeout(1 s, cancel = true) { async { q } -> sleep(2 s) }")["q.response.mean"] == 10);
}

TEST_CASE("a pool is strictly first come, first served") {
  const EngineResult result = simulate(R"(device p : pool { tokens = 3 }
    workload first { arrivals = at([0]) }
    workload big { arrivals = at([1 s]) }
    workload small { arrivals = at([2 s]) }
    topology {
      first -> hold(p) { sleep(10 s) }
      big -> hold(p, tokens = 3) { sleep(10 s) }
      small -> hold(p) { sleep(10 s) }
    })");
  CHECK(result["p.big.wait.mean"] == 9);
  CHECK(result["p.small.wait.mean"] == 18);
  CHECK(result["p.utilization"] == near(50.0 / 90));
}

TEST_CASE("tokens come back from a failure, and from a cancelled fork at any depth") {
  const std::string pool = "device p : pool { tokens = 2 }\n";
  CHECK(replay(pool + tight, "0, 0, 0", "hold(p) { q }")["p.wait.max"] == 0);
  const EngineResult result =
      replay(pool + slow, "0, 2 s",
             "timeout(1 s, cancel = true) { hold(p) { fork { q, fork(wait = 1) { skip, hold(p) { q } } -> q } } }");
  CHECK(result["p.utilization"] == near(2.0 / 3));
  CHECK(result["q.population"] == near(2));
}

TEST_CASE("cancelling frees every kind of device") {
  const std::string disk = "disk { cylinders = 1, rotation = 1 ms, seek = 0, transfer = 1 KiB/s }";
  const std::vector<std::string> devices{
      "queue { service = 4 s, discipline = ps }",
      "queue { service = 4 s, discipline = preemptive }",
      "queue { service = 4 s, discipline = lcfs }",
      disk,
      "drum { sectors = 1, rotation = 4 s }",
      "drum { sectors = 1, rotation = 4 s, discipline = fcfs }",
      "tandem { disks = 2, seek = 0.5 s, transfer = 3.5 s }",
      "array { disks = 4, level = raid5, stripe = 1 KiB, member = queue { service = 4 s } }",
      "array { disks = 1, stripe = 4 KiB, member = " + disk + " }",
      "unix_io { task = read, cpu_time = 0.1 s, long_seek = 3.9 s }"};
  for (const std::string& device : devices) {
    INFO(device);
    const EngineResult result = simulate("device q : " + device + R"(
      workload w { arrivals = at([0, 0, 0, 0]), size = 4 KiB, writes = 50% }
      workload later { arrivals = at([4 s]), size = 4 KiB }
      topology { w -> timeout(1 s, cancel = true) { q }; later -> q })");
    CHECK(result["later.response.mean"] == near(4, 1e-3));
    CHECK(result["q.w.cancelled"] == 1);
    CHECK(result["q.w.population"] == near(0.5, 1e-3));
  }
}

TEST_CASE("those behind a cancelled request move up at a drum") {
  const EngineResult result = simulate(R"(device q : drum { sectors = 1, rotation = 4 s }
    workload a { arrivals = at([0]) }
    workload w { arrivals = at([1 s]) }
    workload b { arrivals = at([2 s]) }
    topology { a -> q; w -> timeout(2 s, cancel = true) { q }; b -> q })");
  CHECK(result["b.response.mean"] == 6);
}

TEST_CASE("blocking goes back along a chain, and loses nobody when it clears") {
  const std::string devices = R"(device a : queue { servers = 3, service = 1 s }
    device b : queue { service = 1 s, capacity = 1, when_full = block }
    device c : queue { service = 10 s, capacity = 1, when_full = block })";
  const EngineResult result = replay(devices, "0, 0, 0, 0, 0, 0", "a -> b -> c");
  CHECK(result["w.completed"] == 6);
  CHECK(result["w.response.max"] == 62);
  CHECK(result["a.wait.max"] == 12);
  CHECK(result["b.response.max"] == 10);
  CHECK(replay(devices, "0, 0", "c -> c")["w.response.max"] == 40);
}

TEST_CASE("a kept server passes through a timeout, and is freed by its cancel") {
  const std::string devices = R"(device a : queue { service = 1 s }
    device b : queue { service = 10 s, capacity = 1, when_full = block })";
  CHECK(replay(devices, "0, 0, 0", "a -> timeout(1 min) { b }")["a.wait.max"] == 11);
  CHECK(replay(devices, "0, 0, 0", "timeout(1 min) { a } -> b")["a.wait.max"] == 11);
  CHECK(replay(devices, "0, 0, 0", "a -> timeout(3 s, cancel = true) { b }")["a.wait.max"] == 4);
  CHECK(replay(devices, "0, 0, 0", "a -> sleep(0) -> b")["a.wait.max"] == 2);
}

TEST_CASE("work pauses in an outage, which counts as waiting and not as use") {
  for (const std::string discipline : {"fcfs", "ps", "preemptive", "sjf"}) {
    const std::string device =
        "device q : queue { service = 3 s, uptime = 2 s, downtime = 5 s, discipline = " + discipline + " }";
    const EngineResult result = replay(device, "0", "q");
    CHECK(result["w.response.mean"] == 8);
    CHECK(result["q.wait.mean"] == 5);
    CHECK(result["q.utilization"] == near(3.0 / 8));
    CHECK(replay(device, "0, 3 s", "q", "--duration 6s")["q.utilization"] == near(2.0 / 6));
  }
  // A service that ends as the outage begins is over, whichever way 0.1 + 0.2 is rounded.
  CHECK(replay("device q : queue { service = 0.2 s, uptime = 0.3 s, downtime = 5 s }", "0.1 s",
               "q")["w.response.mean"] == near(0.2));
  CHECK(replay("device q : array { disks = 2, stripe = 2 KiB, member = queue { service = 3 s, uptime = 2 s, downtime = "
               "5 s } }",
               "0", "q")["w.response.mean"] == 8);
}

TEST_CASE("after an outage the discipline chooses among all who came meanwhile") {
  const EngineResult result =
      simulate(R"(device q : queue { service = 1 s, discipline = priority, uptime = 9 s, downtime = 5 s }
    workload low { arrivals = at([10 s]) }
    workload high { arrivals = at([11 s]), priority = 2 }
    topology { low -> q; high -> q })");
  CHECK(result["high.response.mean"] == 4);
}

TEST_CASE("balancers pick by turn, by length and by key") {
  const std::string web = "device web[3] : queue { service = 10 s }\n";
  CHECK(replay(web, "0, 0, 0, 0", "any(web, by = round_robin)")["web[0].wait.max"] == 10);
  CHECK(replay(web, "0, 0", "async { web[0] } -> any(web, by = fewest)")["w.response.max"] == 10);
  CHECK(replay("device web[2] : queue { service = 10 s }", "0, 0, 0, 0, 0, 0",
               "any(web, by = two_choices)")["w.response.max"] == 30);
  CHECK(replay(web, "0, 0, 0", "with(key = 7) { any(web, by = hash) }")["w.response.max"] == 30);
  CHECK(replay("device web[2] : tandem { disks = 1, seek = 5 s, transfer = 5 s }", "0",
               "async { web[0] } -> any(web, by = fewest)")["w.response.max"] == 10);
  CHECK(replay(web, "0", "all(web) as i { all(web) as j { web[j](service = (1 + i) * 1 s) } }")["w.response.max"] == 6);
}

TEST_CASE("a deadlock is named, even while other requests move") {
  const std::string pools = "device a : pool { tokens = 1 }\ndevice b[2] : pool { tokens = 1 }\n";
  const std::string crossed = R"(workload others { arrivals = poisson(100/s) }
    workload x { users = 1 }
    workload y { users = 1 }
    topology {
      others -> sleep(1 s)
      x -> hold(a) { sleep(1 s) -> fork { skip, hold(b[1]) { skip } } }
      y -> GUARD { hold(b[1]) { sleep(2 s) -> hold(a) { skip } } }
    })";
  for (const std::string flags : {"", "--duration 1min", "--requests 1000"}) {
    const Result result = run_model(pools + replaced(crossed, "GUARD", "timeout(5 s)"), flags);
    CHECK(result.status == 3);
    CHECK(result.sim.status == "deadlock");
    CHECK(result.sim.reason ==
          "there is a deadlock at 2 s: requests that hold 'a' wait for 'b[1]'; those that hold 'b[1]' wait for 'a'");
  }
  CHECK(simulate(pools + replaced(crossed, "GUARD", "timeout(5 s, cancel = true)"), "--duration 1min").status == "ok");
  CHECK(replay(pools, "0", "hold(a) { hold(a) { skip } }").status == "deadlock");
  const std::string full =
      "type full : queue { service = 1 s, capacity = 1, when_full = block }\ndevice a : full\ndevice b : full";
  CHECK(contains(replay(full, "0, 0", "a -> b -> a").reason, "hold 'a' wait for 'b'"));
}

TEST_CASE("a retry storm is reported as unstable") {
  const Result result = run_model(one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(90/s)",
                                             "timeout(50 ms, retries = 5) { q }"),
                                  "--replications 200");
  CHECK(result.status == 3);
  CHECK(result.sim.status == "unstable");
  CHECK(contains(result.sim.reason, "the backlog at 'q'"));
}

TEST_CASE("names that later became built in keep their meaning") {
  const EngineResult result = simulate(R"(param true = 2
    let attempt = 1 s
    let cycle = 1
    type pool : queue { param uptime = 3 s; param downtime = 50%; service = uptime * true }
    device hold : pool
    device timeout : delay { service = attempt * cycle }
    workload as { arrivals = at([0]) }
    topology { as -> hold -> fork; fork = timeout })");
  CHECK(result["as.response.mean"] == 7);
}

TEST_CASE("a model has code only for the mechanisms that it uses") {
  const Scratch scratch;
  write_file("plain.perf", one_queue("service = 1 s", "users = 1"));
  write_file("held.perf",
             "device p : pool { tokens = 1 }\n" + one_device("queue { service = 1 s }", "users = 1", "hold(p) { q }"));
  const std::string plain = headway({"emit", "plain.perf", "--stage", "machine"}).out;
  const std::string held = headway({"emit", "held.perf", "--stage", "machine"}).out;
  for (const std::string name : {"take_from_pool", "next_ready"}) {
    CHECK(contains(held, name));
    CHECK_FALSE(contains(plain, name));
  }
  CHECK_FALSE(contains(held, "start_branches"));
}

}  // namespace
}  // namespace headway::test::services_test
