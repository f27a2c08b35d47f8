#include <cmath>

#include "tests/support/checks.hpp"

namespace headway::test::array_test {
namespace {

std::string array_of(const std::string& service, const std::string& properties) {
  return "array { member = queue { service = " + service + " }, stripe = 4 KiB, " + properties + " }";
}

struct Access {
  std::string array;
  std::string request;
  double pieces;
  /// Reads and then writes are two.
  double rounds;
};

TEST_CASE("each RAID level makes the accesses that it is known for") {
  const auto access = GENERATE(values<Access>({
      {"disks = 4", "size = 9 KiB", 3, 1},
      {"disks = 4", "size = 64 KiB", 4, 1},
      {"disks = 4", "size = 4 KiB, offset = 6 KiB", 2, 1},
      {"disks = 3, level = raid1", "size = 64 KiB", 1, 1},
      {"disks = 3, level = raid1", "size = 4 KiB, op = write", 3, 1},
      {"disks = 6, level = raid10", "size = 8 KiB, op = write", 4, 1},
      {"disks = 4, level = raid10, failed = 1", "size = 4 KiB, op = write", 1.5, 1},
      {"disks = 5, level = raid5", "size = 4 KiB, op = write", 4, 2},
      {"disks = 5, level = raid5", "size = 16 KiB, op = write", 5, 1},
      {"disks = 6, level = raid6", "size = 4 KiB, op = write", 6, 2},
      {"disks = 6, level = raid6", "size = 16 KiB, op = write", 6, 1},
      // One read in five is of the lost disk, and takes the other four.
      {"disks = 5, level = raid5, failed = 1", "size = 4 KiB", (4 + 4) / 5.0, 1},
      // Lost data: three reads and the parity's write. Lost parity: one write. Otherwise four accesses.
      {"disks = 5, level = raid5, failed = 1", "size = 4 KiB, op = write", (4 + 1 + 12) / 5.0, 9 / 5.0},
      {"disks = 6, level = raid6, failed = 2", "size = 4 KiB", (8 + 4) / 6.0, 1},
  }));
  INFO(access.array << "; " << access.request);
  const Result result =
      run_model(one_device(array_of("1 s", access.array), "users = 1, " + access.request), "--requests 20000");
  for (const EngineResult& engine : {result.analytic, result.sim}) {
    CHECK(engine["q.member.throughput"] / engine["w.throughput"] == near(access.pieces, 0.015));
    CHECK(engine["w.response.mean"] == near(access.rounds, 0.015));
  }
}

TEST_CASE("pieces on one disk merge, and a member sees their size") {
  // Of nine chunks on four disks, the first disk has three.
  CHECK(simulate(one_device(array_of("size / (4 KiB/s)", "disks = 4"),
                            "arrivals = at([0]), size = 36 KiB"))["w.response.mean"] == near(3));
}

TEST_CASE("two exponential disks have Nelson and Tantawi's response time") {
  const double load = GENERATE(0.3, 0.7);
  const Result result = run_model(one_device(array_of("exponential(1 s)", "disks = 2"),
                                             "arrivals = poisson(" + std::to_string(load) + "/s), size = 8 KiB"));
  const double expected = (12 - load) / 8 / (1 - load);
  check_approximate(result.analytic, "w.response.mean", expected, 0.02);
  check_covers(result.sim, "w.response.mean", expected);
  check_exact(result.analytic, "q.member.response.mean", 1 / (1 - load));
  check_approximate(result.analytic, "q.response.independent", 1.5 / (1 - load), 0.005);
  check_approximate(result.analytic, "q.response.closed_form", (1 + std::sqrt(2 * std::log(2))) / (1 - load), 0.002);
  check_approximate(result.analytic, "q.response.upper_bound", (1 + (1 / std::sqrt(3))) / (1 - load), 0.002);
}

TEST_CASE("constant members that share every request move as one M/D/1 queue") {
  const Result result = run_model(one_device(array_of("1 s", "disks = 8"), "arrivals = poisson(0.5/s), size = 32 KiB"));
  check_approximate(result.analytic, "w.response.mean", 1.5, 0.02);
  check_covers(result.sim, "w.response.mean", 1.5);
}

TEST_CASE("random mirrors are independent queues, and the shorter one is better") {
  const auto run = [](const std::string& reads) {
    return run_model(one_device(array_of("exponential(1 s)", "disks = 2, level = raid1, reads = " + reads),
                                "arrivals = poisson(1/s), size = 4 KiB"));
  };
  const Result random = run("random");
  check_exact(random.analytic, "w.response.mean", 2);
  check_covers(random.sim, "w.response.mean", 2);
  // Between one queue for both, and none of the benefit.
  const Result fewest = run("fewest");
  CHECK(fewest.sim["w.response.mean"] > 4.0 / 3);
  CHECK(fewest.sim["w.response.mean"] < 1.5);
  check_agrees(fewest, "w.response.mean", 0.08);
}

TEST_CASE("the array solver follows the simulator with writes, failures and mixed sizes") {
  const auto level = GENERATE(as<std::string>(), "raid0", "raid10", "raid5", "raid6", "raid5, failed = 1");
  INFO(level);
  const Result result =
      run_model("import \"std/disks\"\n" +
                one_device("array { disks = 8, member = yang_disk, stripe = 4 KiB, level = " + level + " }",
                           "arrivals = poisson(40/s), size = mix([3, 1], [4 KiB, 64 KiB]), writes = 30%"));
  check_agrees(result, "w.response.mean", 0.05);
  check_agrees(result, "w.response.p99", 0.1);
  check_agrees(result, "q.utilization", 0.02);
}

TEST_CASE("an array composes with a cache, and with users") {
  check_agrees(run_model("import \"std/disks\"\ndevice memory : cache { capacity = 2000 }\n" +
                         one_device("array { disks = 6, member = hdd_7200, stripe = 64 KiB, level = raid5 }",
                                    "users = 12, think = exponential(20 ms), key = zipf(20000, 0.9), size = 128 KiB",
                                    "lookup(memory) { miss: q }")),
               "w.response.mean", 0.06);
}

}  // namespace
}  // namespace headway::test::array_test
