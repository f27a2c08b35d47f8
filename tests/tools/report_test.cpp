// What the text and the page say, and how the page behaves in a browser.
#include <fmt/core.h>
#include <unistd.h>

#include "runtime/report/graphviz/layout.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::report_test {
namespace {

std::string reported(const std::string& model, const std::string& flags) {
  write_file("m.perf", model);
  const Outcome outcome = headway(split_words("run m.perf " + flags));
  INFO(outcome.err);
  REQUIRE(outcome.status <= 1);
  return outcome.out;
}

size_t occurrences(const std::string& text, const std::string& part) {
  return (text.size() - replaced(text, part, "").size()) / part.size();
}

/// The first figure of a page whose caption starts so.
std::string figure(const std::string& page, const std::string& caption) {
  const size_t start = page.find("<figcaption>" + caption);
  INFO(caption);
  REQUIRE(start != std::string::npos);
  return page.substr(start, page.find("</figure>", start) - start);
}

/// An M/M/1 queue: its response time is exponential, with the rate 100/s less the load.
std::string mm1() {
  return "param rate = 50/s\n" + one_queue("service = exponential(10 ms)", "arrivals = poisson(rate)");
}

/// A binary tree of services, each reached over the one network.
std::string tree_of_services(int count) {
  std::string devices = "device net : delay { service = 0.1 ms }\nworkload w { arrivals = poisson(10/s) }\n";
  std::string paths;
  for (int i = 1; i <= count; ++i) {
    devices += fmt::format("device cpu{} : queue {{ service = exponential(1 ms) }}\n", i);
    paths += fmt::format("  call{0} = net -> cpu{0}", i);
    for (int child = 2 * i; child <= std::min(count, (2 * i) + 1); ++child) paths += fmt::format(" -> call{}", child);
    paths += "\n";
  }
  return devices + "topology {\n  w -> call1\n" + paths + "}\n";
}

TEST_CASE("a report leads with what is missed, then p99 and the limit") {
  const Scratch scratch;
  const std::string text =
      reported(mm1() + "expect w.response.mean < 1 s\nexpect w.response.p99 < 50 ms", "--engine analytic");
  // ln(100) / (50/s)
  const std::vector<size_t> places{text.find("Missed:"), text.find("Met:"), text.find("w has a p99 of 92.1 ms (exact)"),
                                   text.find("The bottleneck is q"), text.find("Workload")};
  CHECK(std::ranges::is_sorted(places));
  CHECK(places.back() != std::string::npos);
}

TEST_CASE("a report says once that a model is metastable") {
  const Scratch scratch;
  const std::string text = reported("param rate = 60/s\n" +
                                        one_device("queue { service = exponential(10 ms) }", "arrivals = poisson(rate)",
                                                   "timeout(1 s, retries = 3) { q }") +
                                        "find max rate in 40/s .. 50/s step 10/s where w.response.p50 < 1 s",
                                    "--precision 20%");
  CHECK(contains(text, "Found:"));
  CHECK(occurrences(text, "metastable") == 1);
}

TEST_CASE("scenarios share a figure with their objective") {
  const Scratch scratch;
  const std::string model = mm1() + "scenario busy { rate = 80/s }\nexpect w.response.p99 < 150 ms";
  const std::string percentiles =
      figure(reported(model, "--engine analytic --format html"), "w: response time percentiles");
  // ln(100) / (50/s), and / (20/s)
  CHECK(contains(percentiles, "base: 92.1 ms exact"));
  CHECK(contains(percentiles, "busy: 230 ms exact"));
  CHECK(occurrences(percentiles, R"(class="objective")") == 1);
  CHECK(contains(percentiles, "p99 ≤ 150 ms"));
  const std::string page = reported(model, "--duration 20s --replications 4 --format html");
  const std::string over_time = figure(page, "Response time, p99: w");
  CHECK(contains(over_time, "base: "));
  CHECK(contains(over_time, "busy: "));
  CHECK(contains(over_time, R"(class="objective")"));
  CHECK(contains(figure(page, "Throughput: w"), R"(class="band")"));
}

TEST_CASE("a sweep marks a percentile that failures make infinite") {
  const Scratch scratch;
  // With no room to wait, it drops load / (1 + load) of its arrivals: 0.5%, and then a third.
  const std::string page = reported(
      "param rate = 1/s\n" + one_queue("service = exponential(10 ms), capacity = 1", "arrivals = poisson(rate)") +
          "sweep rate in [0.5/s, 50/s]",
      "--engine analytic --format html");
  CHECK(occurrences(figure(page, "w.response.p99 against rate"), R"(class="infinite")") == 1);
}

TEST_CASE("a report shows a fallback that hides an outage") {
  const Scratch scratch;
  // Every attempt is late in the scenario, and none without it.
  const std::string text = reported("param slow = 1 ms\n" +
                                        one_device("delay { service = slow }", "arrivals = poisson(10/s)",
                                                   "get\n get = timeout(5 ms) { q } else { skip }") +
                                        "scenario down { slow = 1 s }\nexpect w.response.p99 < 10 ms",
                                    "--precision 20%");
  CHECK_FALSE(contains(text, "Missed:"));
  CHECK(contains(text, "w in down falls back 100 times in 100 requests"));
}

TEST_CASE("a report names what makes the tail, and what to change") {
  const Scratch scratch;
  // One request in 20 takes 9 ms more than the 1 ms that all take, so p99 is 10 ms, and 8.2 ms if 9 ms were 20% less.
  const std::string model =
      "device rare : delay { service = 9 ms }\n" +
      one_device("delay { service = 1 ms }", "arrivals = poisson(10/s)", "q -> choose { 5%: rare, else: skip }");
  const std::string text = reported(model, "--explain --precision 10%");
  CHECK(contains(text, "The slowest 1% of w spend 90% of their time at rare and 10% at q"));
  CHECK(contains(text, "Change:     rare 20% faster lowers the p99 of w by 1"));
  const std::string page = reported(model, "--precision 10% --format html");
  CHECK(contains(figure(page, "w: where the time goes"), "90.0%"));
  CHECK(contains(figure(page, "w: a slow request"), "rare: 9 ms, from 1 ms to 10 ms"));
  CHECK_FALSE(contains(figure(page, "w: a typical request"), "rare"));
}

TEST_CASE("a diagram has every device, and no arrows to a shared network") {
  const Scratch scratch;
  const std::string page = reported(tree_of_services(100), "--engine analytic --format html");
  const std::string diagram = figure(page, "Who calls whom");
  for (int i = 1; i <= 100; ++i) CHECK(occurrences(diagram, fmt::format(">cpu{}</text>", i)) == 1);
  CHECK(contains(diagram, "shared by 100"));
  CHECK(occurrences(diagram, R"(class="arrow)") == 100);
  CHECK(occurrences(page, "<tr><td>cpu") == 100);
}

TEST_CASE("a component is followed by its parts, and a workload by its reads and writes") {
  const Scratch scratch;
  const std::string text = reported(R"(
    type node : component {
      device cpu : queue { service = exponential(1 ms) }
      device disks[2] : queue { service = exponential(4 ms) }
      topology { visit = cpu -> any(disks) }
    }
    device store[3] : node
    device front : queue { service = exponential(1 ms) }
    workload w { arrivals = poisson(60/s), writes = 25% }
    topology { w -> front -> any(store) }
    metric in_time = w.response.within(1 s)
    expect w.write.throughput < 20/s)",
                                    "--engine analytic");
  const std::vector<size_t> places{text.find("\n  w.write  "),        text.find("\nin_time  "),
                                   text.find("\nstore ×3  "),         text.find("\n  store.cpu  "),
                                   text.find("\n  store.disks ×2  "), text.find("\nfront  ")};
  INFO(text);
  CHECK(std::ranges::is_sorted(places));
  CHECK(places.back() != std::string::npos);
}

TEST_CASE("Graphviz puts a callee beyond its caller, and joins them") {
  namespace graphviz = report::graphviz;
  const auto layout = lay_out({{100, 20}, {60, 40}}, {{0, 1}}, graphviz::Direction::Down);
  REQUIRE(layout.has_value());
  CHECK(layout->corners[1].y > layout->corners[0].y + 20);
  CHECK(layout->curves[0].front().y == Approx(layout->corners[0].y + 20).margin(1.5));
  CHECK(layout->curves[0].back().y == Approx(layout->corners[1].y).margin(1.5));
}

TEST_CASE("pages fit a phone and a desk in a browser, load nothing, and keep text as text") {
  const Scratch scratch;
  if (shell("command -v chromium").status != 0) {
    WARN("SKIPPED: Chromium is not here");
    return;
  }
  const std::string hostile = R"(</title></pre></svg><img src=x onerror=alert(1)><script>alert(2)</script>)";
  const std::string long_name = repeated("very_long_name_", 8);
  const std::map<std::string, std::string> pages{
      {"services", reported(tree_of_services(30), "--requests 500 --format html")},
      {"hostile",
       reported(replaced(replaced(mm1(), "device q", "device " + long_name), "-> q", "-> " + long_name) +
                    "param note = \"a\" # " + hostile + "\nscenario busy { rate = 80/s }\nsweep note in [\"'&\", \"" +
                    hostile + "\"]\nexpect w.response.p99 < 150 ms",
                "--duration 10s --format html")}};
  std::string frames;
  for (const auto& [name, page] : pages) {
    for (const int width : {360, 1280})
      frames += fmt::format(R"(<iframe title="{0} at {1}" width="{1}" srcdoc="{2}"></iframe>)", name, width,
                            replaced(replaced(page, "&", "&amp;"), "\"", "&quot;"));
  }
  write_file("check.html", R"(<!doctype html><meta charset="utf-8"><pre id="faults">unfinished</pre>)" + frames +
                               "<script>" + read_file(source_path("tests/tools/browser_check.js")) + "</script>");
  const Outcome browser = shell(fmt::format(
      "timeout 120 chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
      "--disable-component-update --disable-sync {} --user-data-dir=profile --dump-dom \"file://$PWD/check.html\"",
      geteuid() == 0 ? "--no-sandbox" : ""));
  INFO(browser.err << browser.out.substr(0, browser.out.find("</pre>")));
  const bool is_sound = contains(browser.out, R"(<pre id="faults">0 faults in 4 views)");
  CHECK(is_sound);
}

}  // namespace
}  // namespace headway::test::report_test
