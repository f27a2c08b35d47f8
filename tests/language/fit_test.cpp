#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::fit_test {
namespace {

using nlohmann::json;

/// M/M/1 with a service time of 8 ms, and 3 ms outside it: the response is 3 ms + 1 / (125/s - rate).
const char* const loads = "rate,ms\n25,13\n75,23\n105,53\n";
const char* const rows = R"( to "m.csv" { rate = column("rate") / s, w.response.mean = column("ms") * 1 ms })";

std::string model(const std::string& unknowns, const std::string& service = "exponential(work)") {
  return "param rate = 100/s, param work = 50 ms, param extra = 0 ms, param other = 1 ms, param unused = 1\n" +
         one_device("queue { service = " + service + " }", "arrivals = poisson(rate)",
                    "q -> sleep(extra + other - 1 ms)") +
         "fit " + unknowns + rows;
}

json fitted(const std::string& text, const std::string& flags = "", const std::string& table = loads) {
  const Scratch scratch;
  write_file("m.csv", table);
  const Result result = run_model(text, flags);
  INFO(result.err);
  REQUIRE(result.status == 0);
  return json::parse(result.out);
}

double value_of(const json& entry) { return entry["value"].get<double>(); }
std::string warnings_of(const json& result) { return result["fits"][0].value("warnings", json()).dump(); }

TEST_CASE("a fit recovers the values from a start that is overloaded, by either engine") {
  const std::string text = model("work in 0.1 ms .. 100 ms,\n extra in 0 .. 20 ms\n");
  const json exact = fitted(text);
  CHECK(value_of(exact["fits"][0]) == near(8e-3, 1e-6));
  CHECK(value_of(exact["fits"][1]) == near(3e-3, 1e-6));
  CHECK(exact["fits"][0]["basis"] == "exact");
  CHECK(warnings_of(exact) == "null");
  CHECK(value_of(exact["runs"][0]["analytic"]["metrics"]["w.response.mean"]) == near(0.043, 1e-6));
  CHECK(exact["measurements"][2]["source"] == "m.csv:4");
  CHECK(exact["measurements"][2]["predicted"].get<double>() == near(0.053, 1e-6));
  const json simulated = fitted(text, "--engine sim");
  CHECK(value_of(simulated["fits"][0]) == near(8e-3, 0.01));
  CHECK(value_of(simulated["fits"][1]) == near(3e-3, 0.06));
  CHECK(simulated["fits"][0]["basis"] == "simulated");
}

TEST_CASE("a fit warns of what the data cannot show") {
  CHECK(contains(warnings_of(fitted(model("work in 1 ms .. 9 ms, extra in 0 .. 9 ms, other in 1 ms .. 9 ms"))),
                 "cannot tell 'extra' and 'other' apart"));
  CHECK(contains(warnings_of(fitted(model("work in 1 ms .. 9 ms, unused in 1 .. 9"))), "cannot determine 'unused'"));
  const json bounded = fitted(model("work in 1 ms .. 5 ms"));
  CHECK(contains(warnings_of(bounded), "'work' sits on its upper bound"));
  // At 25/s a service of 5 ms takes 1 / 175 s.
  CHECK(bounded["measurements"][0]["error"].get<double>() == near((1 / 175.0 / 0.013) - 1));
}

TEST_CASE("scenarios and --set ask what if, after the fit") {
  const std::string text = model("work in 1 ms .. 9 ms, extra in 0 .. 9 ms") + "\nscenario faster { work = work / 2 }";
  const json result = fitted(text, "--set other=11ms --set extra=extra*2");
  CHECK(value_of(result["fits"][1]) == near(3e-3, 1e-6));
  CHECK(value_of(result["runs"][0]["analytic"]["metrics"]["w.response.mean"]) == near(0.056, 1e-6));
  CHECK(value_of(result["runs"][1]["params"]["work"]) == near(4e-3, 1e-6));
}

// With n users and no thinking, c servers of 10 ms give 100 min(n, c) a second.
TEST_CASE("a fit finds whole numbers") {
  const json result =
      fitted("param n = 1, param c = 1, param work = 1 s\n" +
                 one_queue("servers = c, service = exponential(work)", "users = n") +
                 R"(fit c in 1 .. 64, work in 1 ms .. 1 s to "m.csv" { n = column(1), w.throughput = column(2) / s })",
             "", "1;100\n4;400\n8;700\n32;700\n");
  CHECK(value_of(result["fits"][0]) == 7);
  CHECK(value_of(result["fits"][1]) == near(0.01, 1e-6));
}

TEST_CASE("a fit takes only the rows that meet its condition, whatever the others hold") {
  const std::string text = replaced(model("work in 1 ms .. 9 ms, extra in 0 .. 9 ms"), R"("m.csv" {)",
                                    R"("m.csv" where column("rate") < 110 {)");
  const json result = fitted(text, "", std::string(loads) + "120,n/a\n");
  CHECK(result["measurements"].size() == 3);
  CHECK(value_of(result["fits"][0]) == near(8e-3, 1e-6));
  const Scratch scratch;
  write_file("m.csv", "rate,ms\n120,1\n");
  CHECK(contains(run_model(text).err, "no row meets"));
}

TEST_CASE("a fit shows its rows and its chart in every report, and in the REPL") {
  const Scratch scratch;
  write_file("m.csv", loads);
  write_file("m.perf", model("work in 1 ms .. 9 ms, extra in 0 .. 9 ms"));
  for (const char* format : {"text", "md", "html"}) {
    const std::string report = headway({"run", "m.perf", "--engine", "analytic", "--format", format}).out;
    CHECK(contains(report, "m.csv:3"));
    CHECK(contains(report, "measured and predicted"));
  }
  CHECK(contains(headway({"repl", "m.perf"}, "other = 8 ms\nw.response.mean\n").out, "\n50 ms\n"));
}

TEST_CASE("a fit that cannot be made says why") {
  const Scratch scratch;
  write_file("m.csv", loads);
  CHECK(contains(run_model(model("work in 10 ms .. 20 ms")).err, "at m.csv:4: there is no steady state"));
  write_file("m.csv", replaced(loads, "23", "n/a"));
  write_file("m.perf", model("work in 1 ms .. 9 ms"));
  for (const char* command : {"run", "check"}) CHECK(contains(headway({command, "m.perf"}).err, "m.csv:3:2"));
}

TEST_CASE("'fit' and 'to' are still names") {
  CHECK(solve("param fit = 2 ms, let to = fit, let msr = 1\n" + one_queue("service = to * msr", "users = 1") +
              "sweep fit in to .. to")["w.response.mean"] == near(2e-3));
}

TEST_CASE("the calibrated examples predict what fio measured") {
  using Device = std::pair<std::string, std::vector<double>>;
  const auto [name, measured] =
      GENERATE(values<Device>({{"ssd-s4610", {7816, 15111, 29527, 49016, 60765, 63110, 63862}},
                               {"raid5-8-disks", {106, 203, 358, 576, 846, 1140, 1467}}}));
  for (size_t i = 0; i < measured.size(); ++i) {
    const std::string flags = "--engine sim --requests 30000 --set depth=" + std::to_string(1U << i);
    CHECK(run_file(source_path("examples/" + name + ".perf"), flags).sim["io.throughput"] == near(measured[i], 0.15));
  }
}

}  // namespace
}  // namespace headway::test::fit_test
