// Input that is far beyond real use gets an answer or a message.
#include <fmt/core.h>

#include "tests/support/checks.hpp"

namespace headway::test::limits_test {
namespace {

/// The pattern for 1, 2, ... in place of {0}, with the number before in place of {1}.
std::string series(const std::string& pattern, int count) {
  std::string text;
  for (int i = 1; i <= count; ++i) text += fmt::format(fmt::runtime(pattern), i, i - 1) + "\n";
  return text;
}

TEST_CASE("past a limit there is a message") {
  const std::string small = "param a = 1\n" + one_queue("service = 1 ms", "users = 1");
  using Case = std::pair<std::string, std::string>;
  const auto [model, message] = GENERATE_COPY(values<Case>({
      {one_device("delay { service = 1 s }", "users = 1",
                  "p60\np0 = q\n" + series("p{0} = p{1} -> with(key = integer(0, 1)) {{ p{1} }}", 60)),
       "200,000 steps"},
      {one_device("delay { service = 1 s }", "users = 1", "q -> p60\np0 = skip\n" + series("p{0} = p{1} -> p{1}", 60)),
       "no time has passed"},
      {"let a0 = 1\n" + series("let a{0} = a{1}", 3000), "1000 operations deep"},
      {"let a = " + repeated("-", 5000) + "1", "nested more than"},
      {series("let a{0} = b{0}", 5000), "no value called 'b1'"},
      {series("workload w{0} {{ users = 1 }}", 10'001), "at most 10,000 workloads"},
      {small + series("scenario s{0} {{ a = {0} }}", 2001), "at most 2000 scenarios"},
      {replaced(replaced(small, "q :", "q[5000] :"), "-> q", "-> any(q)") + "sweep a in 1 .. 9000",
       "runs of a model of this size"},
      {one_device("cache { capacity = 9, block = 1 B }", "users = 1, offset = 0 B, size = 1 TB",
                  "lookup(q) { miss: sleep(1 s) }"),
       "of the cache's blocks"},
      {one_queue("service = (0 / 0) * 1 ms", "users = 1"), "can be undefined"},
      {one_queue("service = 1e308 * 1e308 * 1 ms", "users = 1"), "can be infinite"},
      {one_queue("service = pareto(1, shape = 1.5)^2 * 1 ms", "arrivals = poisson(1/s)"), "no finite mean"},
      {replaced(one_device("drum { sectors = 10_000, rotation = 1 s }", "users = 1", "any(q)"), "q :", "q[20_000] :"),
       "at most 200,000 sectors"},
  }));
  const Result result = run_model(model);
  INFO(message << "\n" << result.err);
  CHECK((result.status == 2 || result.status == 3));
  CHECK(contains(result.err, message));
}

TEST_CASE("an engine that is past its limit says so, and the other answers") {
  const Result crowd = run_model("device q : delay { service = 1 s }\n" +
                                 series("workload w{0} {{ users = 1e6 }}\ntopology {{ w{0} -> q }}", 5));
  CHECK(crowd.analytic["q.throughput"] == near(5e6));
  CHECK(contains(crowd.sim.reason, "4,000,000 users"));
  const Result roomy =
      run_model(replaced(one_device("queue { capacity = 1e7, service = 1 s }", "arrivals = poisson(1/s)", "any(q)"),
                         "q :", "q[20] :"),
                "--requests 100");
  CHECK(contains(roomy.analytic.reason, "100,000,000 places"));
  CHECK(roomy.sim["w.completed"] == 100);
}

TEST_CASE("times of absurd size get an answer or a message") {
  const std::string drum = "drum { sectors = 8, rotation = 20 ms }";
  CHECK(contains(run_model(one_device(drum, "arrivals = poisson(1e-300/s)"), "--requests 30").sim.notes, "too coarse"));
  CHECK_FALSE(solve(one_device(drum, "arrivals = every(mix([1, 1], [exponential(20 ms), exponential(1 ns)]))"))
                  .at("q.response.mean")
                  .exact);
  CHECK(run_model("device cpu : queue { service = exponential(1e300 ms) }\n" +
                      one_device("tandem { disks = 3, controllers = 2, seek = exponential(30 ms), transfer = 0 s }",
                                 "users = 8", "cpu -> q"),
                  "--requests 30")
            .status == 0);
  CHECK(contains(
      run_model(one_queue("service = 1 s", "arrivals = poisson(cycle([0/s, 1e-300/s], [3 s, 20 s]))"), "--requests 1")
          .err,
      "no request has arrived"));
  const Scratch scratch;
  write_file("m.perf", one_queue("service = exponential(1e-320 ms)", "arrivals = poisson(2/s)"));
  CHECK_FALSE(contains(headway({"run", "m.perf", "--requests", "30", "--format", "html"}).out, "-nan"));
}

TEST_CASE("values that double at each level cost nothing, and a huge expression still runs") {
  CHECK(solve("let a0 = exponential(1 ns)\n" + series("let a{0} = a{1} + a{1}", 30) +
              one_queue("service = a30", "users = 1"))["w.response.mean"] == near(0x1p30 * 1e-9));
  const std::string sum = "let a0 = 0 s\n" + series("let a{0} = a{1}" + repeated(" + exponential(1 ms)", 3), 200);
  CHECK(simulate(sum + one_queue("service = a200", "users = 1"), "--requests 2000")["w.response.mean"] ==
        near(0.6, 0.005));
}

}  // namespace
}  // namespace headway::test::limits_test
