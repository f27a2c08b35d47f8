#include <fmt/core.h>

#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::components_test {
namespace {

constexpr const char* node = R"(
type node : component {
  param work = 10 ms
  param threads = 1
  let twice = 2 * work
  device workers : pool { tokens = threads }
  device cpu : delay { service = work }
  topology { visit = hold(workers) { cpu -> body }; again = sleep(twice) }
}
)";

/// The times of one request, which meets nobody.
EngineResult once(const std::string& declarations, const std::string& route) {
  const Result result =
      run_model(node + declarations + "\nworkload w { arrivals = at([0]) }\ntopology { w -> " + route + " }\n");
  INFO(result.err);
  REQUIRE(result.status == 0);
  return result.sim;
}

double time_of(const std::string& declarations, const std::string& route) {
  return once(declarations, route)["w.response.mean"];
}

TEST_CASE("a component runs its path, with the visit's block as its body", "[components]") {
  const EngineResult result = once("device a : node\ndevice b : node { work = 3 ms }", "a { b -> b { sleep(1 ms) } }");
  CHECK(result["w.response.mean"] == near(0.017));
  CHECK(result["a.response.mean"] == near(0.017));
  CHECK(result["b.response.mean"] == near(0.0035));
  CHECK(result["b.cpu.response.mean"] == near(0.003));
}

TEST_CASE("a visit's arguments reach a component's parts, lets and request", "[components]") {
  CHECK(time_of("device a : node", "a(work = 1 ms) { a.again } -> a.again") == near(0.023));
  CHECK(time_of("device a : node { work = size / 1 MB/s }", "a(size = 4 kB)") == near(0.004));
  const std::string outer =
      "device o : component { param t = 1 ms; device in : node { work = 2 * t }\n"
      "topology { visit = in { body } } }";
  CHECK(time_of(outer, "o(t = 5 ms) { sleep(1 ms) } -> o") == near(0.013));
}

TEST_CASE("a derived component adds and replaces devices and paths", "[components]") {
  const std::string types =
      "type slow : node { device cpu : delay { service = 3 * work } }\n"
      "type logged : slow { device log : delay { service = 1 ms }; topology { again = log } }\n";
  CHECK(time_of(types + "device a : logged { work = 2 ms }", "a -> a.again") == near(0.007));
}

TEST_CASE("each member has its own parts, at any depth", "[components]") {
  const std::string rack =
      "device rack[2] : component { device host[3] : node\n"
      "topology { visit = any(host, by = round_robin) { body } } }";
  const EngineResult result = once(rack, "repeat(4) { rack[1] } -> rack[0] { rack.host.cpu } -> rack[0].host[2].cpu");
  const auto visits = [&](const std::string& name) { return result[name + ".throughput"] * result["w.response.mean"]; };
  CHECK(visits("rack[1].host[0].cpu") == near(2));
  CHECK(visits("rack[1].host[2]") == near(1));
  CHECK(visits("rack[0].host[0].cpu") == near(2));
  CHECK(visits("rack[0].host[1].cpu") == near(0));
  CHECK(visits("rack[0].host[2].cpu") == near(1));
  CHECK(visits("rack.host.cpu") == near(7));
  CHECK(time_of(rack, "all(rack) { all(rack.host) as i { rack.host[i].cpu } }") == near(0.02));
}

TEST_CASE("a block names the parts of the member that a path has picked", "[components]") {
  const std::string model =
      "import \"std/services\"\ndevice a[4] : node\n"
      "topology { twice(part) = part -> part; via(to) = call(to, by = random) { body } }";
  const EngineResult result = once(model, "via(a) { twice(a.cpu) }");
  for (int member = 0; member < 4; ++member) {
    CHECK(result[fmt::format("a[{}].cpu.throughput", member)] ==
          near(3 * result[fmt::format("a[{}].throughput", member)]));
  }
}

TEST_CASE("members that are picked at random are M/M/1 queues in both engines", "[components]") {
  const Result result = run_model(
      "device q[3] : component { device cpu : queue { service = exponential(10 ms) }; topology { visit = cpu } }\n"
      "workload w { arrivals = poisson(150/s) }\ntopology { w -> sleep(1 s) -> any(q) }");
  for (const auto& [name, value] : std::map<std::string, double>{{"q.response.mean", 0.02},
                                                                 {"q[1].response.p99", std::log(100) / 50},
                                                                 {"q[2].population", 1},
                                                                 {"q.w.throughput", 150},
                                                                 {"q[0].cpu.utilization", 0.5}}) {
    check_exact(result.analytic, name, value, 1e-6);
    check_covers(result.sim, name, value);
  }
}

