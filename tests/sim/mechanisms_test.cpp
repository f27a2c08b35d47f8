// The simulator on models with nothing random, whose every event can be followed on paper.
#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::mechanisms_test {
namespace {

struct Job {
  double arrival;
  double service;
  int priority = 1;
};

std::string model_of(const std::string& device, const std::vector<Job>& jobs) {
  std::ostringstream model;
  model << "device q : queue { " << device << " }\n";
  for (size_t i = 0; i < jobs.size(); ++i) {
    model << "workload j" << i << " { arrivals = at([" << jobs[i].arrival << " s]), priority = " << jobs[i].priority
          << " }\n";
    model << "topology { j" << i << " -> q(service = " << jobs[i].service << " s) }\n";
  }
  return model.str();
}

/// With -1 for a job that is dropped.
void check_finishes(const std::string& device, const std::vector<Job>& jobs, const std::vector<double>& expected) {
  const EngineResult result = simulate(model_of(device, jobs));
  for (size_t i = 0; i < jobs.size(); ++i) {
    const std::string name = "j" + std::to_string(i);
    INFO(device << ", " << name);
    CHECK((result[name + ".failed"] == 1 ? -1 : jobs[i].arrival + result[name + ".response.mean"]) ==
          near(expected[i]));
  }
}

TEST_CASE("each discipline serves in its own order") {
  const std::vector<Job> jobs{{0, 4, 1}, {1, 3, 1}, {2, 1, 2}, {3, 2, 3}};
  check_finishes("discipline = fcfs", jobs, {4, 7, 8, 10});
  check_finishes("discipline = lcfs", jobs, {4, 10, 7, 6});
  check_finishes("discipline = sjf", jobs, {4, 10, 5, 7});
  check_finishes("discipline = priority", jobs, {4, 10, 7, 6});
  check_finishes("discipline = preemptive", jobs, {7, 10, 3, 5});
  check_finishes("discipline = ps", jobs, {10, 10, 17.0 / 3, 29.0 / 3});
  check_finishes("servers = 2", jobs, {4, 4, 5, 6});
  check_finishes("servers = 2, discipline = ps", jobs, {31.0 / 6, 31.0 / 6, 11.0 / 3, 35.0 / 6});
  check_finishes("servers = 2, discipline = preemptive", jobs, {4, 6, 3, 5});
  check_finishes("capacity = 2", jobs, {4, 7, -1, -1});
}

// The newcomers take the servers of the least urgent, which are the last two of priority 1, and give them back at 4 s.
TEST_CASE("among many servers the least urgent request is preempted") {
  check_finishes("servers = 6, discipline = preemptive",
                 {{0, 9, 2}, {0, 8, 1}, {0, 7, 3}, {1, 9, 1}, {1, 5, 2}, {1, 7, 1}, {2, 2, 4}, {3, 1, 2}},
                 {9, 8, 7, 11, 6, 10, 4, 4});
}

TEST_CASE("a crowd of users thinks for as long as a few do") {
  // The first kind come at 6 s, and the second at 2 s and 9 s.
  const EngineResult regular = simulate(R"(device q : queue { service = 1 us }
    workload first { users = 20_000, think = 6 s }
    workload second { users = 20_000, think = 2 s }
    topology { first -> q
               second -> sleep(4 s) -> sleep(1 s) })",
                                        "--duration 10s");
  CHECK(regular["first.completed"] == 20'000);
  CHECK(regular["first.response.max"] == near(0.02));
  CHECK(regular["second.arrived"] == 40'000);
  // Each user is a Markov chain of two states, and is in the second at time t with the chance (1 - exp(-2t)) / 2.
  const EngineResult random = simulate(
      one_device("delay { service = exponential(1 s) }", "users = 100_000, think = exponential(1 s)"), "--duration 3s");
  CHECK(random["w.completed"] == near(100'000 * (1.5 - ((1 - std::exp(-6)) / 4)), 0.01));
  CHECK(random["q.population"] == near(100'000 * (0.5 - ((1 - std::exp(-6)) / 12)), 0.01));
}

TEST_CASE("speed follows the number present") {
  check_finishes("speedup = [1, 2]", {{0, 4}, {1, 3}}, {2.5, 5.5});
  check_finishes("speedup = [1, 3], discipline = ps", {{0, 4}, {1, 6}}, {3, 6});
  check_finishes("speedup = [1, 2], discipline = preemptive", {{0, 4}, {1, 3, 2}}, {5.5, 2.5});
}

TEST_CASE("at equal times a completion comes before an arrival, and otherwise the first is first") {
  check_finishes("capacity = 1", {{0, 2}, {2, 1}}, {2, 3});
  check_finishes("discipline = priority", {{0, 2}, {1, 1}, {2, 1, 5}}, {2, 3, 4});
  check_finishes("discipline = sjf", {{0, 1}, {0, 2}, {0, 2}, {0, 2}}, {1, 3, 5, 7});
  check_finishes("discipline = preemptive", {{0, 2}, {0, 0, 2}, {0, 1}}, {2, 0, 3});
}

TEST_CASE("time averages count the visits that are under way") {
  // From 1 s to 3 s both are present, and share the server or take turns.
  const auto discipline = GENERATE(as<std::string>(), "fcfs", "ps", "lcfs", "preemptive");
  const EngineResult result =
      simulate(model_of("discipline = " + discipline, {{0, 4}, {1, 4, 2}}), "--warmup 0.5s --duration 3s");
  CHECK(result["q.utilization"] == near(1));
  CHECK(result["q.population"] == near(4.5 / 2.5));
  CHECK(result["j1.population"] == near(2 / 2.5));
  CHECK(result["q.j1.utilization"] == near(discipline == "ps" ? 0.4 : (discipline == "preemptive" ? 0.8 : 0)));
  CHECK(result["j0.arrived"] == 0);
}

TEST_CASE("steps of a route do what they say") {
  using Row = std::pair<std::string, double>;
  const auto [route, time] = GENERATE(values<Row>({
      {"d -> skip -> sleep(2 s)", 3},
      {"repeat(3) { repeat(key) { d } } -> repeat(key - 2) { d }", 6},
      {"with(size = size * 5) { d -> with(size = size + 1 kB, key = size / 1 kB) { repeat(key) { d } } } -> d", 36},
      {"d(size = 7 kB) -> d", 8},
      {"if op == write { sleep(1 s) } else if key == 2 { sleep(2 s) } else { sleep(3 s) }", 2},
      {"with(op = write) { if op == write { d } } -> if op == write { d }", 1},
      {"choose { 0%: d, 0%: d -> d, else: sleep(4 s) }", 4},
      {"p -> p, p = d -> d", 4},
  }));
  const Scratch scratch;
  write_file("t.txt", "1 2\n");
  const std::string workload = R"(workload w { arrivals = trace("t.txt", size = column(1) * 1 kB, key = column(2)) })";
  INFO(route);
  CHECK(simulate("device d : delay { service = size / (1 kB/s) }\n" + workload + "\ntopology { w -> " + route +
                 " }")["w.response.mean"] == near(time));
}

TEST_CASE("a dropped user thinks and tries again") {
  // One user is served from 1 to 4, 5 to 8 and so on. The other is refused at 1, 2 and 3, and gets in at 4.
  const EngineResult result =
      simulate(one_queue("capacity = 1, service = 3 s", "users = 2, think = 1 s"), "--duration 7s");
  CHECK(result["w.completed"] == 2);
  CHECK(result["w.failed"] == near(5.0 / 7));
  CHECK(result["w.response.mean"] == near(3));
}

TEST_CASE("a run of so many requests issues that many in all, and ends with the last") {
  const EngineResult closed = simulate(one_queue("service = 10 ms", "users = 1"), "--requests 100");
  CHECK(closed["w.throughput"] == near(100));
  const EngineResult overloaded =
      simulate(one_queue("service = 2 s", "arrivals = every(1 s)"), "--requests 10 --replications 2");
  CHECK(overloaded["w.completed"] == 10);
  CHECK(overloaded["w.response.max"] == near(6));
  CHECK(overloaded.visits == 10);
}

TEST_CASE("a run with finite arrivals ends when they have been served") {
  const EngineResult result = simulate(R"(
    device q : queue { service = 1 s }
    workload once { arrivals = at([9.5 s]) }
    workload always { arrivals = every(2 s) }
    topology { once -> q, always -> q })");
  CHECK(result["always.arrived"] == 5);
  CHECK(result["q.utilization"] == near(5 / 10.5));
}

TEST_CASE("a load of zero switches a workload off") {
  const Result result = run_model(one_queue("service = 1 s", "users = 1") +
                                  "workload off { arrivals = poisson(0/s) }\ntopology { off -> q }");
  for (const EngineResult* engine : {&result.analytic, &result.sim}) {
    CHECK((*engine)["off.throughput"] == 0);
    CHECK((*engine)["w.response.mean"] == near(1));
  }
}

TEST_CASE("a loop that only some requests cannot leave is caught") {
  const Result result = run_model(
      "workload w { arrivals = at([0 s]), key = integer(1, 2) }\ndevice q : queue { service = 1 s }\ntopology { w -> "
      "p, p = if key > 0 { p } else { q -> choose { 50%: p, else: skip } } }");
  CHECK(result.status == 2);
  CHECK(contains(result.err, "no time has passed"));
}

}  // namespace
}  // namespace headway::test::mechanisms_test
