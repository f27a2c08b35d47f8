#include <set>

#include "compiler/study/run.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::diagnostics_test {
namespace {

TEST_CASE("faulty models get their expected messages", "[expected]") {
  const WorkingDirectory inside(source_path("tests/models/errors"));
  for (const fs::path& path : files_in(".", ".perf")) {
    const Outcome outcome = headway({"run", path.filename().string()});
    const std::string actual = outcome.err + "exit status " + std::to_string(outcome.status) + "\n";
    const fs::path expected = fs::path(path).replace_extension(".expected");
    if (refreshing()) write_file(expected, actual);
    INFO(path);
    CHECK(actual == read_file(expected));
  }
}

TEST_CASE("every kind of diagnostic has an example") {
  std::set<Problem> seen;
  codegen::Jit jit;
  for (const fs::path& path : files_in(source_path("tests/models/errors"), ".perf")) {
    study::Workspace workspace;
    sim::Monitor monitor;
    if (const auto graph = study::Model(workspace, workspace.sources.load(path))
                               .compile({}, workspace.diagnostics)
                               .value_or(study::Variant())
                               .graph)
      study::run(workspace.sources, workspace.diagnostics, graph, {}, jit, monitor);
    for (const Diagnostic& diagnostic : workspace.diagnostics.all()) seen.insert(diagnostic.problem);
  }
  for (int problem = 0; problem < static_cast<int>(Problem::Count); ++problem) {
    INFO("problem " << problem);
    CHECK(seen.contains(static_cast<Problem>(problem)));
  }
}

TEST_CASE("input that is too deep or too large is refused") {
  std::string chain = "let v0 = 1\n";
  std::string doubling =
      "device q : queue { service = 1 ms }\nworkload w { users = 1 }\ntopology {\nw -> p40\np0 = q\n";
  for (int i = 1; i <= 5000; ++i) chain += "let v" + std::to_string(i) + " = v" + std::to_string(i - 1) + " + 1\n";
  for (int i = 1; i <= 40; ++i)
    doubling += "p" + std::to_string(i) + " = p" + std::to_string(i - 1) + " -> with(key = integer(0, 1)) { p" +
                std::to_string(i - 1) + " }\n";
  const std::string model = GENERATE_COPY(
      "let x = " + repeated("(", 50'000) + "1" + repeated(")", 50'000), "let x = 1" + repeated(" + 1", 50'000),
      "let x = " + repeated("- ", 50'000) + "1", "let x = " + repeated("2 ^ ", 50'000) + "1",
      "let x = " + repeated("if 1 < 2 then 1 else ", 20'000) + "1",
      "topology { p = " + repeated("repeat(2) { ", 10'000) + "skip" + repeated(" }", 10'001),
      "topology { p = " + repeated("if 1 < 2 { skip } else ", 20'000) + "{ skip } }", chain, doubling + "}");
  const Result result = run_model(model);
  INFO(model.substr(0, 60) << result.err.substr(0, 500));
  CHECK(result.status == 2);
  CHECK(contains(result.err, "more than"));
  CHECK(result.err.size() < 20'000);
}

TEST_CASE("a value that doubles at each level stays small") {
  std::string model = "let v0 = exponential(1 ms / 2 ^ 60)\n";
  for (int i = 1; i <= 60; ++i)
    model += "let v" + std::to_string(i) + " = v" + std::to_string(i - 1) + " + v" + std::to_string(i - 1) + "\n";
  check_exact(solve(model + one_queue("service = v60", "arrivals = poisson(500/s)")), "w.response.mean", 0.002);
}

TEST_CASE("control characters in a model never reach the terminal") {
  const Result result = run_model("import \"\x1B[2J.perf\" \x07\n");
  CHECK(result.status == 2);
  CHECK_FALSE(contains(result.err, "\x1B"));
  CHECK_FALSE(contains(result.err, "\x07"));
}

TEST_CASE("columns count characters, not bytes") {
  CHECK(contains(run_model("let größe = 5 µs + 1 KiB\n").err, "model.perf:1:18: error"));
}

TEST_CASE("no damage to a model makes the compiler fail") {
  const std::string model = read_file(source_path("examples/shop.perf"));
  const std::string inserts = "{}()[],=:\n\"-";
  const Scratch scratch;
  for (size_t at = model.find("import"); at < model.size(); at += 3) {
    for (const std::string& damaged : {model.substr(0, at), model.substr(0, at) + model.substr(at + 1),
                                       model.substr(0, at) + inserts[at / 3 % inserts.size()] + model.substr(at)}) {
      write_file("model.perf", damaged);
      const Outcome outcome = headway({"check", "model.perf"});
      INFO(damaged << outcome.err);
      REQUIRE((outcome.status == 0 || (outcome.status == 2 && contains(outcome.err, "model.perf:"))));
    }
  }
}

}  // namespace
}  // namespace headway::test::diagnostics_test
