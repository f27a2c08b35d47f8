// The rules of batches, on requests whose every time can be worked out by hand.
#include "tests/support/asked.hpp"

namespace headway::test::batch_test {
namespace {

/// A batcher `q`, and a workload `w` with requests at these times.
EngineResult replay(const std::string& batcher, const std::string& times, const std::string& route,
                    const std::string& more = "") {
  return simulate(more + "\n" +
                  one_device("batcher { " + batcher + " }", "arrivals = at([" + times + "]), size = 4 KiB", route));
}

TEST_CASE("a batch leaves when it is full or has lingered, and there is room") {
  const std::string route = "batch(q) { sleep(10 s) }";
  // The batches leave at 0, 10 and 20 s, with 1, 2 and 1 members.
  const EngineResult eager = replay("limit = 2", "0, 1 s, 2 s, 3 s", route);
  CHECK(eager["w.response.max"] == 27);
  CHECK(eager["q.wait.mean"] == near((0 + 9 + 8 + 17) / 4.0));
  CHECK(eager["q.count.mean"] == near(4 / 3.0));
  CHECK(eager["q.utilization"] == 1);
  CHECK(eager["q.population"] == near((10 + 19 + 18 + 27) / 30.0));
  // At 1 s when it is full, and at 7 s when the third has lingered.
  const EngineResult patient = replay("limit = 2, linger = 5 s, in_flight = 2", "0, 1 s, 2 s", route);
  CHECK(patient["q.wait.mean"] == near((1 + 0 + 5) / 3.0));
  CHECK(patient["q.utilization"] == near(20 / 34.0));
  CHECK(replay("limit = 2, linger = 5 s", "0, 1 s, 2 s", route)["q.wait.max"] == 9);
}

TEST_CASE("a batch forms last at its instant") {
  CHECK(replay("limit = 9", "0, 0, 0", "batch(q) { sleep(1 s) }")["q.count.mean"] == 3);
  CHECK(replay("limit = 9, linger = 0.2 s", "0.1 s, 0.3 s", "batch(q) { skip }")["q.count.mean"] == 2);
  CHECK(replay("limit = 9, linger = 1 s / 3", "0, 1 s / 3", "batch(q) { skip }")["q.count.mean"] == 2);
  // The steps end at 12, 24, 37, 48 and 59 s; the third request joins the third.
  const EngineResult steps = replay("limit = 8", "0, 0, 15 s", "repeat(3) { batch(q) { sleep(10 s + count * 1 s) } }");
  CHECK(steps["w.response.mean"] == near((37 + 37 + 44) / 3.0));
}

TEST_CASE("inside a batch, count and size are sums and other variables the oldest's") {
  const auto time_of = [](const std::string& body) {
    return simulate(R"(device q : batcher { limit = 9, linger = 1 s }
      device inner : batcher { limit = 9 }
      device d : delay { service = (count + sum(n)) * 1 s }
      workload a { arrivals = at([0]), size = 1 B, let n = 100 }
      workload b { arrivals = at([1 s, 1 s]), size = 5 B, let n = 10 }
      topology { a -> step; b -> step; pause(time) = sleep(time)
        step = batch(q) { )" +
                    body + " } }")["b.response.max"];
  };
  CHECK(time_of("sleep(count * 1 s)") == 3);
  CHECK(time_of("sleep(size / (1 B/s))") == 11);
  CHECK(time_of("sleep(n * 1 s)") == 100);
  CHECK(time_of("d") == 123);
  CHECK(time_of("pause(sum(size * n) / (1 B/s)) -> with(n = 0) { sleep(sum(n) * 1 s) }") == 320);
  CHECK(time_of("batch(inner) { sleep((count + sum(count) + sum(sum(n))) * 1 s) }") == 124);
  CHECK(time_of("if count > 2 { sleep(7 s) } -> repeat(count) { sleep(1 s) }") == 10);
}

TEST_CASE("a batch is limited by size, and a request over the limit goes alone") {
  const EngineResult result = simulate(R"(device q : batcher { limit = 10 B, linger = 100 s, in_flight = 9 }
    workload small { arrivals = at([0, 1 s, 2 s, 4 s]), size = 4 B }
    workload large { arrivals = at([3 s]), size = 50 B }
    topology { small -> step; large -> step; step = batch(q) { sleep(size / (1 B/s)) } })");
  CHECK(result["large.response.mean"] == 50);
  CHECK(result["small.response.mean"] == near((10 + 9 + 5 + 104) / 4.0));
  CHECK(result["q.count.mean"] == near(5 / 4.0));
}

TEST_CASE("the members of a batch fail together") {
  const EngineResult result = replay("limit = 2", "0, 0, 0", "batch(q) { timeout(3 s) { sleep(count * 2 s) } }");
  CHECK(result["w.failed"] == near(2 / 3.0));
  CHECK(result["w.response.mean"] == 5);
}

TEST_CASE("a cancelled member leaves, and its batch goes on") {
  const std::string model = R"(device q : batcher { limit = 9, linger = LINGER }
    workload a { arrivals = at([0]) }
    workload b { arrivals = at([1 s]) }
    topology { a -> timeout(2 s, cancel = true) { step }; b -> step; step = batch(q) { sleep(count * 10 s) } })";
  CHECK(simulate(replaced(model, "LINGER", "0"))["b.response.mean"] == 19);
  CHECK(simulate(replaced(model, "LINGER", "1 s"))["b.response.mean"] == 20);
  // The next oldest has its own linger.
  const EngineResult waiting = simulate(replaced(model, "LINGER", "5 s"));
  CHECK(waiting["b.response.mean"] == 15);
  CHECK(waiting["q.cancelled"] == 0.5);
  CHECK(waiting["q.population"] == near(17 / 16.0));
}

TEST_CASE("uses of one step share its batches, and two steps share only the batcher") {
  const auto run = [](const std::string& a, const std::string& b) {
    return simulate(R"(device q : batcher { limit = 9 }
      type server : component { device own : batcher { limit = 9 }; topology { visit = batch(own) { sleep(1 s) } } }
      device servers[2] : server
      device x : delay { service = 1 s }
      device y : delay { service = 1 s }
      workload a { arrivals = at([0]), key = 3 }
      workload b { arrivals = at([0]), key = 3 }
      topology { send(to, n = 0) = batch(q) { to -> sleep(sum(n) * 1 s) }
        a -> )" + a +
                    "; b -> " + b + " }")["b.response.mean"];
  };
  CHECK(run("batch(q) { x }", "batch(q) { x }") == 2);
  CHECK(run("send(x)", "send(x)") == 1);
  CHECK(run("send(x)", "send(y)") == 2);
  CHECK(run("send(x, 10)", "send(x, 20)") == 31);
  CHECK(run("any(servers, by = hash)", "any(servers, by = hash)") == 1);
  CHECK(replay("limit = 9", "0, 0, 0", "any(g, by = round_robin) as i { batch(g[i]) { sleep(count * 1 s) } }",
               "device g[2] : batcher { limit = 9 }")["w.response.mean"] == near(5 / 3.0));
}

TEST_CASE("a model's own count, sum and batch keep their meaning") {
  const EngineResult result = simulate(R"(param sum = 2 s
    device batch : delay { service = count * sum }
    workload w { arrivals = at([0]) }
    topology { w -> with(count = 3) { batch } })");
  CHECK(result["w.response.mean"] == 6);
  CHECK(replay("limit = 9", "0, 0", "batch(q) { sleep((count + sum(1)) * 1 s) }",
               "param count = 10")["w.response.mean"] == 12);
}

TEST_CASE("states and live counts work with batches") {
  // The fourth finds two in the first batch and one waiting. The second batch has the other two.
  const EngineResult result =
      replay("limit = 2", "0, 0, 1 s, 2 s",
             "set(seen = 10 * present(q) + waiting(q)) -> batch(q) { set(sent = sent + sum(size)) -> sleep(5 s) }",
             "state seen = 0\nstate sent = 0 B");
  CHECK(result["seen.max"] == 31);
  CHECK(result["sent.max"] == 16384);
  CHECK(replay("limit = 2", "0, 0, 0",
               "try { batch(q) { if count > 1 { fail } } } else { sleep(3 s) }")["w.response.mean"] == 2);
  CHECK(replay("limit = 2", "0, 0, 0", "batch(q) { sleep(5 s) }",
               "state mean = 0\ntopology { every(4 s) -> set(mean = recent(q.count.mean)) }")["mean.max"] == 2);
}

TEST_CASE("a deadlock through a batcher is named") {
  const std::string pool = "device p : pool { tokens = 1 }";
  CHECK(contains(replay("limit = 2", "0", "hold(p) { batch(q) { hold(p) { skip } } }", pool).reason,
                 "requests that hold 'p' wait for 'q'; those that hold 'q' wait for 'p'"));
  CHECK(replay("limit = 2", "0", "batch(q) { batch(q) { skip } }").status == "deadlock");
  CHECK(replay("limit = 2, in_flight = 2", "0", "batch(q) { batch(q) { skip } }").status == "ok");
  CHECK(replay("limit = 2", "0", "timeout(1 s, cancel = true) { hold(p) { batch(q) { hold(p) { skip } } } }", pool)
            .status == "ok");
  CHECK(simulate(one_device("batcher { limit = 2 }", "arrivals = poisson(9/s)", "batch(q) { batch(q) { skip } }"))
            .status == "deadlock");
}

TEST_CASE("each member is charged with its wait and its batch's path") {
  const EngineResult result = simulate(R"(device q : batcher { limit = 9, linger = 2 s }
    device log : delay { service = 5 s }
    device flush : delay { service = 3 s }
    workload a { arrivals = at([0]), op = write }
    workload b { arrivals = at([1 s]) }
    workload c { arrivals = at([1 s]) }
    topology { a -> step; b -> step; c -> timeout(2 s, cancel = true) { step } else { skip }
      step = batch(q) { log -> if op == write { flush } } }
    expect q.a.time_share > 0)");
  CHECK(result["q.a.time_share"] == near(0.2));
  CHECK(result["flush.a.time_share"] == near(0.3));
  CHECK(result["log.b.time_share"] == near(5 / 9.0));
  CHECK(result["flush.b.time_share"] == near(3 / 9.0));
  CHECK(result["q.c.time_share"] == near(0.5));
  CHECK(result["log.c.time_share"] == near(0.5));
}

TEST_CASE("a batched model is overloaded only if full batches cannot keep up") {
  const auto at = [](const std::string& rate) {
    return run_model(
        "device cpu : queue { service = 10 us }\ndevice disk : queue { service = 10 ms }\n"
        "device p : pool { tokens = 1000 }\n" +
            one_device("batcher { limit = 50 }", "arrivals = poisson(" + rate + ")",
                       "hold(p) { cpu -> batch(q) { disk } }"),
        "--precision 2%");
  };
  // Batches follow each other without a gap, so a member waits for half of one.
  const Result busy = at("2000/s");
  CHECK(busy.sim.converged);
  CHECK(busy.sim["q.response.mean"] == near(0.015, 0.01));
  CHECK(at("6000/s").sim.status == "unstable");
}

TEST_CASE("a report takes no headroom from the utilization of a batcher") {
  const Scratch scratch;
  write_file("model.perf", one_device("batcher { limit = 8 }", "arrivals = poisson(300/s)",
                                      "batch(q) { sleep(exponential(10 ms)) }"));
  CHECK(contains(headway({"run", "model.perf", "--engine", "analytic"}).out, "800/s"));
  const std::string simulated = headway({"run", "model.perf", "--engine", "sim"}).out;
  CHECK(contains(simulated, "The busiest device is q"));
  CHECK_FALSE(contains(simulated, "saturates"));
}

TEST_CASE("a member's waterfall has the steps of its batch") {
  const Asked asked = ask(one_device("batcher { limit = 2, linger = 1 s }", "arrivals = at([0])",
                                     "batch(q) { fork { sleep(2 s), sleep(3 s) } }"),
                          "--explain");
  const Json spans = asked.json["runs"][0]["sim"]["explanation"]["workloads"]["w"]["slow"]["spans"];
  REQUIRE(spans.size() == 6);
  CHECK(spans[1]["kind"] == "batch");
  CHECK(spans[1]["waited"] == 1);
  CHECK(spans[3]["critical"] == false);
  CHECK(spans[4]["parent"] == 1);
  CHECK(spans[5]["critical"] == true);
  CHECK(spans[5]["start"] == 1);
  CHECK(spans[5]["end"] == 4);
}

TEST_CASE("a value that only some batches make wrong is found when it comes up") {
  const std::string route = "batch(q) { sleep((count - 2) * 1 s) }";
  CHECK(replay("limit = 9", "0, 0, 0", route)["w.response.mean"] == 1);
  CHECK(contains(run_model(one_device("batcher { limit = 9 }", "arrivals = at([0])", route)).err, "can be negative"));
}

}  // namespace
}  // namespace headway::test::batch_test