TEST_CASE("who fails inside a component or a path counts in its failed, and not in its response", "[components]") {
  const Result result = run_model(
      "device q : component { device cpu : queue { capacity = 1, service = exponential(10 ms) }\n"
      "topology { visit = cpu } }\nworkload w { arrivals = poisson(25/s) }\n"
      "topology { w -> work -> sleep(1 s); work = q -> sleep(5 ms) }\nmetric lost = work.failed");
  for (const auto& [name, value] : std::map<std::string, double>{
           {"q.failed", 0.2}, {"work.failed", 0.2}, {"work.throughput", 20}, {"work.response.mean", 0.015}}) {
    CHECK(result.analytic[name] == near(value));
    check_covers(result.sim, name, value);
  }
}

TEST_CASE("balancers count all who are inside a component", "[components]") {
  const EngineResult result = simulate(
      std::string(node) + "device a[2] : node { threads = 9, work = 0 }\nworkload slow { arrivals = at([0]) }\n" +
      "workload w { arrivals = at([1 s, 2 s, 3 s]) }\n" +
      "topology { slow -> a[0] { sleep(10 s) }; w -> any(a, by = fewest) { sleep(1 ms) } }");
  CHECK(result["a[0].w.throughput"] == 0);
  CHECK(result["a[1].w.throughput"] == near(0.3));
}

TEST_CASE("each member of a component has its own cache", "[components]") {
  const std::string model =
      "device a[2] : component { device own : cache { capacity = 10 }\n"
      "topology { visit = lookup(own) { miss: sleep(1 ms) } } }\n"
      "workload w { arrivals = poisson(100/s), key = integer(1, 40) }\ntopology { w -> any(a) }";
  const Result result = run_model(model);
  check_covers(result.sim, "a[1].own.hit_ratio", 0.25);
  CHECK(result.analytic["a.own.hit_ratio"] == near(0.25, 1e-6));
  const Result halves = run_model(replaced(model, "any(a)", "a[mod(key, 2)]"));
  check_covers(halves.sim, "a.own.hit_ratio", 0.5);
  CHECK(contains(halves.analytic.reason, "its members get different keys"));
}

TEST_CASE("a path takes values, devices, groups, paths and steps", "[components]") {
  const std::string model = R"(
device d : delay { service = 1 ms }
device g[2] : delay { service = 2 ms }
param d = 100 ms
topology {
  both(d, pause = 2 * d) = sleep(d + pause)
  either(x) = x -> sleep(x)
  one_of(group) = any(group, by = fewest) { body } -> all(group) as i { group[i] }
  twice(what) = what -> what
  plain = d -> body
})";
  CHECK(time_of(model, "both(1 ms) -> both(pause = 0, d = 4 ms)") == near(0.007));
  CHECK(time_of(model, "either(d)") == near(0.101));
  CHECK(time_of(model, "one_of(g) { d } -> one_of(d) -> one_of(g[1])") == near(0.011));
  CHECK(time_of(model, "twice(twice(plain)) -> twice(skip) -> twice(sleep(5 ms))") == near(0.014));
  CHECK(time_of(model, "plain { plain { g[0] } }") == near(0.004));
}

TEST_CASE("a random argument is drawn at each use, and a variable once", "[components]") {
  const auto quickest_share = [](const std::string& workload, const std::string& route) {
    return simulate("let coin = mix([50%, 50%], [0, 1 s])\ntopology { twice(t) = sleep(t) -> sleep(t); w -> " + route +
                    " }\nworkload w { arrivals = poisson(1/s)" + workload + " }\nmetric quick = w.response.within(0)");
  };
  check_covers(quickest_share("", "twice(coin)"), "quick", 0.25);
  check_covers(quickest_share("", "with(once = coin) { twice(once) }"), "quick", 0.5);
  check_covers(quickest_share(", let once = coin", "twice(once)"), "quick", 0.5);
}

TEST_CASE("a path with parameters can lead back to itself", "[components]") {
  const Result result = run_model(
      "topology { loop(p) = body -> choose { p: loop(p) { body }, else: skip }\n"
      "w -> loop(75%) { sleep(1 ms) } }\nworkload w { arrivals = poisson(1/s) }");
  check_exact(result.analytic, "w.response.mean", 0.004);
  check_covers(result.sim, "w.response.mean", 0.004);
}

TEST_CASE("paths that lead to each other count once each", "[components]") {
  const Result result = run_model(
      "topology { a = sleep(1 ms) -> b; b = sleep(2 ms) -> choose { 50%: a, else: skip }; w -> a -> sleep(1 s) }\n"
      "workload w { arrivals = poisson(10/s) }\nmetric m = a.response.mean + b.response.mean");
  for (const auto& [name, value] :
       std::map<std::string, double>{{"a.response.mean", 0.006}, {"b.response.mean", 0.005}, {"b.throughput", 10}}) {
    check_exact(result.analytic, name, value);
    check_covers(result.sim, name, value);
  }
}

