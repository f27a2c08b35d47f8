#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::unix_io_test {
namespace {

std::string server(const std::string& properties, const std::string& workload, const std::string& route = "q") {
  return "import \"std/unix\"\n" +
         one_device("sparccenter_2000 { " + properties + " }", workload + ", size = 32 kB", route);
}

TEST_CASE("each of the seven tasks takes its own way") {
  // The processor takes 1 s, a search 2 s (a hit half of it), the backplane 4, an adapter 8 and a path 16. The disk
  // takes 32 from its cache, and otherwise 64 to seek, half of 256 to turn, and 256 to transfer.
  const std::string times =
      "cpu_time = 1 s, search_time = 2 s, backplane_time = 4 s, adapter_time = 8 s, path_time = 16 s, disk_hit_time = "
      "32 s, "
      "long_seek = 64 s, rotation = 256 s, disk_rate = 1 B/s, hit_ratio = 25%, disk_hit_ratio = 50%, mode = ";
  const auto [task, expected] =
      GENERATE(table<std::string, double>({{"write", 2},
                                           {"reopen", 2},
                                           {"release", 2},
                                           {"sync_write", 63},
                                           {"open", 479},
                                           {"close", 479},
                                           {"read", (0.25 * 2) + (0.375 * 63) + (0.375 * 479)}}));
  const auto mode = GENERATE(as<std::string>(), "explicit", "hybrid");
  INFO(task << ", " << mode);
  const Result result = run_model(one_device("unix_io { " + times + mode + ", window = 1000 day }",
                                             "arrivals = poisson(0.1/day), size = 256 B", "q(task = " + task + ")"),
                                  "--requests 100000");
  CHECK(result.analytic["w.response.mean"] == near(expected, 1e-3));
  CHECK(result.sim["w.response.mean"] == near(expected, 0.01));
}

TEST_CASE("the hit ratio follows from the cache's size and the load") {
  const Result result = run_model(server("cache_size = 32 MB, reuse_rate = 8 kB/s", "arrivals = poisson(250/s)"));
  const double expected = 1 - std::pow(8e6 / (8e6 + 8e3), 1000);
  CHECK(result.analytic["q.hit_ratio"] == near(expected, 1e-6));
  CHECK(result.sim["q.hit_ratio"] == near(expected, 0.01));
}

TEST_CASE("users settle at the hit ratio that their own load gives") {
  const auto users = GENERATE(as<std::string>(), "4", "60");
  const Result result =
      run_model(server("cache_size = 32 MB, reuse_rate = 8 kB/s", "users = " + users + ", think = exponential(20 ms)"),
                "--precision 2%");
  check_agrees(result, "q.hit_ratio", 0.06);
  check_agrees(result, "w.response.mean", 0.06);
}

TEST_CASE("other work stretches a call as processor sharing does") {
  const Result result =
      run_model(one_device("unix_io { cpu_time = 1 ms, cpu_load = 50% }", "arrivals = poisson(200/s), op = write"));
  CHECK(result.analytic["w.response.mean"] == near(0.001 / 0.3));
  check_covers(result.sim, "w.response.mean", 0.001 / 0.3);
}

TEST_CASE("an adapter has the paper's two M/D/1 waits, but one in explicit simulation") {
  const auto run = [](const std::string& mode) {
    return run_model(one_device("unix_io { adapter_time = 1 ms, mode = " + mode + " }", "arrivals = poisson(500/s)"));
  };
  const Result hybrid = run("hybrid");
  check_approximate(hybrid.analytic, "q.adapter.wait.mean", 0.001, 1e-9);
  CHECK(hybrid.sim["q.adapter.wait.mean"] == near(0.001, 0.02));
  check_covers(run("explicit").sim, "q.adapter.wait.mean", 0.0005);
}

TEST_CASE("the three answers agree at 70% disk utilization, and for many users") {
  const auto mode = GENERATE(as<std::string>(), "explicit", "hybrid");
  const auto load =
      GENERATE(as<std::string>(), "arrivals = poisson(760/s)", "users = 100, think = exponential(120 ms)");
  const Result result = run_model(server("mode = " + mode, load));
  CHECK(result.sim["q.disk.utilization"] > 0.55);
  check_agrees(result, "w.response.mean", 0.05);
}

TEST_CASE("a hybrid window that is overloaded is reported") {
  const EngineResult result =
      simulate(server("mode = hybrid, window = 100 ms", "arrivals = poisson(1020/s)"), "--duration 100s");
  CHECK(result["q.overloaded"] > 0.05);
  CHECK(std::isfinite(result["w.response.mean"]));
  CHECK(contains(result.notes, "overloaded"));
}

TEST_CASE("HP-UX searches faster with more files") {
  const auto search = [](const std::string& files) {
    return solve("import \"std/unix\"\n" +
                 one_device("hp9000_t500 { files = " + files + " }",
                            "arrivals = poisson(100/s), size = 8 KiB"))["q.search.service.mean"];
  };
  CHECK(search("128") == near(128 * 3e-6));
  CHECK(search("384") == near(64 * 3e-6));
}

}  // namespace
}  // namespace headway::test::unix_io_test
