#include "tests/support/checks.hpp"

namespace headway::test {
namespace {

Result replay(const std::string& content, const std::string& fields, const std::string& flags = "") {
  const Scratch scratch;
  write_file("t.csv", content);
  return run_model(one_queue("service = (if op == write then 2 else 1) * size / (1 kB/s)",
                             "arrivals = trace(\"t.csv\", " + fields + ")"),
                   flags);
}

constexpr const char* by_name =
    R"(time = column("time") * 1 s, size = column("bytes") * 1 B, writes = column("op") == "W")";
constexpr const char* by_number = R"(time = column(1) * 1 s, size = column(3) * 1 B, writes = column(2) == "W")";

// The requests arrive at 0, 0.5 and 4 s and need 1, 4 and 0.5 s, so they take 1, 4.5 and 1.5 s.
TEST_CASE("tables read alike however they were saved") {
  const std::string clean = "time,op,bytes\n10,R,1000\n10.5,W,2000\n14,R,500\n";
  const std::string text = GENERATE_COPY(
      as<std::string>(), clean, "\xEF\xBB\xBF" + clean, replaced(clean, "\n", "\r\n"), replaced(clean, "\n", "\r"),
      as_utf16(replaced(clean, ",", "\t"), false, true), replaced(clean, ",", ";"),
      replaced(replaced(clean, ",", ";"), ".", ","), replaced(clean, ",", "   "), replaced(clean, ",", " | "),
      replaced(clean, ",", " , "), "Trace of 2 disks, caf\xE9\n\n" + clean,
      "Trace;;\n;;\n" + replaced(clean, ",", ";") + ";;\n", "Run 7 of the test\n" + replaced(clean, ",", " "),
      "# " + clean, replaced(clean, "time,op,bytes", " TIME , Op ,Bytes"), replaced(clean, "\n", ",\n"),
      replaced(clean, "\n", "\n\n"), clean.substr(0, clean.size() - 1),
      std::string("\"time\",\"op\",\"bytes\",\"note\"\n\"10\",\"R\",\"1000\",\"a, "
                  "\"\"b\"\"\"\n\"10,5\",\"w\",\"2000\",\"\"\n14,R,5e2,c\n"));
  for (const char* fields : {by_name, by_number}) {
    const Result result = replay(text, fields);
    INFO(text << fields);
    CHECK(result.sim["w.completed"] == 3);
    CHECK(result.sim["w.response.mean"] == near(7.0 / 3));
  }
}

TEST_CASE("a bad table is refused at the place of its fault") {
  using Row = std::pair<std::string, std::string>;
  const auto [text, message] = GENERATE(values<Row>({
      {"1,R,x\n2,R,5\n3,R,5\n", "t.csv:1:3: error: 'x' in column 3 is not a number"},
      {"1,R,5\n2,R,\n", "t.csv:2:3: error: column 3 is empty"},
      {"1,R,5\n2,R,5\n3,R\n", "t.csv:3:3: error: this row has no column 3"},
      {"1,R,5\n2,R,5\n3,R,1,024\n", "t.csv:3: error: this row has 4 columns"},
      {"1 R 5 9\n2 R 5 9\n3 R 9\n", "t.csv:3: error: this row has 3 columns"},
      {"2,R,5\n1,R,5\n", "t.csv:2:1: error: this row is 1 s earlier"},
      {"1,R,-5\n", "t.csv:1:3: error: this row gives -5"},
      {"1,R,5\n2,R,nan\n", "t.csv:2:3: error: 'nan'"},
      {"1;R;4.096\n2;R;8.192\n", "could mark decimals or thousands"},
      {"1,R,5\n2,R,5\n3,\"R,5\n", "t.csv:3:2: error: a quote"},
      {"", "t.csv: error: this file has no rows"},
      {"\x1F\x8B\x08", "compressed"},
      {std::string("1,R,5\n2,\0,5\n", 12), "t.csv:2: error: this is not a text file"},
  }));
  const Result result = replay(text, by_number);
  INFO(text << result.err);
  CHECK(result.status == 2);
  CHECK(contains(result.err, message));
  CHECK(result.out.empty());
}

TEST_CASE("a fault deep in a trace is found by run and by check") {
  std::string text;
  for (int row = 1; row <= 5000; ++row) text += std::to_string(row) + (row == 4321 ? ",R,oops\n" : ",R,1\n");
  const Scratch scratch;
  write_file("t.csv", text);
  write_file("m.perf", one_queue("service = 1 ms", std::string("arrivals = trace(\"t.csv\", ") + by_number + ")"));
  for (const char* command : {"run", "check"}) CHECK(contains(headway({command, "m.perf"}).err, "t.csv:4321:3"));
}

TEST_CASE("time stamps keep all their digits") {
  const Result result =
      replay("1700000000000000000,R,1\n1700000000000999900,R,1\n", "time = column(1) * 1 ns, size = column(3) * 1 B");
  CHECK(result.sim["q.wait.max"] == near(100e-9, 2e-3));
}

TEST_CASE("a trace can be sped up, cut short or replayed without times") {
  const std::string text = "0,R,1000\n4,R,1000\n8,R,1000\n";
  CHECK(replay(text, std::string(by_number) + ", speed = 8").sim["w.response.max"] == near(2));
  CHECK(replay(text, by_number, "--requests 2").sim["w.completed"] == 2);
  CHECK(replay(text, by_number, "--duration 100s").sim["q.utilization"] == near(0.03));
  const EngineResult untimed = replay(text, "size = column(3) * 1 B").sim;
  CHECK(untimed["w.completed"] == 3);
  CHECK(untimed["q.utilization"] == near(1));
  CHECK(untimed["q.wait.max"] == 0);
}

TEST_CASE("a public block trace gives what Lindley's recursion does") {
  const fs::path path = source_path("../shared/data/tpcc-small.trace");
  if (!fs::exists(path)) {
    WARN("SKIPPED: the public traces are not here");
    return;
  }
  std::istringstream rows(read_file(path));
  double free_at = 0;
  double total = 0;
  double count = 0;
  for (double time = 0, device = 0, sector = 0, sectors = 0, reads = 0;
       rows >> time >> device >> sector >> sectors >> reads; ++count) {
    free_at = std::max(free_at, time) + (reads == 0 ? 9000 : 4000) + (sectors * 512);
    total += free_at - time;
  }
  const EngineResult result =
      simulate(one_queue("service = (if op == write then 9 us else 4 us) + size / (1 GB/s)",
                         "arrivals = trace(\"" + path.string() +
                             "\", time = column(1) * 1 ns, size = column(4) * 512 B, writes = column(5) == 0)"));
  CHECK(result["w.completed"] == count);
  CHECK(result["w.response.mean"] == near(total / count * 1e-9, 1e-8));
}

}  // namespace
}  // namespace headway::test
