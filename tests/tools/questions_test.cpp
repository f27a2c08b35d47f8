#include <cmath>

#include "tests/support/asked.hpp"

namespace headway::test::questions_test {
namespace {

std::string server(const std::string& properties = "") {
  return "param rate = 50/s\nparam servers = 1\nparam order = fcfs\n" +
         one_queue("service = exponential(10 ms), servers = servers, discipline = order, " + properties,
                   "arrivals = poisson(rate)");
}

TEST_CASE("scenarios and sweeps apply on top of the set flag, and an unstable point stops nothing") {
  const Asked asked = ask(
      server() + "scenario double { rate = rate * 2 }\nsweep rate in 60/s .. 100/s step 20/s,\n order in [fcfs, ps]\n",
      "--engine analytic --set rate=20/s");
  REQUIRE(asked.json["runs"].size() == 8);
  CHECK(asked.status == 0);
  CHECK(asked.mean(0) == near(1.0 / 80));
  CHECK(asked.mean(1) == near(1.0 / 60));
  CHECK(asked.mean(5) == near(1.0 / 20));
  CHECK(asked.json["runs"][5]["params"]["order"]["text"] == "ps");
  CHECK(asked.json["runs"][6]["analytic"]["status"] == "unstable");
}

TEST_CASE("a point of a sweep does not carry the sweep's values") {
  std::string rates;
  for (int i = 1; i <= 7000; ++i) rates += std::to_string(i) + "/(100 s), ";
  const Scratch scratch;
  // With the list in every run, these would be over the limit on the size of all runs together.
  write_file("m.perf", server() + "let rates = [" + rates + "1/s]\nsweep rate in rates\n");
  const Outcome outcome = headway({"check", "m.perf"});
  INFO(outcome.err);
  CHECK(outcome.status == 0);
}

TEST_CASE("one scenario can take the place of the base run") {
  const Asked asked =
      ask(server() + "scenario a { rate = 60/s }\nscenario b { rate = 90/s }\n", "--engine analytic --scenario b");
  REQUIRE(asked.json["runs"].size() == 1);
  CHECK(asked.mean(0) == near(0.1));
  CHECK(ask(server(), "--scenario b").status == 2);
}

TEST_CASE("runs share their random numbers, whatever the threads") {
  const std::string model = server() + "param unused = 1\nsweep unused in 1 .. 8\n";
  const Json runs = ask(model, "--engine sim --requests 2000 --threads 2").json["runs"];
  CHECK(runs[8]["sim"] == runs[0]["sim"]);
  CHECK(runs == ask(model, "--engine sim --requests 2000 --threads 1").json["runs"]);
}

TEST_CASE("the words of questions are still names elsewhere") {
  CHECK(ask("param step = 1; param find = 2; param in = 3\nlet sweep =\n  find * in\n" +
            one_queue("service = exponential(step * 1 ms)", "arrivals = poisson(1/s)") +
            "sweep step in 1 .. in step find\nfind max step in step .. 900\n  where q.utilization <= 50%")
            .found() == near(500, 1e-6));
}

TEST_CASE("find gives the limits that theory does") {
  CHECK(ask(server() + "find max rate in 0 .. 5000/s where w.response.p99 < 200 ms").found() ==
        near(100 - (std::log(100) / 0.2), 1e-7));
  CHECK(ask(server() + "find max rate in 10/s .. 500/s step 20/s where w.response.mean < 40 ms").found() == 70);
  CHECK(
      ask(server() + "scenario peak { rate = 950/s }\nfind min servers in 0 .. 99 under peak where q.utilization < 80%")
          .found() == 12);
  // It holds at neither end.
  CHECK(ask(server() + "find max rate in 1/s .. 400/s where w.throughput > 40/s and q.utilization < 60%").found() ==
        near(60, 1e-7));
  const Asked none = ask(server() + "find min servers in 1 .. 9 where w.response.mean < 10 ms");
  CHECK(none.status == 1);
  CHECK(none.json["finds"][0]["value"].is_null());
}

TEST_CASE("find passes over arrays that cannot be built") {
  CHECK(
      ask("param n = 4\n" +
          one_device(
              "array { disks = n, level = raid10, stripe = 4 KiB, reads = random, member = queue { service = 10 ms } }",
              "arrivals = poisson(450/s), size = 4 KiB") +
          "find min n in 1 .. 40 where q.utilization < 70%")
          .found() == 8);
}

TEST_CASE("a simulated find is near the truth, and says how near") {
  const Asked asked =
      ask(server() + "find max rate in 1/s .. 200/s where w.response.mean < 25 ms", "--engine sim --precision 2%");
  const Json& found = asked.json["finds"][0];
  CHECK(asked.found() == near(60, 0.015));
  CHECK(found["basis"] == "simulated");
  CHECK(found["low"] <= 60.3);
  CHECK(found["high"] >= 59.7);
}

TEST_CASE("an expect is checked in every scenario") {
  const Asked asked =
      ask(server() + "scenario peak { rate = 90/s }\nscenario storm { rate = 200/s }\nexpect w.response.mean < 50 ms");
  CHECK(asked.status == 1);
  for (const auto& [run, holds] : {std::pair{0U, true}, {1U, false}, {2U, false}})
    CHECK(asked.json["expects"][run]["holds"] == holds);
}

TEST_CASE("an expect at its limit simulates for longer, and is then too close to call") {
  const std::string flags = "--engine sim --precision 2%";
  const Asked close = ask(server() + "expect w.response.mean < 20 ms", flags);
  CHECK(close.status == 1);
  CHECK(close.json["expects"][0]["verdict"] == "too_close");
  CHECK(close.json["runs"][0]["sim"]["visits"] >
        ask(server() + "expect w.response.mean < 30 ms", flags).json["runs"][0]["sim"]["visits"]);
}

TEST_CASE("failed requests count as infinitely late, unless the condition bounds them") {
  // With one place a third are lost, so the median of all is the successes' upper quartile: 10 ms times ln 4.
  const auto status = [](const std::string& condition) {
    return ask(server("capacity = 1") + "expect " + condition, "").status;
  };
  CHECK(status("w.response.mean < 1 s") == 1);
  CHECK(status("w.response.p99 < 1 s") == 1);
  CHECK(status("w.response.p50 < 13.5 ms") == 1);
  CHECK(status("w.response.p50 < 14.2 ms") == 0);
  CHECK(status("w.response.mean < 11 ms and w.failed < 40%") == 0);
}

TEST_CASE("reports keep a model's text as text") {
  const Scratch scratch;
  write_file("m.perf", server() + "param note = \"=<script>|*a*, &\" # </pre>\nsweep rate in [20/s, 40/s, 200/s]\n");
  const auto report = [](const std::string& file) {
    REQUIRE(headway({"run", "m.perf", "--engine", "analytic", "-o", file}).status == 0);
    return read_file(file);
  };
  const std::string html = report("r.html");
  CHECK_FALSE(contains(html, "<script"));
  CHECK(html.find("</pre>") == html.rfind("</pre>"));
  CHECK(contains(html, "w.response.mean against rate"));
  CHECK(contains(report("r.md"), R"(=\<script\>\|\*a\*, \&)"));
  const std::string csv = report("r.csv");
  CHECK(csv.starts_with(
      "run,scenario,param.rate,param.servers,param.order,param.note,engine,status,metric,value,unit,basis,low,high\n"));
  CHECK(contains(csv, R"(0,base,50,1,fcfs,"""=<script>|*a*, &""",analytic,ok,q.utilization,0.5,,exact,,)"));
  CHECK(contains(csv, "analytic,unstable,,,,,,\n"));
}

}  // namespace
}  // namespace headway::test::questions_test
