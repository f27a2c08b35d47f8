// No confident answer from evidence that does not support it.
#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::verdicts_test {
namespace {

const std::string mm1 = "param rate = 50/s\n" + one_queue("service = exponential(10 ms)", "arrivals = poisson(rate)");

TEST_CASE("an infinite mean meets no objective") {
  const std::string model =
      one_queue("service = pareto(10 ms, shape = 1.9)", "arrivals = poisson(30/s)") + "expect w.response.mean < 1 s\n";
  const Asked by_theory = ask(model + "expect w.response.p90 < 1 s", "--precision 50%");
  CHECK(by_theory.status == 1);
  CHECK(by_theory.verdict(0) == "fails");
  CHECK(by_theory.json["expects"][0]["basis"] == "exact");
  CHECK(by_theory.verdict(1) == "holds");
  const Asked simulated = ask(model, "--engine sim --precision 50%");
  CHECK(simulated.verdict() == "undecided");
  CHECK(contains(simulated.json["expects"][0]["reason"], "heavy a tail"));
}

TEST_CASE("a simulated maximum can miss a limit but not meet it") {
  const Asked asked = ask(mm1 + "expect w.response.max < 1 h\nexpect w.response.max < 20 ms\n" +
                              "expect w.response.max < 1 h or q.utilization < 60%\n" +
                              "find max rate in 1/s .. 60/s where w.response.max < 1 h",
                          "--precision 10%");
  CHECK(asked.verdict(0) == "undecided");
  CHECK(asked.verdict(1) == "fails");
  CHECK(asked.verdict(2) == "holds");
  CHECK(asked.json["finds"][0]["value"].is_null());
  CHECK(asked.json["finds"][0]["undecided"] == true);
}

TEST_CASE("a condition must hold throughout an interval, and not only at its ends") {
  const Asked asked =
      ask(mm1 + "expect w.response.mean < 19.9999 ms or w.response.mean > 20.0001 ms", "--engine sim --precision 20%");
  CHECK(asked.verdict() == "too_close");
}

TEST_CASE("a run of fixed length is repeated until it can be judged") {
  // The number of arrivals in 2 s is Poisson, so single runs fall on both sides of both limits.
  const std::string model = mm1 + "expect w.arrived > 97\nexpect w.arrived > 103\n";
  const Asked asked = ask(model, "--duration 2s");
  CHECK(asked.verdict(0) == "holds");
  CHECK(asked.verdict(1) == "fails");
  CHECK(asked.json["runs"][0]["sim"]["metrics"] == ask(mm1, "--duration 2s").json["runs"][0]["sim"]["metrics"]);
}

TEST_CASE("theory decides only the question that it answers") {
  const Scratch scratch;
  std::string rows;
  for (int i = 0; i < 40; ++i) rows += std::to_string(i) + "," + std::to_string(i % 20) + "\n";
  write_file("twice.csv", rows);
  const std::string cache =
      one_device("cache { capacity = 50 }", R"(arrivals = trace("twice.csv", time = column(1) * 1 s, key = column(2)))",
                 "lookup(q) { miss: sleep(1 ms) }") +
      "expect q.miss_ratio < 1%";
  CHECK(ask(cache, "").verdict() == "fails");
  CHECK(ask(cache, "--warmup 19.5s").verdict() == "holds");
  CHECK(ask(cache, "--warmup 19.5s --engine analytic").verdict() == "undecided");
  // The steady state's mean is 1 s. In the first second a request has hardly anyone to wait for.
  const std::string busy = mm1 + "expect w.response.mean < 200 ms";
  CHECK(ask(busy, "--set rate=99/s --duration 1s").verdict() == "holds");
  CHECK(ask(busy, "--set rate=99/s --duration 1s --engine analytic").verdict() == "undecided");
}

TEST_CASE("rounding does not decide a condition") {
  const Asked asked = ask(one_device("delay { service = 0.1 s }", "arrivals = every(1 s)", "q -> sleep(0.2 s)") +
                              "expect w.response.max <= 0.3 s and w.response.p99 >= 0.3 s",
                          "--engine sim --requests 1000");
  CHECK(asked.verdict() == "holds");
}

Asked size_for_daily_peak(const std::string& scale) {
  return ask(
      "param n = 8\nlet scale = " + scale + "\n" +
          one_queue("servers = n, service = exponential(1 ms * scale)",
                    "arrivals = poisson(cycle([500/s / scale, 3500/s / scale, 1000/s / scale], [14 h, 4 h, 6 h]))") +
          "find min n in 1 .. 8 where w.response.p99 < 50 ms * scale",
      "--precision 5%");
}

// With fewer than four servers the peak overloads them for hours. With four, Erlang's formula gives a p99 of 10 ms.
TEST_CASE("find sizes for the daily peak") { CHECK(size_for_daily_peak("1000").found() == 4); }

TEST_CASE("find sizes for a daily peak that takes most of the work cap", "[.][long]") {
  CHECK(size_for_daily_peak("1").found() == 4);
}

TEST_CASE("a find's range holds the truth for a percentile of a rare workload") {
  const std::string model = R"(
    param rate = 300/s
    device q : queue { service = exponential(1 ms) }
    workload main { arrivals = poisson(rate) }
    workload admin { arrivals = poisson(10/s) }
    topology { main -> q; admin -> q }
    find max rate in 100/s .. 900/s where admin.response.p99 < 20 ms)";
  const double truth = 1000 - 10 - (std::log(100) / 0.02);
  const Json found =
      ask(model, "--engine sim --precision 8% --seed " + std::to_string(GENERATE(1, 2, 3))).json["finds"][0];
  CHECK(found["low"] <= truth);
  CHECK(found["high"] >= truth);
  CHECK(found["high"].get<double>() < 1.3 * found["low"].get<double>());
}

TEST_CASE("find repeats that its answer is metastable") {
  const Asked asked = ask("param rate = 10/s\n" +
                              one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(rate)",
                                         "timeout(1 s, retries = 3) { q }") +
                              "find max rate in 10/s .. 40/s where w.response.p99 < 1 s",
                          "--precision 10%");
  CHECK(asked.found() == 40);
  CHECK(contains(asked.json["finds"][0]["notes"].dump(), "metastable"));
}

TEST_CASE("a comparison does not let failure look fast") {
  // With one place a third fail, and the rest take a mean of 10 ms. With many, none fail and they take 20 ms.
  const std::string report = text_report(
      "param places = 1\n" + one_queue("service = exponential(10 ms), capacity = places", "arrivals = poisson(50/s)") +
          "scenario room { places = 1000 }",
      "--engine analytic");
  CHECK(contains(report, "10 ms (33% fail)"));
  CHECK(contains(report, "never (33% fail)"));
  CHECK_FALSE(contains(report, "(+"));
}

TEST_CASE("a rare share is shown as a bound") {
  const std::string report =
      text_report(one_queue("service = exponential(1 ms), capacity = 90", "arrivals = poisson(900/s)"),
                  "--engine sim --precision 5%");
  CHECK(contains(report, "failed         <0.0"));
}

}  // namespace
}  // namespace headway::test::verdicts_test
