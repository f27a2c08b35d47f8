#include <cmath>
#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::cache_test {
namespace {

std::string cache_model(const std::string& cache, const std::string& workload) {
  return one_device("cache { " + cache + " }", workload, "lookup(q) { miss: sleep(1 ms) }");
}

TEST_CASE("Belady's references miss as the textbooks say") {
  const Scratch scratch;
  write_file("pages.txt", "1\n2\n3\n4\n1\n2\n5\n1\n2\n3\n4\n5\n");
  const auto run = [](const std::string& cache) {
    return run_model(cache_model(cache, "arrivals = trace(\"pages.txt\", key = column(1))"));
  };
  CHECK(run("capacity = 3, policy = fifo").sim["q.misses"] == 9);
  CHECK(run("capacity = 4, policy = fifo").sim["q.misses"] == 10);
  CHECK(run("capacity = 3, policy = clock").sim["q.misses"] == 10);
  for (const auto& [capacity, misses] : {std::pair{0, 12}, {3, 10}, {4, 8}, {5, 5}}) {
    const Result result = run("capacity = " + std::to_string(capacity));
    CHECK(result.sim["q.misses"] == misses);
    check_exact(result.analytic, "q.misses", misses);
  }
}

TEST_CASE("blocks hit and miss one by one, and a request takes the miss arm once") {
  const Scratch scratch;
  // Blocks 0 and 1; 1; 1 and 2; 0 to 2.
  write_file("io.csv", "offset,size\n0,8192\n4096,4096\n8000,400\n100,12000\n");
  const Result result = run_model(cache_model(
      "capacity = 1 MiB, block = 4 KiB", "arrivals = trace(\"io.csv\", offset = column(1) * B, size = column(2) * B)"));
  for (const EngineResult& engine : {result.analytic, result.sim}) CHECK(engine["q.miss_ratio"] == near(3.0 / 8));
  CHECK(result.sim["w.response.mean"] == near(0.0005));
}

void check_misses(const std::string& cache, const std::string& fields, const std::string& trace, double misses) {
  INFO(trace);
  write_file("t", trace);
  const Result result = run_model(cache_model(cache, "arrivals = trace(\"t\", " + fields + ")"));
  CHECK(result.sim["q.misses"] == misses);
  check_exact(result.analytic, "q.misses", misses);
}

TEST_CASE("an object that cannot fit evicts nothing, and an entry keeps the size at which it came in") {
  const Scratch scratch;
  const std::string fields = "key = column(1), size = column(2) * 1 B";
  // Key 1 comes in at 8 B, leaves for key 2, and returns at 2 B, so that both fit.
  check_misses("capacity = 9 B", fields, "1 8\n2 4\n1 2\n2 4\n1 8\n2 4\n", 3);
  check_misses("capacity = 9 B", fields, "1 4\n2 4\n3 10000000\n1 4\n2 4\n3 10000000\n1 4\n", 4);
  const nlohmann::json report = nlohmann::json::parse(run_file("model.perf", "--engine analytic").out);
  const nlohmann::json points = report["runs"][0]["analytic"]["curves"]["q.miss_ratio"]["points"];
  CHECK(points[0][0] == 9);
  CHECK(points[0][1].get<double>() == near(4.0 / 7));
  CHECK(points[1][0] >= 10'000'000);
}

TEST_CASE("in a trace of Twitter's, a set gives the entry its size") {
  const Scratch scratch;
  // Twenty values of 10 kB are read in turn, and five fit. Only the set after each first get hits.
  std::string trace;
  for (int i = 0; i < 100; ++i) {
    const std::string start = std::to_string(i) + ",key" + std::to_string(i % 20) + ",10,";
    trace += i < 20 ? start + "0,1,get,0\n" + start + "9990,1,set,600\n" : start + "9990,1,get,0\n";
  }
  check_misses("capacity = 50 kB", "format = twitter", trace, 100);
  const nlohmann::json report = nlohmann::json::parse(headway({"inspect", "t", "--format", "json"}).out);
  CHECK(report["data"][0]["figures"]["footprint"]["value"] == 200'000);
  // 'a' shrinks and leaves room for 'b'; a get with no value does not shrink it; a value that cannot fit removes it.
  const std::string a = "0,a,1,79,1,set,0\n";
  const std::string b_and_a = "1,b,1,49,1,set,0\n2,a,1,0,1,get,0\n";
  check_misses("capacity = 100 B", "format = twitter", a + "0,a,1,9,1,set,0\n" + b_and_a, 2);
  check_misses("capacity = 100 B", "format = twitter", a + "0,a,1,0,1,get,0\n" + b_and_a, 3);
  check_misses("capacity = 100 B", "format = twitter", a + "0,a,1,500,1,set,0\n0,a,1,500,1,get,0\n", 2);
}

TEST_CASE("the CloudPhysics trace misses as libCacheSim publishes") {
  const fs::path path = source_path("../shared/data/cloudPhysicsIO.txt");
  if (!fs::exists(path)) {
    WARN("SKIPPED: the public traces are not here");
    return;
  }
  for (const auto& [capacity, misses] : {std::pair{128, 99411}, {512, 95370}, {1024, 94816}}) {
    const Result result = run_model(cache_model("capacity = " + std::to_string(capacity),
                                                "arrivals = trace(\"" + path.string() + "\", key = column(1))"));
    CHECK(result.sim["q.misses"] == misses);
    check_exact(result.analytic, "q.misses", misses);
  }
}

TEST_CASE("with uniform depths the working set is that of the occupancy problem") {
  const auto [pages, window] = GENERATE(std::pair{50, 60}, std::pair{10'000, 500}, std::pair{10'000, 30'000});
  const EngineResult result = solve(cache_model(
      "capacity = 10, depths = integer(1, " + std::to_string(pages) + "), window = " + std::to_string(window),
      "arrivals = poisson(1/s)"));
  check_exact(result, "q.working_set.mean", pages * (1 - std::pow(1 - (1.0 / pages), window)), 1e-7);
}

TEST_CASE("a long window's working set follows Turner and Strecker's recurrence") {
  constexpr size_t pages = 300;
  constexpr int window = 200'000;
  std::vector<double> within(pages + 1);
  for (size_t k = 1; k <= pages; ++k) within[k] = within[k - 1] + std::pow(static_cast<double>(k), -2.5);
  std::vector<double> chances(pages + 1);
  chances[0] = 1;
  for (int n = 0; n < window; ++n) {
    for (size_t k = pages; k > 0; --k) {
      chances[k] = ((chances[k] * within[k]) + (chances[k - 1] * (within[pages] - within[k - 1]))) / within[pages];
      if (chances[k] < 1e-100) chances[k] = 0;
    }
    chances[0] = 0;
  }
  double mean = 0;
  for (size_t k = 1; k <= pages; ++k) mean += static_cast<double>(k) * chances[k];
  check_exact(solve(cache_model("capacity = 10, depths = zipf(300, 2.5), window = 200000", "arrivals = poisson(1/s)")),
              "q.working_set.mean", mean, 1e-6);
}

TEST_CASE("the headway is geometric, in a real LRU list too") {
  const Result result =
      run_model(cache_model("capacity = 2, depths = [60%, 30%, 6%, 4%], window = 5", "arrivals = poisson(1000/s)"));
  check_exact(result.analytic, "q.headway.mean", 9);
  check_exact(result.analytic, "q.headway.p90", std::ceil(std::log(0.1) / std::log(0.9)) - 1);
  check_covers(result.sim, "q.headway.mean", 9);
  check_covers(result.sim, "q.working_set.mean", result.analytic["q.working_set.mean"]);
}

TEST_CASE("headway() and working_set() are random values") {
  // After two references the working set is one page if the second had depth 1.
  const Result result = run_model("device memory : cache { capacity = 1, depths = [75%, 25%] }\n" +
                                  one_device("delay { service = headway(memory) * 1 s + working_set(memory, 2) * 4 s }",
                                             "arrivals = poisson(1/s)"));
  check_exact(result.analytic, "w.response.mean", 3 + 5);
  check_covers(result.sim, "w.response.mean", 3 + 5);
}

TEST_CASE("the characteristic time gives the miss ratio of Zipf keys") {
  const auto policy = GENERATE(as<std::string>(), "lru", "fifo", "clock");
  check_agrees(run_model(cache_model("capacity = 500, policy = " + policy,
                                     "arrivals = poisson(1000/s), key = zipf(20000, 0.9)")),
               "q.miss_ratio", 0.01);
}

TEST_CASE("a cache behind another sees only its misses") {
  check_agrees(run_model("device front : cache { capacity = 500 }\n" +
                         one_device("cache { capacity = 1000 }", "arrivals = poisson(1000/s), key = zipf(20000, 0.9)",
                                    "lookup(front) { miss: lookup(q) { miss: sleep(1 ms) } }")),
               "q.miss_ratio", 0.02);
}

}  // namespace
}  // namespace headway::test::cache_test
