// From fio's reads, writes and mixes to a model of the drive. The results are made up by a known law.
#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::fio_model_test {
namespace {

using nlohmann::json;

json side(double iops, double latency) {
  const json percentiles = {{"50.000000", latency * 1e9}, {"99.000000", latency * 1.1e9}};
  return {{"iops", iops},
          {"bw_bytes", iops * 4096},
          {"lat_ns", {{"mean", latency * 1e9}}},
          {"clat_ns", {{"mean", latency * 1e9}, {"percentile", percentiles}}}};
}

/// Requests spend `latency` side by side, up to a limit.
json job(const std::string& pattern, int depth, double latency, double limit) {
  const double iops = std::min(depth / latency, limit);
  json result = {{"jobname", pattern},
                 {"job options", {{"rw", pattern}, {"iodepth", std::to_string(depth)}, {"ioengine", "libaio"}}}};
  const bool mixes = pattern == "randrw";
  if (mixes || contains(pattern, "read")) result["read"] = side(mixes ? iops / 2 : iops, depth / iops);
  if (mixes || contains(pattern, "write")) result["write"] = side(mixes ? iops / 2 : iops, depth / iops);
  return result;
}

/// Of one file, in which the jobs ran one after the other.
std::string model_of(std::vector<json> jobs) {
  for (size_t i = 0; i < jobs.size(); ++i) jobs[i]["groupid"] = i;
  write_file("runs.json", json{{"fio version", "fio-3.33"}, {"jobs", jobs}}.dump());
  const Outcome outcome = headway({"inspect", "runs.json", "--model"});
  return outcome.out + outcome.err;
}

TEST_CASE("reads and writes of an SSD become a flash drive that predicts other depths") {
  const Scratch scratch;
  const std::string model = model_of({job("randread", 1, 100e-6, 80'000), job("randread", 32, 100e-6, 80'000),
                                      job("randwrite", 1, 40e-6, 40'000), job("randwrite", 32, 40e-6, 40'000),
                                      job("read", 32, 10e-6, 130'000)});
  CHECK(contains(model, ": flash {"));
  CHECK(contains(model, "sequential jobs are left out"));
  const Result result =
      run_model(model + "scenario writing { depth = 8, writes = 100% }", "--engine sim --precision 3% --set depth=2");
  CHECK(result.sim["io.throughput"] == near(20'000, 0.05));
  CHECK(json::parse(result.out)["runs"][1]["sim"]["metrics"]["io.throughput"]["value"].get<double>() ==
        near(40'000, 0.05));
}

TEST_CASE("slow reads become a disk, which writes back if its writes are faster") {
  const Scratch scratch;
  const std::string cached = model_of({job("randread", 1, 12e-3, 150), job("randwrite", 1, 5e-3, 200)});
  CHECK(contains(cached, ": hdd_7200 {"));
  CHECK(contains(cached, "write_back = true"));
  CHECK(run_model(cached, "--engine sim --set writes=100%").sim["io.throughput"] == near(200, 0.08));
  CHECK_FALSE(contains(model_of({job("randread", 1, 12e-3, 150), job("randwrite", 1, 13e-3, 150)}), "write_back"));
}

TEST_CASE("mixed runs are fitted too, and stand in for a direction that is missing") {
  const Scratch scratch;
  for (const char* pure : {"randread", "randwrite"}) {
    for (const double latency : {100e-6, 10e-3}) {
      write_file("m.perf", model_of({job(pure, 1, latency, 1e5), job("randrw", 4, latency, 2 / latency)}));
      CHECK(contains(read_file("m.perf"), "io.read.response.p99"));
      CHECK(headway({"check", "m.perf"}).err.empty());
    }
  }
}

}  // namespace
}  // namespace headway::test::fio_model_test
