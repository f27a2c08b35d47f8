#include <nlohmann/json.hpp>
#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::inspect_test {
namespace {

nlohmann::json described(Words words) {
  words.insert(words.begin(), {"inspect", "--format", "json"});
  const Outcome outcome = headway(words);
  INFO(outcome.err);
  REQUIRE(outcome.status == 0);
  return nlohmann::json::parse(outcome.out)["data"][0];
}

std::map<std::string, double> figures_of(const Words& words) {
  const nlohmann::json figures = described(words)["figures"];
  std::map<std::string, double> values;
  for (const auto& item : figures.items()) values[item.key()] = item.value()["value"].get<double>();
  return values;
}

/// Of this content, as the file "data".
std::map<std::string, double> figures_in(const std::string& content) {
  write_file("data", content);
  return figures_of({"data"});
}

std::string refusal_of(const std::string& content) {
  write_file("data", content);
  const Outcome outcome = headway({"inspect", "data"});
  CHECK(outcome.status == 2);
  return outcome.err;
}

bool assumes(const std::string& part) { return contains(described({"data"})["assumptions"].dump(), part); }

/// A run whose model takes the mean of this value over the rows of "data" for a delay, in seconds.
Result mean_over_rows(const std::string& value) {
  return run_model(one_device("delay { service = empirical(\"data\", " + value + ") }", "users = 1"),
                   "--engine analytic");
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

/// One direction of a job of fio, with requests of 4 KiB for a second.
std::string side(const std::string& direction, int iops, int latency_us) {
  return '"' + direction + R"(": {"runtime": 1000, "iops": )" + std::to_string(iops) + R"(, "bw": )" +
         std::to_string(4 * iops) + R"(, "lat_ns": {"mean": )" + std::to_string(1000 * latency_us) + "}}";
}

std::string fio_json(const std::string& globals, const std::string& jobs, int stamp = 0) {
  return "{\n\"fio version\": \"fio-3.33\", \"timestamp_ms\": " + std::to_string(stamp) + ",\n\"global options\": {" +
         globals + "},\n\"jobs\": [{" + jobs + "}]\n}\n";
}

TEST_CASE("the depth of a fio run is what ran, whatever the options show") {
  const std::string deep = R"("rw": "randread", "iodepth": "8")";
  const std::string twice = R"("iodepth": "4", "iodepth": "24")";
  const std::string last = R"("jobname": "d1", "job options": {"name": "d4"}, )";
  const std::string flat = R"("iodepth_level": {"1": 199.7, "2": 0.0}, )";
  using Run = std::tuple<std::string, std::string, double, bool>;
  const auto [globals, job, depth, is_guess] = GENERATE_COPY(values<Run>({
      // Four grouped jobs of 8: by Little's law; by their summed run time, with no latency; two of 2 and 16.
      {deep, last + side("read", 16'000, 2000), 32, true},
      {deep, last + R"("job_runtime": 3990, )" + side("read", 16'000, 0), 32, true},
      {R"("iodepth": "16")", last + R"("job_runtime": 2000, )" + side("read", 9000, 2000), 18, true},
      {deep + R"(, "numjobs": "3")", R"("job_runtime": 3000, )" + side("read", 12'000, 2000), 24, false},
      // A synchronous engine with fsync, alone and three together.
      {deep, flat + side("read", 400, 300), 1, false},
      {deep, last + flat + R"("job_runtime": 3000, )" + side("read", 400, 300), 3, true},
      // Several sections [global].
      {twice, R"("latency_depth": 4, )" + side("read", 100, 0), 4, false},
      {twice, R"("iodepth_level": {"1": 0.1, "4": 100.0}, )" + side("read", 100, 0), 4, true},
      {twice, R"("iodepth_level": {"1": 0.1, "16": 100.0}, )" + side("read", 100, 0), 24, true},
      {twice, side("read", 16'000, 250), 4, true},
      {deep + R"(, "numjobs": "2")", R"("job_runtime": 1000, )" + side("read", 4000, 2000), 8, false},
  }));
  const Scratch scratch;
  INFO(globals << job);
  CHECK(figures_in(fio_json(globals, job))["depth"] == depth);
  CHECK(assumes("taken to") == is_guess);
  CHECK(mean_over_rows("column(\"depth\") * 1 s").analytic["w.response.mean"] == near(depth));
}

TEST_CASE("fio's JSON is found among other text, and a run counts once") {
  const Scratch scratch;
  const auto run = [](int iops, int stamp) { return fio_json("", side("read", iops, 100), stamp); };
  const std::string notes = repeated("note: queue depth will be capped at 1\n", 64) + "3;fio-3.33;a;0\n";
  CHECK(figures_in(notes + run(8000, 0) + "\na: (groupid=0, jobs=1): err= 0\n")["throughput"] == 8000);
  // The second ran for 1000 ms: first it overlaps the one before, and then it does not.
  CHECK(figures_in(run(7000, 0) + run(8000, 500))["throughput"] == 8000);
  auto appended = figures_in(run(7000, 0) + run(8000, 1500));
  CHECK(appended["1.throughput"] == 7000);
  CHECK(appended["2.throughput"] == 8000);
  CHECK(contains(refusal_of("a: (groupid=0, jobs=1): err= 0\n  read: IOPS=92.1k\n"), "--output-format=json"));
}

TEST_CASE("what fio did not measure is missing, not 0") {
  const Scratch scratch;
  CHECK_FALSE(figures_in(fio_json("", side("read", 8000, 0))).contains("response.mean"));
  CHECK(contains(mean_over_rows("column(\"lat_ns\") * 1 ns").err, "gtod_reduce"));
  const std::string partly = replaced(side("read", 8000, 90), "\"lat_ns", R"("slat_ns": {"mean": 3e8}, "clat_ns)");
  CHECK(figures_in(fio_json("", partly))["response.mean"] == near(90e-6));
  CHECK(assumes("only a completion latency"));
  auto unified = figures_in(fio_json(R"("rw": "randrw")", side("mixed", 8000, 100)));
  CHECK(unified["throughput"] == 8000);
  CHECK(unified["response.mean"] == near(100e-6));
  CHECK(contains(mean_over_rows("column(\"read_iops\") * 1 s").err, "unified_rw_reporting"));
  const std::string sides = side("read", 3000, 100) + ", " + side("write", 1000, 100);
  CHECK(figures_in(fio_json(R"("rw": "randrw")", sides + ", " + side("mixed", 4000, 100)))["throughput"] == 4000);
  // It wrote for a second, and then read for another.
  CHECK(figures_in(fio_json(R"("rw": "write", "verify": "crc32c")", sides))["throughput"] == 2000);
}

TEST_CASE("a latency log of fio is a trace") {
  const Scratch scratch;
  const std::string ending = GENERATE("\n", ", 0\n", ", 8192\n", ", 8192, 0x0000\n");
  const std::string log =
      replaced("1, 100000, 0, 4096\n2, 7, 2, 4096\n6, 300000, 1, 8192\n11, 200000, 0, 12288\n", "\n", ending);
  auto figures = figures_in(log);
  CHECK(figures["size.mean"] == near(8192));
  CHECK(figures["read_share"] == near(2.0 / 3));
  CHECK(figures["rate"] == near(200));
  CHECK(figures["response.mean"] == near(200e-6));
  CHECK(figures.contains("keys") == contains(ending, "8192"));
  CHECK(starter({"data"}).sim["io.completed"] == 3);
  CHECK(mean_over_rows("column(\"lat_ns\") * 1 ns, format = fio").analytic["w.response.mean"] == near(200e-6));
  write_file("job_bw.1.log", log);
  CHECK_FALSE(figures_of({"job_bw.1.log"}).contains("response.mean"));
  CHECK(contains(refusal_of("100, 56075, 1, 0, 0\n100, 39243, 0, 0, 0\n"), "log_avg_msec"));
}

const std::string banner = "Linux 6.1.0 (box) \t01/15/26 \t_x86_64_\t(2 CPU)\n\n";

// After the report since the start, each has a mean of 10 reads a second, of 4 KiB and 5 ms, and is 5% busy.
TEST_CASE("iostat gives the same in each of its layouts") {
  const std::string head = "\nDevice r/s rkB/s r_await w/s wkB/s w_await %util\n";
  const std::string plain = banner + head + "sdb 160 640 5 0 0 0 80\n" + head + "sdb 10.00 40.00 5.00 0 0 0 5.00\n";
  const auto pretty = [](const std::string& reads, const std::string& busy) {
    return "\nr/s rkB/s r_await Device\n" + reads + " sdb\n\nw/s wkB/s w_await Device\n0,00 0,0k 0,00 sdb\n\n" +
           "f/s %util Device\n0,00 " + busy + " sdb\n";
  };
  const std::string compact = "\nr/s rMB/s r_await %util Device\n";
  const std::string megabytes = "\nDevice r/s rMB/s r_await rareq-sz w/s wMB/s w_await wareq-sz %util\n";
  const std::string ten = "\nDevice: rrqm/s r/s w/s rMB/s wMB/s avgrq-sz await r_await w_await svctm %util\nsdb\n 0 ";
  const std::string json = R"({"sysstat": {"hosts": [{"statistics": [{"disk": [{"disk_device": "sdb", "r/s": 160,
      "rkB/s": 1, "r_await": 1, "util": 1}]}, {"disk": []},
      {"disk": [{"disk_device": "sdb", "r/s": 20.00, "rkB/s": 80.00, "r_await": 5.00, "util": 10.00}]}
)";
  const std::string text = GENERATE_COPY(
      plain + "\n" + plain, banner + head + "sdb 1 1 1 1 1 1 1\n" + head + "sdb 30 120 5 0 0 0 15\n" + head + head,
      banner + pretty("1,00 3,1M 1,00", "1,0%") + pretty("10,00 40,0k 5,00", "5,0%"),
      banner + compact + "1.00 1.0G 1.00 1.0% sdb\n" + compact + "10.00 40.0k 5.00 5.0% sdb\n",
      banner + megabytes + "sdb 10.00 0.04 5.00 4.00 0.00 0.00 0.00 0.00 5.00\n",
      banner + ten + "1 1 1 1 1 1 1 1 1 1\n" + ten + "10,00 0,00 0,04 0,00 8,00 5,00 5,00 0,00 5,00 5,00\n",
      json + "]}]}}", json + json, replaced(json, ".", ",") + "]}]}}");
  const Scratch scratch;
  INFO(text);
  auto figures = figures_in(text);
  CHECK(figures["sdb.throughput"] == near(10));
  CHECK(figures["sdb.size.mean"] == near(4096));
  CHECK(figures["sdb.response.mean"] == near(0.005));
  CHECK(figures["sdb.utilization"] == near(0.05));
  CHECK(assumes("since the machine started"));
}

TEST_CASE("a model reads iostat's tables as one, in the units of their headers") {
  const Scratch scratch;
  write_file(
      "data",
      "r/s rkB/s r_await Device\n5.00 1.5M 1.00 a\n5.00 512.0k 1.00 b\n\nf/s %util Device\n0 10.0% b\n0 30.0% a\n");
  CHECK(mean_over_rows("column(\"rkB/s\") * column(\"%util\") * 1 s").analytic["w.response.mean"] ==
        near(((1536 * 30) + (512 * 10)) / 2.0));
}

TEST_CASE("iostat without -x, and JSON of another kind, are called that") {
  const Scratch scratch;
  CHECK(contains(refusal_of(banner + "Device tps kB_read/s kB_wrtn/s\nvda 42.00 19.10 10.03\n"), "with -x"));
  CHECK(contains(mean_over_rows("column(\"r_await\") * 1 ms").err, "with -x"));
  CHECK(mean_over_rows("column(\"tps\") * 1 s").analytic["w.response.mean"] == near(42));
  for (const char* json :
       {"{\"a\": 1}", "[1, 2]", "[\n{\"t\": 1},\n{\"t\": 2}\n]", "{}", "{\"t\": 1}\n{\"t\": 2}\n", "{\"jobs\": [3]}"}) {
    CHECK(contains(refusal_of(json), "valid JSON, but of an unknown kind"));
    CHECK(contains(mean_over_rows("column(1) * 1 s").err, "valid JSON, but of an unknown kind"));
  }
  CHECK(contains(refusal_of("[" + repeated("{\"t\": 1},", 300'000) + "{}]"), "of an unknown kind"));
  CHECK(contains(refusal_of("{\n\"a\": 1,\n\"b\" 2\n}"), "data:3: error: this is not valid JSON"));
}

TEST_CASE("a spreadsheet's dates count days, and JSON has the guess") {
  using Table = std::pair<std::string, double>;
  const auto [text, duration] = GENERATE(values<Table>({
      {"timestamp,bytes\n45355.25,1\n45355.75,1\n45356.25,1\n", 86'400},
      {"time;bytes\n45355,5;1\n45355,5000115741;1\n45355,5000231481;1\n", 2},
      {"date,bytes\n45355,1\n45357,1\n", 172'800},
      {"date,time,bytes\n45355,0.75,1\n45356,0.25,1\n", 43'200},
      {"time,bytes\n45355.123,1\n45357.123,1\n", 2},
  }));
  const Scratch scratch;
  INFO(text);
  CHECK(figures_in(text)["duration"] == near(duration, 1e-5));
  CHECK(assumes("spreadsheet"));
}

TEST_CASE("numbers that a spreadsheet has dressed up do not hide what a file is") {
  const Scratch scratch;
  CHECK(contains(refusal_of("time;op;bytes\n45 355,25;R;4 096\n45 355,75;W;4 096\n"), "data:2:1: error"));
  CHECK(figures_in("0.0,a,10.0,90.0,1.0,get,0.0\n2.0,b,10.0,290.0,1.0,set,60.0\n")["size.mean"] == 200);
}

TEST_CASE("inspect writes no model over a file") {
  const Scratch scratch;
  write_file("t.csv", "time,bytes\n0,1\n1,1\n");
  write_file("mine.perf", "# mine\n");
  CHECK(headway({"inspect", "t.csv", "--model", "-o", "mine.perf"}).status == 2);
  CHECK(headway({"inspect", "t.csv", "--format", "text", "-o", "mine.perf"}).status == 2);
  CHECK(read_file("mine.perf") == "# mine\n");
  for (int time = 0; time < 2; ++time) CHECK(headway({"inspect", "t.csv", "--model", "-o", "new.perf"}).status == 0);
  CHECK(contains(read_file("new.perf"), "topology"));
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
    if (!device.is_directory()) continue;
    for (const fs::path& path : files_in(device, ".json")) CHECK(figures_of({path.string()})["throughput"] > 70);
  }
}

}  // namespace
}  // namespace headway::test::inspect_test
