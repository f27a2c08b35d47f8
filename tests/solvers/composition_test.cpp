// What must hold for every kind of storage device, wherever it stands.
#include "tests/support/checks.hpp"

namespace headway::test::composition_test {
namespace {

const char* const libraries = "import \"std/disks\"\nimport \"std/drums\"\nimport \"std/unix\"\n";

std::vector<std::string> kinds() {
  return {"emas_drum",
          "eight_sector_drum { discipline = fcfs }",
          "tandem { disks = 3, seek = exponential(20 ms), transfer = uniform(0, 10 ms) }",
          "hdd_7200",
          "hdd_7200 { discipline = sstf }",
          "array { disks = 5, member = hdd_7200, stripe = 4 KiB, level = raid5 }",
          "hp9000_t500 { cpu_load = 2% }",
          "sparccenter_2000 { mode = hybrid }"};
}

TEST_CASE("requests that share a storage device each go on along their own route") {
  const auto kind = GENERATE(from_range(kinds()));
  INFO(kind);
  const EngineResult result = simulate(libraries + ("device q : " + kind) + R"(
    device between : delay { service = 1 ms }
    device after : delay { service = 1 ms }
    workload twice { arrivals = at([0, 1 ms, 2 ms]), size = 8 KiB }
    workload once { arrivals = at([0, 1 ms, 2 ms, 3 ms, 4 ms]), size = 4 KiB, op = write }
    topology { twice -> q -> between -> q; once -> q -> after }
  )");
  CHECK(result["twice.completed"] == 3);
  CHECK(result["once.completed"] == 5);
  CHECK(result["between.throughput"] / result["after.throughput"] == near(3.0 / 5));
  CHECK(result["q.twice.throughput"] / result["q.once.throughput"] == near(6.0 / 5));
}

TEST_CASE("a group of storage devices serves open and closed workloads together") {
  const auto kind = GENERATE(from_range(kinds()));
  INFO(kind);
  const Result result = run_model(libraries + ("device q[2] : " + kind) + R"(
    device cpu : queue { discipline = ps, service = exponential(4 ms) }
    workload open { arrivals = poisson(25/s), size = 8 KiB, writes = 20% }
    workload closed { users = 4, think = exponential(100 ms), size = 8 KiB }
    topology { open -> cpu -> any(q); closed -> cpu -> any(q) -> q[1] }
  )",
                                  "--precision 2%");
  check_agrees(result, "open.response.mean", 0.2);
  check_agrees(result, "closed.throughput", 0.06);
}

}  // namespace
}  // namespace headway::test::composition_test
