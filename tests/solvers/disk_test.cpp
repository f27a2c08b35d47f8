#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::disk_test {
namespace {

/// When each request ends. All but the first come while that is served; a cylinder takes 1 s, and nothing else counts.
std::vector<double> finishes(const std::string& properties, const std::vector<int>& cylinders) {
  std::string model =
      "device q : disk { cylinders = 100, capacity = 100 kB, rotation = 1 us, transfer = 1 TB/s, "
      "seek = distance * 1 s, " +
      properties + " }\n";
  for (size_t i = 0; i < cylinders.size(); ++i) {
    const std::string name = "r" + std::to_string(i);
    model += "workload " + name + " { arrivals = at([0]), size = 1 B, offset = " + std::to_string(cylinders[i]) +
             ".5 kB }\n";
    model += "topology { " + name + " -> q }\n";
  }
  const EngineResult result = simulate(model);
  std::vector<double> times(cylinders.size());
  for (size_t i = 0; i < times.size(); ++i) times[i] = std::round(result["r" + std::to_string(i) + ".response.mean"]);
  return times;
}

TEST_CASE("each scheduler moves the arm in its own order") {
  const std::vector<int> cylinders{50, 90, 45, 60, 20};
  CHECK(finishes("discipline = fcfs", cylinders) == std::vector<double>{50, 90, 135, 150, 190});
  CHECK(finishes("discipline = sstf", cylinders) == std::vector<double>{50, 100, 55, 70, 170});
  CHECK(finishes("discipline = sptf", cylinders) == std::vector<double>{50, 100, 55, 70, 170});
  CHECK(finishes("discipline = elevator", cylinders) == std::vector<double>{50, 90, 135, 60, 160});
  CHECK(finishes("discipline = sstf, queue_depth = 1", cylinders) == finishes("discipline = fcfs", cylinders));
}

TEST_CASE("the platter turns, so the next block is at hand and the same block is a turn away") {
  const auto two_reads = [](const std::string& second) {
    return simulate(one_device(
        "disk { cylinders = 10, capacity = 10 MB, rotation = 10 ms, transfer = 10 MB/s, seek = distance * 1 ms }",
        "arrivals = at([0]), size = 10 kB, offset = 0", "q -> q(offset = " + second + ")"))["w.response.mean"];
  };
  CHECK(two_reads("10 kB") == near(0.002));
  CHECK(two_reads("0") == near(0.011));
}

TEST_CASE("the mean seek crosses a third of the cylinders in use") {
  using Case = std::tuple<std::string, std::string, double>;
  const auto [property, carried, cylinders] =
      GENERATE(Case{"span = 100%", "", 3000}, Case{"span = 50%", "", 1500},
               Case{"capacity = 1 GB", ", offset = uniform(200 MB, 300 MB)", 300});
  const Result result =
      run_model(one_device("disk { cylinders = 3000, rotation = 6000 rpm, transfer = 8 MB/s, overhead = 1 ms, "
                           "seek = interpolate([0, 3000], [0, 30 ms], distance), " +
                               property + " }",
                           "arrivals = poisson(10/s), size = 8 kB" + carried));
  const double expected = 0.001 + (cylinders / 3 * 1e-5) + 0.005 + 0.001;
  check_approximate(result.analytic, "q.service.mean", expected, 1e-3);
  CHECK(result.sim["q.service.mean"] == near(expected, 3e-3));
}

TEST_CASE("a scheduler lets a disk take more than it could in order") {
  const auto discipline = GENERATE(as<std::string>(), "sstf", "elevator", "sptf");
  const Result result = run_model("import \"std/disks\"\n" + one_device("yang_disk { discipline = " + discipline + " }",
                                                                        "users = 16, size = 4 KiB"));
  CHECK(result.sim["w.throughput"] > 1.2 / 0.0229);
  check_agrees(result, "w.throughput", 0.12);
}

TEST_CASE("the library's drives have the figures of their sources") {
  const auto metric = [](const std::string& type, const std::string& workload, const std::string& name) {
    return run_model("import \"std/disks\"\n" + one_device(type, workload), "--requests 20000").sim[name];
  };
  const double half_turn = 30.0 / 7200;
  CHECK(metric("hdd_7200", "users = 1, size = 1 B", "w.response.mean") == near(0.0074 + half_turn, 0.01));
  CHECK(metric("hdd_7200", "users = 1, size = 1 B, op = write", "w.response.mean") == near(0.0082 + half_turn, 0.01));
  // Their curves over a triangular distance, integrated numerically, and half a turn.
  CHECK(metric("hp_c2200a", "users = 1, size = 1 B", "w.response.mean") == near(0.02317, 0.01));
  CHECK(metric("hp_97560", "users = 1, size = 1 B", "w.response.mean") == near(0.02033, 0.01));
  CHECK(metric("sata_ssd", "users = 1, size = 4 KiB", "w.response.mean") == near(110e-6));
  CHECK(metric("nvme_ssd", "users = 1, size = 4 KiB", "w.response.mean") == near(85e-6));
  for (const std::string use : {"", "_member"}) {
    CHECK(metric("sata_ssd" + use, "users = 32, size = 4 KiB", "w.throughput") == near(72'000, 0.01));
    CHECK(metric("nvme_ssd" + use, "users = 128, size = 4 KiB", "w.throughput") == near(490'000, 0.01));
    CHECK(metric("nvme_ssd" + use, "users = 8, size = 1 MB, op = write", "w.throughput") == near(1050, 0.01));
  }
}

}  // namespace
}  // namespace headway::test::disk_test
