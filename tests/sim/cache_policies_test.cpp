#include "tests/support/checks.hpp"

namespace headway::test::cache_policies_test {
namespace {

std::string cache(const std::string& properties, const std::string& workload,
                  const std::string& arms = "miss: sleep(1 ms)") {
  return one_device("cache { " + properties + " }", workload, "lookup(q) { " + arms + " }");
}

double misses(const std::string& properties, const std::string& keys) {
  write_file("keys.txt", replaced(keys, " ", "\n"));
  return simulate(cache(properties, "arrivals = trace(\"keys.txt\", key = column(1))"))["q.misses"];
}

TEST_CASE("each policy keeps what its rule says") {
  const Scratch scratch;
  CHECK(misses("capacity = 3, policy = belady", "1 2 3 4 1 2 5 1 2 3 4 5") == 7);
  CHECK(misses("capacity = 4, policy = belady", "1 2 3 4 1 2 5 1 2 3 4 5") == 6);
  // A key that has been hit outlasts a scan, which flushes it from LRU.
  std::string scan = "1 1 1";
  for (int key = 2; key <= 40; ++key) scan += " " + std::to_string(key);
  CHECK(misses("capacity = 10", scan + " 1") == 41);
  for (const std::string policy : {"lfu", "arc", "sieve", "s3fifo"})
    CHECK(misses("capacity = 10, policy = " + policy, scan + " 1") == 40);
  CHECK(misses("capacity = 10, policy = slru", scan + " 1") == 40);
}

TEST_CASE("every policy copes with a cache of no entries, of one, and of all") {
  const Scratch scratch;
  const std::string policy = GENERATE("lfu", "arc", "slru", "sieve", "s3fifo", "random", "belady");
  for (const auto& [capacity, count] : {std::pair{"0", 8}, {"1", 6}, {"100", 3}})
    CHECK(misses("policy = " + policy + ", capacity = " + capacity, "1 1 2 3 3 1 2 3") == count);
}

TEST_CASE("the policies miss as often as libCacheSim publishes") {
  const fs::path trace = source_path("../shared/data/cloudPhysicsIO-first-size.csv.gz");
  if (!fs::exists(trace)) {
    WARN("SKIPPED: the public traces are not here");
    return;
  }
  const auto [policy, at_256, at_896] = GENERATE(table<std::string, double, double>({{"lfu", 86'720, 64'445},
                                                                                     {"sieve", 86'720, 64'445},
                                                                                     {"arc", 85'861, 64'439},
                                                                                     {"slru", 86'725, 59'035},
                                                                                     {"s3fifo", 82'387, 70'455},
                                                                                     {"belady", 70'724, 50'873}}));
  const std::string load =
      "arrivals = trace(\"" + trace.string() + R"(", key = column("lbn"), size = column("size") * B))";
  CHECK(simulate(cache("capacity = 256 MiB, policy = " + policy, load))["q.misses"] == at_256);
  CHECK(simulate(cache("capacity = 896 MiB, policy = " + policy, load))["q.misses"] == at_896);
}

TEST_CASE("no policy gains on keys that are equally popular") {
  const std::string policy = GENERATE("lfu", "arc", "slru", "sieve", "s3fifo", "random");
  const Result result =
      run_model(cache("capacity = 100, policy = " + policy, "arrivals = poisson(100/s), key = integer(1, 400)"));
  for (const EngineResult& engine : {result.analytic, result.sim}) CHECK(engine["q.miss_ratio"] == near(0.75, 0.01));
}

TEST_CASE("a policy that learns slowly is measured once it has") {
  const std::string policy = GENERATE("arc", "s3fifo", "slru", "lfu");
  check_agrees(run_model(cache("capacity = 1000, policy = " + policy,
                               "arrivals = poisson(100/s), key = mix([3, 1], [zipf(20_000, 0.9), integer(1e5, 1e6)])")),
               "q.miss_ratio", 0.025);
}

TEST_CASE("an entry expires from when it came in, and then takes no room") {
  const Scratch scratch;
  // The hit at 9 s does not renew key 1. At 21 s key 2 has expired, and key 1 is spared although it is the older in
  // use.
  write_file("t.csv", "s,key\n0,1\n9,1\n10.5,2\n11,1\n12,2\n20.6,3\n20.7,1\n");
  const std::string load = R"(arrivals = trace("t.csv", time = column(1) * s, key = column(2)))";
  const Result result = run_model(cache("capacity = 2, ttl = 10 s", load));
  CHECK(result.sim["q.misses"] == 4);
  CHECK_FALSE(result.analytic.has("q.misses"));
}