TEST_CASE("request variables go wherever the request does, and with changes them", "[components]") {
  const std::string model = "device q : delay { service = items * 1 ms }\ntopology { p = q }\n";
  const auto time = [&](const std::string& workload, const std::string& route) {
    return simulate(model + "workload w { arrivals = at([0])" + workload + " }\ntopology { w -> " + route +
                    " }")["w.response.mean"];
  };
  CHECK(time(", let items = 2 * pairs, let pairs = 3", "p -> with(items = items + 1) { p } -> q(items = 1) -> p") ==
        near(0.020));
  CHECK(time("", "with(items = 2) { p -> with(items = 3 * items) { p -> sleep(items * 1 ms) } -> p }") == near(0.016));
}

TEST_CASE("the library's names and the model's do not capture each other", "[components]") {
  const std::string model =
      "import \"std/services\"\nparam limit = 0\ndevice cpu : delay { service = 1 s }\n"
      "device body : delay { service = 2 s }\ndevice s : service { work = 0 }\n"
      "workload w { arrivals = at([0]), let work = 4 s }\n"
      "topology { w -> call(s, 1 min) { cpu -> body -> sleep(work) } }";
  CHECK(simulate(model)["w.response.mean"] == near(7));
}

TEST_CASE("deeply nested paths are shared, also with arguments, bodies and failures", "[components]") {
  std::string model = std::string(node) + "device a[2] : node { work = 1 ms, threads = 999 }\n" +
                      "workload w { arrivals = poisson(1/s) }\ntopology { p0(to, t) = any(to) { sleep(t) -> body }\n";
  for (int level = 1; level <= 20; ++level) {
    model += fmt::format(
        "p{0}(to, t) = choose {{ 50%: p{1}(to, t) {{ body }} -> sleep(1 ms), "
        "else: with(size = 1 kB) {{ p{1}(to, t) {{ body }} }} -> sleep(3 ms) }}\n",
        level, level - 1);
  }
  const Result result = run_model(model + "w -> p20(a, 2 ms) { sleep(4 ms) } }");
  check_covers(result.sim, "w.response.mean", 0.047);
  check_covers(result.sim, "a.response.mean", 0.007);
  CHECK(contains(result.analytic.reason, "nest too deeply"));
  CHECK(simulate(model + "w -> timeout(26 ms, cancel = true) { p20(a, 6 ms) } }")["w.failed"] == 1);
}

TEST_CASE("a fork runs so many copies, also a random number or none", "[components]") {
  const auto model = [](const std::string& options) {
    return "workload w { arrivals = poisson(1/s) }\ntopology { w -> fork(" + options +
           ") { sleep(exponential(1 s)) } }";
  };
  const Result fixed = run_model(model("copies = 3"));
  check_covers(fixed.sim, "w.response.mean", 11.0 / 6);
  CHECK(fixed.analytic["w.response.mean"] == near(11.0 / 6, 0.01));
  const Result drawn = run_model(model("copies = integer(0, 3)"));
  check_covers(drawn.sim, "w.response.mean", (1 + 1.5 + (11.0 / 6)) / 4);
  CHECK(contains(drawn.analytic.reason, "random number of copies"));
  check_covers(simulate(model("copies = integer(1, 3), wait = 2")), "w.response.mean", (1 + 1.5 + (5.0 / 6)) / 3);
}

TEST_CASE("requests that arrive at once are M[X]/G/1", "[components]") {
  // A geometric number with a mean of 4 has 6 companions on average, so the wait is (0.5 + 6) / (2 * 0.5) s.
  const std::string model = one_queue("service = 1 s", "arrivals = poisson(0.125/s), at_once = geometric(4)");
  const Result result = run_model(model, "--precision 2%");
  check_exact(result.analytic, "q.wait.mean", 6.5, 1e-6);
  check_covers(result.sim, "q.wait.mean", 6.5);
  check_covers(result.sim, "w.throughput", 0.5);
  check_agrees(run_model(replaced(model, "w -> q", "w -> sleep(exponential(1 s)) -> q"), "--precision 2%"),
               "q.wait.mean", 0.15);
  CHECK(simulate(replaced(model, "0.125/s", "0.3/s")).status == "unstable");
  const EngineResult listed = simulate(one_queue("service = 1 s", "arrivals = at([0, 0, 10 s]), at_once = 2"));
  CHECK(listed["w.completed"] == 6);
  CHECK(listed["w.response.mean"] == near(13.0 / 6));
}

TEST_CASE("the microservices example obeys the utilization law", "[components]") {
  const EngineResult result = run_file(source_path("examples/microservices.perf"), "--duration 100s").sim;
  check_covers(result, "frontend.cpu.utilization", 300 * 0.008 / 6);
  check_covers(result, "recommend.cpu.utilization", 300 * 0.75 * 0.010 / 3);
  check_covers(result, "currency.cpu.utilization", 300 * ((0.25 * 5) + 0.55 + (0.2 * 3)) * 0.0015 / 3);
}

}  // namespace
}  // namespace headway::test::components_test
