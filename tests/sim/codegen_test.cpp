#include <regex>

#include "compiler/study/run.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::codegen_test {
namespace {

std::shared_ptr<const graph::Graph> compile(study::Workspace& workspace, const std::string& text,
                                            const Words& settings = {}) {
  const study::Model model(workspace, workspace.sources.add("model.perf", text, Origin::File), settings);
  auto graph = model.compile({}, workspace.diagnostics).value_or(study::Variant()).graph;
  REQUIRE(graph);
  return graph;
}

codegen::Plan plan_of(const graph::Graph& graph) { return codegen::assemble(machine::build(graph).machine); }

TEST_CASE("changing a number does not compile again") {
  const std::string model = R"(
    param rate = 10/s, param n = 20, param c = 2, param scv = 2, param p = 10%, param room = 50
    device web[n] : queue { servers = c, capacity = room, service = lognormal(10 ms, scv = scv) }
    workload w { arrivals = poisson(rate) }
    topology { w -> repeat(n) { any(web) } -> choose { p: sleep(1 / rate), else: skip } })";
  codegen::Jit jit;
  for (const Words& settings : {Words{}, {"rate = 20/s", "scv = 5"}, {"n = 30", "c = 7"}, {"p = 0", "room = 9"}}) {
    study::Workspace workspace;
    sim::Monitor monitor;
    const auto run = study::run(workspace.sources, workspace.diagnostics, compile(workspace, model, settings),
                                {study::Engines::Simulator, {.requests = 1000}}, jit, monitor);
    REQUIRE(run);
    CHECK(run->simulated->visits == (settings.size() == 2 && settings[0] == "n = 30" ? 30'000 : 20'000));
  }
  CHECK(jit.compilations() == 1);
}

/// What the model's code calls, other than the functions that run once for many events.
std::set<std::string> frequent_calls(const std::string& model) {
  const Scratch scratch;
  write_file("model.perf", model);
  const std::string ir = headway({"emit", "model.perf", "--stage", "llvm"}).out;
  const std::regex call(R"(call [^@%\n]*([@%][\w.]+)\()");
  const std::regex rare(
      R"(@(llvm\..*|generate_.*|headway_(add_requests|read_records|maintain|add_seats|grow_heap|widen|time_after|time_by|(exponential|normal)_edge)))");
  std::set<std::string> callees;
  for (auto match = std::sregex_iterator(ir.begin(), ir.end(), call); match != std::sregex_iterator(); ++match)
    callees.insert((*match)[1]);
  REQUIRE(callees.contains("@headway_add_requests"));
  std::erase_if(callees, [&](const std::string& callee) { return std::regex_match(callee, rare); });
  return callees;
}

TEST_CASE("the kernel is inlined, and calls out only for what is rare") {
  const std::string devices = R"(device cpu : queue { discipline = ps, servers = 2, service = 1 ms }
    device web[3] : queue { discipline = preemptive, servers = 4, capacity = 9, service = lognormal(5 ms, scv = 2) }
    device log : queue { service = 2 ms }
    device pages : drum { sectors = 4, rotation = 20 ms }
    workload w { users = 9, think = exponential(1 s), priority = integer(1, 3) }
  )";
  const std::string queues = "cpu -> any(web) -> choose { 10%: log, else: sleep(exponential(1 ms)) }";
  CHECK(frequent_calls(devices + "topology { w -> " + queues + " }") == std::set<std::string>{"@shared_ticks_after"});
  CHECK(frequent_calls(read_file(source_path("tests/bench/central.perf"))).empty());
  CHECK(frequent_calls(devices + "topology { w -> pages }").empty());
  CHECK(frequent_calls(read_file(source_path("tests/bench/cached-raid.perf"))).empty());
}

TEST_CASE("only a model with exact times counts ticks") {
  const auto divisor = [](const std::string& device, const std::string& route) {
    study::Workspace workspace;
    return plan_of(*compile(workspace, one_device(device, "arrivals = poisson(1/s)", route))).image.tick_divisor;
  };
  const std::string random = "queue { service = 1 ms + exponential(1 ms) }";
  CHECK(divisor(random, "q -> sleep(0)") == 0);
  CHECK(divisor(random, "timeout(5 ms, retries = 2) { q }") == 0);
  CHECK(divisor(random, "timeout(15 ms) { timeout(5 ms, retries = 2) { q } }") == 1);
  CHECK(divisor("queue { service = min(exponential(1 ms), 2 ms) }", "q") == 1);
  CHECK(divisor("queue { service = 1 s / 60 }", "q -> sleep(1 s / 7)") == 21);
}

TEST_CASE("a large model shares its code, and still runs as written") {
  std::string model = "workload w { arrivals = at([0 s]) }\n";
  std::string route = "w";
  for (int i = 1; i <= 500; ++i) {
    model += replaced(i % 2 == 0 ? "device d# : queue { service = # ms }\n" : "device d# : delay { service = # ms }\n",
                      "#", std::to_string(i));
    route += " -> d" + std::to_string(i);
  }
  model += "topology { " + route + " }";
  study::Workspace workspace;
  CHECK(plan_of(*compile(workspace, model)).program.blocks.size() < 10);
  const EngineResult result = simulate(model);
  CHECK(result["w.response.mean"] == near(125.25));
  CHECK(result["d77.response.mean"] == near(0.077));
}

TEST_CASE("a variable that nothing reads is not carried") {
  study::Workspace workspace;
  CHECK(plan_of(*compile(workspace, one_queue("service = size / (1 MB/s)",
                                              "users = 1, size = exponential(1 kB), key = zipf(100, 1)")))
            .image.slots == 1);
}

TEST_CASE("the work cap ends a run that is not precise, and says so") {
  study::Workspace workspace;
  codegen::Jit jit;
  sim::Monitor monitor;
  const auto graph = compile(workspace, one_queue("service = exponential(0.9 s)", "arrivals = poisson(1/s)"));
  const auto run = study::run(workspace.sources, workspace.diagnostics, graph,
                              {study::Engines::Simulator, {.precision = 1e-4, .event_cap = 4'000'000}}, jit, monitor);
  REQUIRE(run);
  CHECK_FALSE(run->simulated->converged);
  CHECK(contains(run->simulated->notes.back(), "work cap"));
  CHECK(monitor.events <= 4'000'000);
}

}  // namespace
}  // namespace headway::test::codegen_test
