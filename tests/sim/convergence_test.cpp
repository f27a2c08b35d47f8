// Models that look steady long before they are, and models that only look overloaded.
#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::convergence_test {
namespace {

double erlang_c(int servers, double load) {
  double blocked = 1;
  for (int i = 1; i <= servers; ++i) blocked = load * blocked / (i + (load * blocked));
  return blocked / (1 - (load / servers * (1 - blocked)));
}

std::string at_rate(const std::string& rate, const std::string& route, const std::string& more = "") {
  return more + "\n" + one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(" + rate + ")", route);
}

TEST_CASE("many servers are simulated for as long as their queue swings") {
  const auto [device, route] =
      GENERATE(table<std::string, std::string>({{"queue { servers = 1020, service = exponential(3 min) }", "q"},
                                                {"pool { tokens = 1020 }", "hold(q) { sleep(exponential(3 min)) }"}}));
  const EngineResult result = simulate(one_device(device, "arrivals = poisson(20000/h)", route), "--precision 10%");
  CHECK(result.converged);
  check_covers(result, "q.wait.mean", erlang_c(1020, 1000) * 180 / 20);
  CHECK(*result.at("q.wait.mean").low > 0);
}

TEST_CASE("users with constant times do not start in step") {
  // The machine-repair model's mean does not depend on the shape of the time away.
  const double exact =
      solve(one_queue("service = exponential(5 ms)", "users = 2000, think = exponential(60 s)"))["q.response.mean"];
  const auto [think, route] = GENERATE(table<std::string, std::string>({{"60 s", "q"}, {"20 s", "q -> sleep(40 s)"}}));
  const std::string model =
      one_device("queue { service = exponential(5 ms) }", "users = 2000, think = " + think, route);
  check_covers(simulate(model), "q.response.mean", exact);
  const EngineResult from_empty = simulate(model, "--requests 50000");
  CHECK(contains(from_empty.notes, "stay in step"));
  CHECK_FALSE(from_empty.at("q.response.mean").low);
}

TEST_CASE("work that comes long after its cause is waited for") {
  const EngineResult later = simulate(
      at_rate("20/s", "timeout(1 min) { q } -> choose { 1%: async { sleep(2 h) -> repeat(50) { q } }, else: skip }"),
      "--precision 10%");
  CHECK(later.warm_up > 7200);
  check_covers(later, "q.utilization", 0.3);

  // One attempt in e^4 is late, and its retry comes an hour later.
  const double late = std::exp(-4);
  const EngineResult retried = simulate(one_device("delay { service = exponential(1 s) }", "arrivals = poisson(20/s)",
                                                   "timeout(4 s, retries = 1, backoff = 1 h) { q }"),
                                        "--precision 10%");
  check_covers(retried, "w.response.mean", ((1 - (5 * late)) / (1 - late)) + (3604 * late / (1 + late)));
}

TEST_CASE("an overloaded queue is given the time to fill its places") {
  // M/M/1/K at a load of 1.02 is short of full by a geometric number with a mean of 50.
  const EngineResult result = simulate(
      one_queue("service = exponential(1 ms), capacity = 2000", "arrivals = poisson(1020/s)"), "--precision 10%");
  check_covers(result, "q.population", 1950);
}

TEST_CASE("an interval allows for events too rare to have been seen") {
  // A stall in ten million visits doubles the mean.
  const std::string model =
      one_device("delay { service = mix([9999999, 1], [1 ms, 10000 s]) }", "arrivals = poisson(100/s)");
  CHECK(*simulate(model, "--requests 100000 --replications 8").at("w.response.mean").high >= 0.002 * 0.999);
}

TEST_CASE("a heavy tail anywhere leaves means without intervals") {
  const auto route = GENERATE(as<std::string>(), "sleep(pareto(10 ms, shape = 1.1))",
                              "repeat(ceil(pareto(2, shape = 1.5))) { sleep(1 ms) }",
                              "timeout(1 ms, retries = 1, backoff = pareto(1 s, shape = 1.2)) { q }",
                              "hold(p) { sleep(pareto(10 ms, shape = 3)) }");
  const std::string pool = contains(route, "hold") ? "device p : pool { tokens = 1 }" : "";
  const EngineResult result = simulate(at_rate("5/s", "q -> " + route, pool), "--requests 1e5 --replications 8");
  CHECK_FALSE(result.at("w.response.mean").low);
  CHECK(contains(result.notes, "heavy a tail"));
}

TEST_CASE("a timeout that cancels cuts a heavy tail off") {
  const EngineResult result = simulate(one_device("delay { service = pareto(10 ms, shape = 1.1) }",
                                                  "arrivals = poisson(5/s)", "timeout(1 s, cancel = true) { q }"),
                                       "--precision 5%");
  CHECK(result.converged);
}

TEST_CASE("the interval of rare drops allows for their clumps") {
  const double truth = 0.1 * std::pow(0.9, 90) / (1 - std::pow(0.9, 91));
  int covered = 0;
  for (int seed = 1; seed <= 12; ++seed) {
    const Metric failed = simulate(one_queue("service = exponential(1 ms), capacity = 90", "arrivals = poisson(900/s)"),
                                   "--precision 10% --seed " + std::to_string(seed))
                              .at("w.failed");
    covered += *failed.low <= truth && truth <= *failed.high ? 1 : 0;
  }
  CHECK(covered >= 11);
}

TEST_CASE("a run that cannot cover a period claims nothing") {
  const EngineResult result =
      simulate(one_queue("service = exponential(1 us)", "arrivals = poisson(cycle([1e5/s, 9e5/s], [1 day, 1 day]))"));
  CHECK_FALSE(result.converged);
  CHECK_FALSE(result.at("q.utilization").low);
  CHECK(contains(result.notes, "to go round"));
}

TEST_CASE("a stable queue with a heavy tail is not called unstable") {
  CHECK(simulate(one_queue("service = pareto(1 s, shape = 1.2)", "arrivals = poisson(0.5/s)"), "--precision 50%")
            .status == "ok");
}

TEST_CASE("a slight overload is found from the offered load") {
  const auto model = GENERATE(
      at_rate("100.1/s", "timeout(1 h, retries = 1) { q }"), at_rate("100.1/s", "hedge(after = 1 h) { q }"),
      at_rate("100.1/s", "timeout(1 s) { sleep(exponential(1 s)) } else { skip } -> q"),
      at_rate("200.2/s", "choose { 1%: q, else: skip } -> any(g, by = fewest)",
              "device g[2] : queue { service = 10 ms }"),
      at_rate("10.01/s", "hold(p) { timeout(1 s) { sleep(exponential(10 ms)) } } -> async { q(service = 100 ms) }",
              "device p : pool { tokens = 9 }"),
      at_rate("10.01/s", "hold(p) { any(g, by = two_choices) -> q }",
              "device g[2] : delay { service = 90 ms }\ndevice p : pool { tokens = 1 }"),
      one_queue("service = exponential(10 ms), capacity = 3, when_full = block", "arrivals = poisson(100.1/s)"));
  const Result result = run_model(model);
  INFO(model << result.err);
  CHECK(result.status == 3);
  CHECK(result.sim.status == "unstable");
  CHECK(contains(result.sim.reason, "is overloaded"));
}

TEST_CASE("failures and cancelling can take an overload away") {
  // The timeout lets 1 - 1/e through, and a queue whose visits are cancelled cannot grow.
  const EngineResult thinned =
      simulate(at_rate("120/s", "timeout(1 s) { sleep(exponential(1 s)) } -> q"), "--precision 10%");
  check_covers(thinned, "q.utilization", 1.2 * (1 - std::exp(-1)));
  const EngineResult cancelled = simulate(at_rate("200/s", "timeout(1 s, cancel = true) { q }"), "--precision 10%");
  check_covers(cancelled, "w.failed", 0.5);
}

TEST_CASE("a storm that would never clear is reported, with the load from which it does") {
  const auto [rate, route, limit] = GENERATE(table<std::string, std::string, std::string>({
      {"45/s", "timeout(300 ms, retries = 3) { q }", "25/s"},
      {"20/s", "timeout(300 ms, retries = 3) { q }", ""},
      {"45/s", "timeout(300 ms, retries = 3, cancel = true) { q }", ""},
      {"20/s", "timeout(5 s, retries = 1) { timeout(500 ms, retries = 2) { q } }", "16.7/s"},
      {"60/s", "hedge(after = 1 s) { q }", "50/s"},
      {"60/s", "timeout(1 s) { q } else { q }", "50/s"},
      // An attempt is late only if it comes to q, so a request makes 1/2 + 1/4 visits.
      {"150/s", "timeout(1 s, retries = 1) { choose { 50%: q, else: skip } }", "133/s"},
  }));
  const std::string notes = simulate(at_rate(rate, route), "--duration 1s").notes;
  INFO(route << notes);
  CHECK(contains(notes, "metastable") == !limit.empty());
  CHECK(contains(notes, "only below " + limit) == !limit.empty());
}

TEST_CASE("short queues, pools and few users keep a storm from lasting") {
  const auto is_metastable = [](const std::string& model) {
    return contains(simulate(model, "--duration 1s").notes, "metastable");
  };
  const std::string retries = "timeout(500 ms, retries = 3) { q }";
  const auto with_places = [&](const std::string& places) {
    return one_device("queue { service = exponential(10 ms), capacity = " + places + " }", "arrivals = poisson(40/s)",
                      retries);
  };
  CHECK_FALSE(is_metastable(with_places("20")));
  CHECK(is_metastable(with_places("200")));
  // Each token sends an attempt every 500 ms, and each user four in 12 s.
  CHECK_FALSE(is_metastable(at_rate("40/s", "hold(p) { " + retries + " }", "device p : pool { tokens = 40 }")));
  CHECK(is_metastable(at_rate("40/s", "hold(p) { " + retries + " }", "device p : pool { tokens = 60 }")));
  const auto with_users = [&](const std::string& users) {
    return one_device("queue { service = exponential(10 ms) }", "think = exponential(10 s), users = " + users, retries);
  };
  CHECK_FALSE(is_metastable(with_users("290")));
  CHECK(is_metastable(with_users("310")));
}

}  // namespace
}  // namespace headway::test::convergence_test