// Each key misses once, and then hits 1,000 times in its minute.
TEST_CASE("keys that came in together do not expire in step in the steady state") {
  const Result result =
      run_model(cache("capacity = 1000, ttl = 60 s", "arrivals = poisson(10_000 / 6 s), key = integer(1, 100)"),
                "--precision 5%");
  CHECK(result.analytic["q.miss_ratio"] == near(1 / 1001.0));
  check_covers(result.sim, "q.miss_ratio", 1 / 1001.0);
}

TEST_CASE("the evict arm writes each entry that was written, with its own size and key") {
  const Scratch scratch;
  // Key 4 pushes out 1 and 2, of which 2 was only read; key 5 pushes out 3 and 4; key 6 cannot come in.
  write_file("t.csv", "key,size,writes\n1,10,0\n1,10,1\n2,20,0\n3,30,1\n4,70,1\n5,100,0\n6,500,1\n");
  const std::string load = R"(arrivals = trace("t.csv", key = column(1), size = column(2) * B, writes = column(3)))";
  const EngineResult result =
      simulate("device store : delay { service = if op == write then key * size / (1 kB/s) else 0 }\n" +
               cache("capacity = 100 B", load, "evict: store"));
  CHECK(result["q.writebacks"] == near(4.0 / 7));
  CHECK(result["store.response.mean"] == near((10 + 90 + 280 + 3000) * 1e-3 / 4));
}

TEST_CASE("a block is written back to its own offset") {
  const Scratch scratch;
  write_file("t.csv", "offset,size,writes\n100,200,1\n900,200,0\n");
  const std::string load =
      R"(arrivals = trace("t.csv", offset = column(1) * B, size = column(2) * B, writes = column(3)))";
  const EngineResult result = simulate("device store : delay { service = (offset + size) / (1 kB/s) }\n" +
                                       cache("capacity = 200 B, block = 100 B", load, "evict: store"));
  CHECK(result["q.writebacks"] == 1);
  CHECK(result["store.response.mean"] == near(0.25));
}

// Under random eviction a stay has a geometric number of references, here 2.5, and is clean if all of them read.
TEST_CASE("theory sends the write-backs to the device") {
  const Result result =
      run_model("device store : queue { service = exponential(10 ms) }\n" +
                cache("capacity = 600, policy = random",
                      "arrivals = poisson(100/s), key = integer(1, 1000), writes = 30%", "evict: store"));
  const double written = 0.4 * (1 - (0.4 * 0.7 / (1 - (0.6 * 0.7))));
  for (const EngineResult& engine : {result.analytic, result.sim}) {
    CHECK(engine["q.writebacks"] == near(written, 0.01));
    CHECK(engine["store.utilization"] == near(written, 0.015));
  }
}

TEST_CASE("theory refuses a cache of the entries that another pushes out") {
  const EngineResult result =
      solve("device below : cache { capacity = 500 }\n" +
            cache("capacity = 100", "arrivals = poisson(100/s), key = zipf(5000, 1), writes = 50%",
                  "evict: lookup(below) { miss: sleep(1 ms) }"));
  CHECK(contains(result.reason, "pushes out"));
}

TEST_CASE("a sweep of policy and size gives one chart of miss ratio curves") {
  const Scratch scratch;
  write_file("keys.txt", replaced(repeated("1 2 3 4 1 2 5 1 2 6 ", 5), " ", "\n"));
  write_file("m.perf",
             "param rule = lru, param room = 2\n" +
                 cache("capacity = room, policy = rule", "arrivals = trace(\"keys.txt\", key = column(1))") +
                 "sweep rule in [lru, fifo, clock, lfu, arc, slru, sieve, s3fifo, random, belady], room in 2 .. 5");
  const std::string page = headway({"run", "m.perf", "--format", "html"}).out;
  const std::string title = "<figcaption>q.miss_ratio against room";
  const size_t start = page.find(title);
  REQUIRE(start != std::string::npos);
  CHECK(page.rfind(title) == start);
  CHECK(contains(page.substr(start, page.find("</figure>", start) - start), "rule = belady"));
}

}  // namespace
}  // namespace headway::test::cache_policies_test
