// The shares of the critical path, the waterfalls, and the experiments of --explain.
#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::explain_test {
namespace {

/// Naming a share is enough for a traced run.
EngineResult traced(const std::string& model, const std::string& flags = "--requests 100000 --replications 16") {
  return simulate(model + "\nexpect a.w.time_share >= 0\n", flags);
}

Json explained(const std::string& model, const std::string& flags) {
  const Asked asked = ask(model, "--explain --engine sim " + flags);
  INFO(asked.err);
  REQUIRE(asked.status == 0);
  return asked.json["runs"][0]["sim"];
}

std::string two_delays(const std::string& a, const std::string& b, const std::string& route,
                       const std::string& arrivals = "poisson(10/s)") {
  return "device a : delay { service = " + a + " }\ndevice b : delay { service = " + b +
         " }\nworkload w { arrivals = " + arrivals + " }\ntopology { w -> " + route + " }\n";
}

/// One request, at delays of 10 ms and 30 ms.
Json alone(const std::string& route) { return explained(two_delays("10 ms", "30 ms", route, "at([0 s])"), ""); }

double share(const Json& sim, const std::string& name) {
  const Json& pauses = sim["explanation"]["workloads"]["w"];
  return pauses.contains(name) ? pauses[name]["time_share"]["value"] : sim["metrics"][name + ".w.time_share"]["value"];
}

/// Each span in milliseconds, with a star if it is critical.
Words drawn(const Json& sim) {
  const Json& spans = sim["explanation"]["workloads"]["w"]["slow"]["spans"];
  const auto ms = [](const Json& time) { return std::to_string(std::lround(1000 * time.get<double>())); };
  Words lines;
  for (const Json& span : spans) {
    std::string line;
    for (const Json* inner = &span; inner->contains("parent"); inner = &spans[inner->at("parent").get<size_t>()])
      line += " ";
    line += span.value("name", span["kind"].get<std::string>()) + " " + ms(span["start"]) + "-" + ms(span["end"]);
    if (span["waited"] > 0) line += " waited " + ms(span["waited"]);
    if (span["ending"] != "completed") line += " " + span["ending"].get<std::string>();
    lines.push_back(line + (span["critical"] == true ? "*" : ""));
  }
  return lines;
}

void check_change(const Json& sim, const std::string& device, const std::string& metric, double expected,
                  double precision) {
  INFO(device << " " << metric);
  const Json& all = sim["explanation"]["workloads"]["w"]["experiments"];
  const auto found = std::ranges::find_if(all, [&](const Json& each) { return each["device"] == device; });
  REQUIRE(found != all.end());
  const Json& change = found->at(metric)["change"];
  REQUIRE(change.contains("low"));
  const double half_width = (change["high"].get<double>() - change["low"].get<double>()) / 2;
  CHECK(change["value"].get<double>() == Approx(expected).margin(2.5 * half_width));
  CHECK(half_width < precision * std::abs(expected));
}

TEST_CASE("the shares of two queues in a row are those of independent exponential times", "[explain]") {
  const EngineResult sim = traced(
      "device a : queue { service = exponential(10 ms) }\ndevice b : queue { service = exponential(8 ms) }\n"
      "workload w { arrivals = poisson(50/s) }\ntopology { w -> a -> b }\n",
      "--precision 2%");
  constexpr double a = 100 - 50;
  constexpr double b = 125 - 50;
  check_covers(sim, "a.w.time_share", b / (a + b));
  double t = 0;
  while ((b * std::exp(-a * t)) - (a * std::exp(-b * t)) > 0.01 * (b - a)) t += 1e-6;
  // The mean of the time with the first rate, where the sum of both is above t.
  const auto in_tail = [t](double own, double other) {
    const double d = other - own;
    return (own * std::exp(-other * t) * ((std::exp(d * t) * ((t / d) - (1 / d / d))) + (1 / d / d))) +
           ((t + (1 / own)) * std::exp(-own * t));
  };
  check_covers(sim, "a.w.tail_share", in_tail(a, b) / (in_tail(a, b) + in_tail(b, a)));
  CHECK(sim["a.w.tail_share"] + sim["b.w.tail_share"] == near(1));
}

TEST_CASE("the critical path follows the branch that a request waited for", "[explain]") {
  const auto model = [](const std::string& route) {
    return two_delays("exponential(10 ms)", "exponential(20 ms)", route);
  };
  constexpr double a = 100;
  constexpr double b = 50;
  check_covers(traced(model("fork { a, b }")), "a.w.time_share",
               ((1 / a) - (a / (a + b) / (a + b))) / ((1 / a) + (1 / b) - (1 / (a + b))));
  for (const std::string cancel : {"false", "true"}) {
    check_covers(traced(model("fork(wait = 1, cancel = " + cancel + ") { a, b }")), "a.w.time_share", a / (a + b));
    const double late = std::exp(-1);
    check_covers(traced(model("timeout(10 ms, cancel = " + cancel + ") { a } else { b }")), "a.w.time_share",
                 (1 - late) / a / (((1 - late) / a) + (late / b)));
  }
  CHECK(traced(model("async { b } -> a"))["b.w.time_share"] == 0);
}

TEST_CASE("a pool is charged its wait alone", "[explain]") {
  const EngineResult sim = traced(
      "device a : pool { tokens = 1 }\ndevice b : delay { service = exponential(10 ms) }\n"
      "workload w { arrivals = poisson(60/s) }\ntopology { w -> hold(a) { b } }\n",
      "--precision 2%");
  check_covers(sim, "a.w.time_share", 0.6);
  const Json second = explained(
      "device a : pool { tokens = 1 }\ndevice b[2] : queue { service = 10 ms }\n"
      "workload w { arrivals = at([0 s, 4 ms]) }\ntopology { w -> b[1] -> hold(a) { sleep(30 ms) } }\n",
      "");
  CHECK(drawn(second) == Words{"request 0-66*", " b[1] 0-16 waited 6*", " a 16-66 waited 20*", "  sleep 36-66*"});
}

TEST_CASE("attempts, backoffs and copies are charged for as long as they were waited for", "[explain]") {
  const Json retried = alone("timeout(25 ms, retries = 1, backoff = 5 ms) { a -> b } else { sleep(45 ms) }");
  for (const auto& [name, expected] : {std::pair("a", 0.2), {"b", 0.3}, {"backoff", 0.05}, {"sleep", 0.45}})
    CHECK(share(retried, name) == near(expected));
  CHECK(drawn(retried) == Words{"request 0-100*", " attempt 0-25 timed_out*", "  a 0-10*", "  b 10-25 abandoned*",
                                " backoff 25-30*", " attempt 30-55 timed_out*", "  a 30-40*", "  b 40-55 abandoned*",
                                " sleep 55-100*"});
  CHECK(drawn(alone("p\np = timeout(5 ms, retries = 1) { a } else { b }")) ==
        Words{"request 0-40*", " p 0-40*", "  attempt 0-5 timed_out*", "   a 0-5 abandoned*", "  backoff 5-5*",
              "  attempt 5-10 timed_out*", "   a 5-10 abandoned*", "  b 10-40*"});
  // At a deadline it has waited for all that still run.
  const Json cut = alone("timeout(20 ms) { fork { a, b, sleep(1 s) } } else { skip }");
  for (const auto& [name, expected] : {std::pair("a", 0.0), {"b", 0.5}, {"sleep", 0.5}})
    CHECK(share(cut, name) == near(expected));
  CHECK(drawn(alone("async { b } -> fork(wait = 1, cancel = true) { b, a }")) ==
        Words{"request 0-10*", " async 0-10 abandoned", "  b 0-10 abandoned", " arm 0-10 cancelled",
              "  b 0-10 cancelled", " arm 0-10*", "  a 0-10*"});
  // Only a second copy at `a` overtakes a first at `b`, which until then has been waited for for 5 ms.
  const EngineResult hedged = traced(two_delays("10 ms", "30 ms", "hedge(5 ms) { choose { 50%: a, else: b } }"));
  check_covers(hedged, "a.w.time_share", (0.75 * 10) / ((0.5 * 10) + (0.25 * 15) + (0.25 * 30)));
}

TEST_CASE("a component has the sum of its parts, and a path the time inside it", "[explain]") {
  const std::string model = R"(
    type worker : component {
      device threads : pool { tokens = 1 }
      device cpu : queue { service = 10 ms }
      topology { visit = hold(threads) { cpu -> body } }
    }
    device front : worker
    device db : delay { service = 30 ms }
    workload w { arrivals = at([0 s, 20 ms]) }
    topology {
      w -> pause -> front { query }
      pause = sleep(10 ms)
      query = db
    }
  )";
  for (const std::string question : {"", "expect query.w.time_share > 0"}) {
    const Json sim = explained(model + question, "");
    for (const auto& [name, time] :
         {std::pair("front.threads", 20), {"front.cpu", 20}, {"front", 40}, {"db", 60}, {"query", 60}, {"pause", 20}})
      CHECK(share(sim, name) == near(time / 120.0));
    CHECK(sim["metrics"]["query.response.mean"]["value"] == near(0.03));
    CHECK(drawn(sim) == Words{"request 0-70*", " pause 0-10*", "  sleep 0-10*", " front 10-70*",
                              "  front.threads 10-70 waited 20*", "   front.cpu 30-40*", "   query 40-70*",
                              "    db 40-70*"});
    check_change(sim, "db", "response.mean", -0.0075, 1e-6);
  }
}

