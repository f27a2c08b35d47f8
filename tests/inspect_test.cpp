#include <nlohmann/json.hpp>
#include <random>

#include "tests/support/checks.hpp"

namespace headway::test {
namespace {

std::map<std::string, double> figures_of(Words words) {
  words.insert(words.begin(), {"inspect", "--format", "json"});
  const Outcome outcome = headway(words);
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  const nlohmann::json figures = nlohmann::json::parse(outcome.out)["data"][0]["figures"];
  std::map<std::string, double> values;
  for (const auto& item : figures.items()) values[item.key()] = item.value()["value"].get<double>();
  return values;
}

/// The starter model, run from another folder.
Result starter(Words words, const std::string& flags = "") {
  words.insert(words.begin(), {"inspect", "--model"});
  const Outcome outcome = headway(words);
  const Scratch elsewhere;
  Result result = run_model(outcome.out, flags);
  INFO(outcome.err << outcome.out << result.err);
  CHECK(result.status == 0);
  return result;
}

std::string fio_result(int depth, double iops, const std::string& pattern = "randread") {
  return "fio: a warning\n" +
         nlohmann::json{
             {"fio version", "fio-3.33"},
             {"global options", {{"iodepth", std::to_string(depth)}}},
             {"jobs",
              nlohmann::json::array(
                  {{{"job options", {{"rw", pattern}, {"numjobs", "2"}}},
                    {"read", {{"iops", iops}, {"bw", iops * 4}, {"lat_ns", {{"mean", 2e9 * depth / iops}}}}}}})}}
             .dump(2);
}

TEST_CASE("inspect counts what is in a trace") {
  const Scratch scratch;
  write_file("t.csv",
             "Time (ms);Type;Offset;Bytes\n0;Read;0;1024\n10;Read;1024;1024\n20;Write;0;1024\n60;Read;4096;2048\n");
  auto figures = figures_of({"t.csv"});
  CHECK(figures["rate"] == near(50));
  CHECK(figures["gap.scv"] == near(0.5));
  CHECK(figures["size.mean"] == near(1280));
  CHECK(figures["read_share"] == near(0.75));
  CHECK(figures["sequential_share"] == near(0.25));
  CHECK(figures["footprint"] == 4096);
  CHECK(figures["miss_ratio.2048"] == near(0.75));
  CHECK(figures_of({"t.csv", "--columns", "time = column(1) * 1 s"})["duration"] == 60);
  CHECK(starter({"t.csv"}).sim["io.completed"] == 4);
  CHECK(contains(headway({"inspect", "t.csv", "-o", "t.csv", "--format", "text"}).err, "will not write over"));
}

TEST_CASE("inspect finds the distribution that the values were drawn from") {
  std::mt19937_64 random(1);
  std::exponential_distribution<double> gaps(100);
  std::lognormal_distribution<double> sizes(9, 0.7);
  std::string text = "time_s,bytes\n";
  double time = 0;
  for (int row = 0; row < 20'000; ++row) {
    time += gaps(random);
    text += std::to_string(time) + "," + std::to_string(sizes(random)) + "\n";
  }
  const Scratch scratch;
  write_file("t.csv", text);
  const std::string report = headway({"inspect", "t.csv"}).out;
  CHECK(contains(report, "Fit\nexponential("));
  CHECK(contains(report, "Fit\nlognormal("));
  CHECK(contains(report, "within chance"));
  CHECK(contains(report, "Rate over time"));
  const std::string model = headway({"inspect", "t.csv", "--model"}).out;
  const size_t begin = model.find("# workload");
  const std::string synthetic = replaced(model.substr(begin, model.find("topology") - begin), "# ", "");
  CHECK(solve("param speed = 1\ndevice q : delay { service = 1 ms }\ntopology { io -> q }\n" +
              synthetic)["io.throughput"] == near(100, 0.02));
}

// Two users at a delay and a queue of 1 ms each make 800 a second; four, 1000 * 64 / 65.
TEST_CASE("results of fio become a fitted model") {
  const Scratch scratch;
  write_file("a.json", fio_result(1, 800));
  write_file("b.json", fio_result(2, 64'000.0 / 65));
  CHECK(figures_of({"b.json"})["depth"] == 4);
  CHECK(figures_of({"a.json"})["bandwidth"] == near(800 * 4096));
  CHECK(starter({"a.json"}).analytic["io.throughput"] == near(800, 1e-3));
  Result both = starter({"b.json", "a.json"});
  CHECK(both.params["work"] == near(1e-3, 1e-5));
  CHECK(both.params["overhead"] == near(1e-3, 1e-5));
  write_file("c.json", fio_result(4, 900, "read"));
  CHECK(contains(headway({"inspect", "a.json", "c.json", "--model"}).err, "different jobs"));
  write_file("d.json", fio_result(1, 800).substr(0, 90));
  CHECK(contains(headway({"inspect", "d.json"}).err, "cut short"));
}

// Both show 100 a second of 8 KiB, 50% busy, with a response of 10 ms: M/M/1.
TEST_CASE("iostat is read by the names in its header") {
  const std::string title = "Linux 6.1.0 (host) \t03/01/24 \t_x86_64_\t(2 CPU)\n\n";
  const std::string cpu = "avg-cpu:  %user   %idle\n   1.00   99.00\n\n";
  const std::string recent = "Device r/s rkB/s r_await w/s wkB/s w_await aqu-sz %util\n";
  const std::string old = "Device: rrqm/s r/s w/s rsec/s wsec/s avgqu-sz await svctm %util\n";
  const std::string text =
      GENERATE_COPY(title + cpu + recent + "sda 1 1 1 1 1 1 1 1\n\n" + cpu + recent +
                        "loop0 0 0 0 0 0 0 0 0\nsda 75.00 600.00 8.00 25.00 200.00 16.00 1.00 50.00\n\n",
                    title + old + "sda 0,00 1,00 1,00 1,00 1,00 1,00 1,00 1,00 1,00\n\n" + old +
                        "sda\n 0,00 80,00 20,00 800,00 800,00 1,00 10,00 5,00 50,00\n");
  const Scratch scratch;
  write_file("io.txt", text);
  auto figures = figures_of({"io.txt"});
  CHECK(figures["sda.throughput"] == near(100));
  CHECK(figures["sda.size.mean"] == near(8192));
  CHECK(figures["sda.response.mean"] == near(0.01));
  CHECK(starter({"io.txt"}, "--set growth=1.5").analytic["sda.response.mean"] == near(0.02));
}

TEST_CASE("every public trace and result goes through inspect") {
  const fs::path folder = source_path("../shared/data");
  if (!fs::exists(folder)) {
    WARN("SKIPPED: the public traces are not here");
    return;
  }
  const std::map<std::string, double> requests{{"cloudPhysicsIO.csv.gz", 113'872}, {"cloudPhysicsIO.txt", 113'872},
                                               {"tpcc-small.trace", 6999},         {"cheetah9LP.trace", 10'000},
                                               {"atlas10k.trace", 10'000},         {"blkparse-nvme.txt", 1695},
                                               {"blkparse-with-summary.txt", 673}};
  for (const auto& [name, count] : requests) CHECK(starter({(folder / name).string()}).sim["io.completed"] == count);
  // libCacheSim's count.
  CHECK(figures_of({(folder / "cloudPhysicsIO.txt").string()})["miss_ratio.512"] == near(95'370.0 / 113'872));
  for (const auto& device : fs::directory_iterator(folder / "fio")) {
    for (const fs::path& path : files_in(device, ".json")) CHECK(figures_of({path.string()})["throughput"] > 70);
  }
}

}  // namespace
}  // namespace headway::test
