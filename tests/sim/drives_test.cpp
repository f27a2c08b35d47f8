// A disk's buffer, bus and zones; and an array's erasure codes and rebuild.
#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::drives_test {
namespace {

/// A random access takes 2 ms, half a turn of 10 ms, and 1 ms for each 100 kB.
const std::string plain =
    "type plain : disk { cylinders = 1000, rotation = 10 ms, capacity = 10 GB, transfer = 100 MB/s,\n"
    "  seek = if distance == 0 then 0 else 2 ms }\n";

std::string disk(const std::string& properties, const std::string& workload, const std::string& route = "q") {
  return plain + one_device("plain { " + properties + " }", workload, route);
}

TEST_CASE("a pause between sequential requests costs a turn, unless the buffer bridges it") {
  const Scratch scratch;
  std::string offsets;
  for (int i = 0; i < 2000; ++i) offsets += std::to_string(i * 100'000) + "\n";
  write_file("t.csv", offsets);
  const auto stream = [](const std::string& properties, const std::string& op) {
    return simulate(disk(properties, "arrivals = trace(\"t.csv\", offset = column(1) * B), size = 100 kB" + op,
                         "q -> sleep(10 us)"));
  };
  const EngineResult bare = stream("", "");
  CHECK(bare["w.throughput"] == near(1 / 11e-3, 0.01));
  CHECK(contains(bare.notes, "'buffer'"));
  const EngineResult ahead = stream("buffer = 1 MB", "");
  CHECK(ahead["w.throughput"] == near(1000, 0.01));
  CHECK(ahead["q.hit_ratio"] == near(1, 0.01));
  CHECK(stream("buffer = 1 MB, bus = 50 MB/s", "")["w.throughput"] == near(1 / 2.01e-3, 0.01));
  // Each of the 20 cylinders' ends costs the writes a turn.
  CHECK(stream("buffer = 1 MB, write_back = true", ", writes = 100%")["w.throughput"] == near(1 / 1.1e-3, 0.02));
}

TEST_CASE("a write ends in the buffer, and the arm still limits how many can") {
  const std::string properties = "write_back = true, buffer = 10 MB, overhead = 0.1 ms, bus = 1 GB/s";
  const Result light = run_model(disk(properties, "arrivals = every(20 ms), size = 100 kB, writes = 100%"));
  CHECK(light.sim["w.response.mean"] == near(0.2e-3, 1e-3));
  const Result heavy = run_model(disk(properties, "users = 1, size = 100 kB, writes = 100%"));
  for (const EngineResult& engine : {heavy.analytic, heavy.sim}) CHECK(engine["w.throughput"] == near(125, 0.02));
}

// Reads of 8 ms come at 50/s, and writes take the arm when it is idle: M/G/1 with vacations. Both have E[S^2] = 72.33
// ms^2.
TEST_CASE("a read waits for the write-back that is under way, and for no other") {
  const Result result = run_model(plain + "device q : plain { write_back = true, buffer = 100 MB }\n" +
                                  "workload w { arrivals = poisson(50/s), size = 100 kB }\n"
                                  "workload log { arrivals = poisson(40/s), size = 100 kB, writes = 100% }\n"
                                  "topology { w -> q, log -> q }");
  CHECK(result.sim["w.response.mean"] == near(8e-3 + (90 * 72.33e-6 / 2 / 0.6), 0.02));
}

TEST_CASE("a disk is faster at its rim, which also holds more") {
  const std::string zones = "transfer = if cylinder < 500 then 200 MB/s else 100 MB/s, seek = 0";
  // Two thirds of the data are on the outer half.
  const Result result = run_model(disk(zones, "users = 1, size = 10 MB, offset = uniform(0, 9.9 GB)"));
  for (const EngineResult& engine : {result.analytic, result.sim})
    CHECK(engine["w.response.mean"] == near(5e-3 + (0.05 * 2 / 3) + (0.1 / 3), 0.015));
}

TEST_CASE("an erasure code updates all its parities, and reads a whole row for a lost chunk") {
  const auto pieces = [](const std::string& properties, const std::string& op) {
    const Result result = run_model(one_device(
        "array { disks = 11, level = erasure, parity = 3, stripe = 64 KiB, member = queue { service = 1 ms }" +
            properties + " }",
        "arrivals = poisson(10/s), size = 4 KiB" + op));
    CHECK(result.sim["q.member.throughput"] == near(result.analytic["q.member.throughput"], 0.02));
    return result.analytic["q.member.throughput"] / 10;
  };
  CHECK(pieces("", "") == near(1));
  CHECK(pieces("", ", writes = 100%") == near(8));
  CHECK(pieces(", failed = 3", "") == near((8.0 / 11) + (3.0 / 11 * 8)));
}

TEST_CASE("a rebuild runs at its rate, shows over time, and leaves the array whole") {
  const std::string model = plain + one_device(
                                        "array { disks = 5, level = raid5, stripe = 64 KiB, failed = 1, rebuild = 20 "
                                        "MB/s, member = plain { capacity = 2 GB } }",
                                        "arrivals = poisson(50/s), size = 4 KiB");
  const Result result = run_model(model);
  for (const EngineResult& engine : {result.analytic, result.sim}) CHECK(engine["q.rebuild_time"] == near(100, 0.01));
  check_agrees(result, "w.response.mean", 0.15);
  // Afterwards each disk is an M/G/1 queue, with 10 requests a second of 7.04 ms.
  const EngineResult after = simulate(model, "--warmup 101s --duration 1000s");
  CHECK(after["w.response.mean"] == near(7.04e-3 + (10 * 57.9e-6 / 2 / (1 - 0.0704)), 0.02));
  CHECK(contains(simulate(model, "--duration 50s").notes, "50% done"));
}

TEST_CASE("a rebuild that the disks cannot keep up with says so, in both engines") {
  const Result result =
      run_model(plain + one_device("array { disks = 3, level = raid5, stripe = 64 KiB, failed = 1, rebuild = 1 GB/s, "
                                   "member = plain { capacity = 2 GB, buffer = 2 MiB } }",
                                   "arrivals = poisson(1/s), size = 4 KiB"));
  CHECK(result.analytic.status == "unsupported");
  CHECK(result.sim["q.rebuild_time"] >= 20);
  CHECK(contains(result.sim.notes, "could not keep its rate"));
}

}  // namespace
}  // namespace headway::test::drives_test