TEST_CASE("a request of any length is traced, and failed ones are left out", "[explain]") {
  const Json many = alone("repeat(5000) { a -> b }");
  CHECK(share(many, "a") == near(0.25));
  const Json& waterfall = many["explanation"]["workloads"]["w"]["slow"];
  CHECK(waterfall["spans"].size() < 1000);
  CHECK(waterfall["spans"].size() + waterfall["left_out"].get<size_t>() == 10'001);
  const Json lossy = explained(
      "device a : delay { service = 10 ms }\ndevice b : queue { service = 30 ms, capacity = 1 }\n"
      "workload w { arrivals = at([0 s, 1 ms]) }\ntopology { w -> a -> b }\n",
      "");
  CHECK(share(lossy, "a") == near(0.25));
  CHECK(contains(lossy["explanation"]["notes"][0], "50% of its requests"));
}

// A lone user never waits for another, so a device that is 20% faster takes five sixths of the time.
TEST_CASE("every kind of storage has its share and can be made faster", "[explain]") {
  const std::string kind = GENERATE("tandem { disks = 2, seek = exponential(4 ms), transfer = 2 ms }", "hdd_7200",
                                    "array { disks = 4, level = raid5, stripe = 4 KiB, member = hdd_7200 }",
                                    "drum { sectors = 4, rotation = 20 ms }", "unix_server_1996 { hit_ratio = 50% }",
                                    "unix_server_1996 { hit_ratio = 50%, mode = explicit }");
  INFO(kind);
  const Json sim = explained(
      "import \"std/disks\"\nimport \"std/unix\"\ndevice a : " + kind +
          "\ndevice c : cache { hit_ratio = 50% }\n"
          "workload w { users = 1, think = exponential(10 s), size = 8 KiB, op = mix([70%, 30%], [read, write]) }\n"
          "topology { w -> sleep(5 ms) -> lookup(c) { miss: a } }\n",
      "--requests 16000 --replications 16");
  const double mean = sim["metrics"]["w.response.mean"]["value"];
  CHECK(share(sim, "a") == near(1 - (0.005 / mean), 1e-6));
  CHECK(share(sim, "c") == 0);
  check_change(sim, "a", "response.mean", -(mean - 0.005) / 6, 0.1);
}

TEST_CASE("the shares of an overloaded shop of many services add up to the whole", "[explain]") {
  const Scratch scratch;
  const Json sim = explained(replaced(read_file(source_path("examples/microservices.perf")), "expect ", "# "),
                             "--set rate=450/s --requests 1280 --replications 1 --scenario base");
  for (const std::string quantity : {"time_share", "tail_share"}) {
    const Json& pauses = sim["explanation"]["workloads"]["users"];
    double sum = pauses["backoff"][quantity]["value"];
    for (const char* name : {"frontend", "catalog", "currency", "cart", "recommend", "ads", "shipping", "checkout",
                             "payment", "redis", "postgres", "psp", "net"})
      sum += sim["metrics"][name + (".users." + quantity)]["value"].get<double>();
    CHECK(sum == near(1));
  }
}

TEST_CASE("experiments find what a faster queue and a larger pool gain", "[explain]") {
  const Json queue = explained(one_queue("service = exponential(10 ms)", "arrivals = poisson(50/s)"),
                               "--requests 1000000 --replications 16");
  const double gain = (1.0 / (120 - 50)) - (1.0 / (100 - 50));
  check_change(queue, "q", "response.mean", gain, 0.02);
  check_change(queue, "q", "response.p99", gain * std::log(100), 0.08);
  const Json pool = explained(
      "device a : pool { tokens = 1 }\ndevice b : delay { service = exponential(10 ms) }\n"
      "workload w { arrivals = poisson(50/s) }\ntopology { w -> hold(a) { b } }\n",
      "--precision 5%");
  check_change(pool, "a", "response.mean", (0.01 / (1 - (0.25 * 0.25))) - 0.02, 0.02);
  CHECK(pool["explanation"]["workloads"]["w"]["experiments"][0]["text"] == "with 2 tokens for 1");
}

TEST_CASE("explaining changes no other figure, whatever the threads", "[explain]") {
  const std::string model =
      one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(50/s)", "p\np = q");
  const std::string flags = "--requests 20000 --replications 4 --threads ";
  Json sim = explained(model, flags + "1");
  CHECK(sim == explained(model, flags + "3"));
  sim.erase("explanation");
  for (const char* name : {"q.w.time_share", "q.w.tail_share"}) CHECK(sim["metrics"].erase(name) == 1);
  CHECK(sim["metrics"].contains("p.response.p99"));
  for (auto metric = sim["metrics"].begin(); metric != sim["metrics"].end();)
    metric = metric.key().starts_with("p.") ? sim["metrics"].erase(metric) : std::next(metric);
  CHECK(sim == ask(model, "--engine sim " + flags + "1").json["runs"][0]["sim"]);
}

TEST_CASE("shares serve in questions, and theory says that it has none", "[explain]") {
  const std::string model = "param slow = 30 ms\n" + two_delays("10 ms", "slow", "a -> b") +
                            "expect b.w.time_share > 70%\nsweep slow in [10 ms, 90 ms]\n"
                            "find min slow in 10 ms .. 90 ms step 10 ms where b.w.tail_share > 78%\n";
  const Asked asked = ask(model, "--requests 20000 --replications 4");
  CHECK(asked.verdict() == "holds");
  CHECK(asked.json["runs"][2]["sim"]["metrics"]["b.w.time_share"]["value"] == near(0.9));
  CHECK(asked.found() == near(0.04));
  const Asked theory = ask(model);
  CHECK(theory.verdict() == "undecided");
  CHECK(theory.json["expects"][0]["reason"] == "the analytic engine has no value for b.w.time_share");
  CHECK(contains(ask(model, "--explain --engine analytic").err, "--explain needs the simulator"));
}

}  // namespace
}  // namespace headway::test::explain_test
