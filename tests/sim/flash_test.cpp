#include "tests/support/checks.hpp"

namespace headway::test::flash_test {
namespace {

const std::string plain =
    "type plain : flash { capacity = 8 GiB, spare = 25%, page = 4 KiB, pages_per_block = 64, dies = 4,\n"
    "  read_time = 50 us, program_time = 500 us, erase_time = 3 ms }\n";

std::string flash(const std::string& properties, const std::string& workload) {
  return plain + one_device("plain { " + properties + " }", workload);
}

TEST_CASE("a lone request to flash takes the sum of its stages") {
  const std::string stages = "overhead = 5 us, bus = 4 KiB / 8 us, channels = 1, channel_rate = 4 KiB / 10 us";
  const auto [more, request, time] = GENERATE(table<std::string, std::string, double>({
      {"", "size = 4 KiB", 5 + 50 + 10 + 8},
      // Four dies read side by side, and then take turns on the channel.
      {"", "size = 16 KiB", 5 + 50 + 40 + 32},
      {"", "size = 4 KiB, writes = 100%", 5 + 8 + 10 + 500},
      {", buffer = 1 MiB", "size = 4 KiB, writes = 100%", 5 + 8},
  }));
  const Result result = run_model(flash(stages + more, "users = 1, think = 1 s, " + request), "--requests 100");
  CHECK(result.sim["w.response.mean"] == near(time * 1e-6, 1e-4));
  check_approximate(result.analytic, "w.response.mean", time * 1e-6, 0.005);
}

TEST_CASE("a read waits behind a program, unless the die suspends it") {
  const Scratch scratch;
  write_file("t.csv", "us,writes\n0,1\n100,0\n");
  const std::string load = R"(arrivals = trace("t.csv", time = column(1) * 1 us, writes = column(2)), size = 4 KiB)";
  const EngineResult waiting = simulate(flash("dies = 1", load));
  CHECK(waiting["w.read.response.mean"] == near(450e-6, 1e-4));
  const EngineResult suspending = simulate(flash("dies = 1, suspend = true", load));
  CHECK(suspending["w.read.response.mean"] == near(50e-6, 1e-4));
  CHECK(suspending["w.write.response.mean"] == near(550e-6, 1e-4));
}

// Bux and Iliadis's model gives 4.82 for blocks of 64 pages, when a tenth of the physical ones are spare.
TEST_CASE("greedy cleaning amplifies writes as published, whatever the size of the drive") {
  const std::string capacity = GENERATE("1 GiB", "64 TB");
  const Result result =
      run_model(flash("spare = 1 / 9, capacity = " + capacity, "users = 8, size = 4 KiB, writes = 100%"));
  for (const EngineResult& engine : {result.analytic, result.sim})
    CHECK(engine["q.write_amplification"] == near(4.82, 0.02));
}

TEST_CASE("sequential writes leave nothing to copy") {
  const std::string model = plain +
                            "state next = 0\ndevice q : plain { capacity = 64 MiB }\n"
                            "workload w { users = 1, size = 4 KiB, writes = 100%, offset = next * 4 KiB }\n"
                            "topology { w -> q -> set(next = mod(next + 1, 16_384)) }";
  CHECK(simulate(model, "--warmup 60s --duration 100s")["q.write_amplification"] == near(1, 0.01));
}

// With blocks of one page nothing is copied, so each of 64 dies writes a page in 0.5 + 3 ms. The controller is 10%
// faster.
TEST_CASE("a buffer that fills slowly is full before writes are measured") {
  const Result result = run_model(flash("pages_per_block = 1, dies = 64, buffer = 16 MiB, overhead = 3.5 ms / 64 / 1.1",
                                        "users = 4, size = 4 KiB, writes = 100%"));
  for (const EngineResult& engine : {result.analytic, result.sim})
    CHECK(engine["w.throughput"] == near(64 / 3.5e-3, 0.01));
}

TEST_CASE("theory follows the simulation of flash under mixed loads, alone and in an array") {
  const std::string device = GENERATE("plain", "plain { buffer = 1 MiB, overhead = 5 us }",
                                      "array { disks = 5, level = raid5, stripe = 64 KiB, member = plain }");
  const Result result = run_model(plain + one_device(device, "arrivals = poisson(2000/s), size = 4 KiB, writes = 40%"));
  check_agrees(result, "w.response.mean", 0.1);
  check_agrees(result, "q.die.utilization", 0.03);
}

TEST_CASE("the flash presets meet their data sheets") {
  const auto [drive, workload, throughput] = GENERATE(table<std::string, std::string, double>({
      {"sata_flash", "users = 1", 1 / 110e-6},
      {"sata_flash", "users = 32", 72'000},
      {"sata_flash", "users = 32, writes = 100%", 65'000},
      {"nvme_flash", "users = 1", 1 / 85e-6},
      {"nvme_flash", "users = 256", 490'000},
      {"nvme_flash", "users = 256, writes = 100%", 38'000},
  }));
  const std::string model = "import \"std/disks\"\n" + one_device(drive, workload + ", size = 4 KiB");
  CHECK(solve(model)["w.throughput"] == near(throughput, 0.04));
}

TEST_CASE("the words and properties of storage are still names") {
  CHECK(
      solve("param buffer = 2 ms, param bus = 2, param ttl = 3, param erasure = 1, param cylinder = 1, param arc = 1\n"
            "type flash : queue { service = buffer * bus * ttl * erasure * cylinder * arc }\n" +
            one_device("flash", "users = 1"))["w.response.mean"] == near(12e-3));
}

}  // namespace
}  // namespace headway::test::flash_test
