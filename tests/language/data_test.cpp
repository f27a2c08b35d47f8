#include <zlib.h>
#include <zstd.h>
#include "runtime/data/digits.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::data_test {
namespace {

Result replay(const std::string& content, const std::string& fields, const std::string& flags = "") {
  const Scratch scratch;
  write_file("t.csv", content);
  return run_model(one_queue("service = (if op == write then 2 else 1) * size / (1 kB/s)",
                             "arrivals = trace(\"t.csv\", " + fields + ")"),
                   flags);
}

std::string gzipped(std::string text) {
  std::string packed(text.size() + 100, '\0');
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  deflateEnd(&stream);
  return packed.substr(0, stream.total_out);
}

std::string zstd_packed(const std::string& text) {
  std::string packed(ZSTD_compressBound(text.size()), '\0');
  return packed.substr(0, ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
}

std::string numbered_rows(int count, const std::string& ending) {
  std::string text;
  for (int row = 1; row <= count; ++row) text += std::to_string(row) + ",R,1" + ending;
  return text;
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
      replaced(clean, "\n", "\n\n"), "2024-03-01,,\n" + clean, "sep=,\n" + clean,
      replaced(clean, "bytes\n", "bytes\ns,,B\n"), replaced(clean, ",", ",\t"),
      std::string("time,op,bytes,note\n10,R,1000,\"two\n\nlines\"\n10.5,W,2000,5\" disk\n14,R,500,\n"),
      std::string("time,op,bytes\n10.5,W,2000\n14,R,500\n10,R,1000\n"),
      gzipped(clean.substr(0, 20)) + gzipped(clean.substr(20)), zstd_packed(as_utf16(clean, true, true)),
      clean.substr(0, clean.size() - 1),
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
      {"1,R,5\n2,R,\"5\n3,\"R,5\n4,R,5\n", "t.csv:2:3: error: a quote"},
      {"#DIV/0!,R,5\n2,R,5\n3,R,5\n", "t.csv:1:1: error"},
      {"1,R,-5\n", "t.csv:1:3: error: this row gives -5"},
      {"1,R,5\n2,R,nan\n", "t.csv:2:3: error: 'nan'"},
      {"1;R;4.096\n2;R;8.192\n", "could mark decimals or thousands"},
      {"1,R,5\n2,R,5\n3,\"R,5\n", "t.csv:3:2: error: a quote"},
      {"", "t.csv: error: this file has no rows"},
      {"\x1F\x8B\x08", "cut short"},
      {"PK\x03\x04", "spreadsheet"},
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

TEST_CASE("long files lose no row between blocks, and are not read in part") {
  const std::string text = numbered_rows(30'000, GENERATE("\n", "\r\n", "\r"));
  for (const std::string& content : {text, gzipped(text), zstd_packed(text), as_utf16(text, false, true)}) {
    const EngineResult result = replay(content, by_number).sim;
    CHECK(result["w.completed"] == 30'000);
    CHECK(result["w.throughput"] == near(30'000 / 29'999.001));
  }
  for (const std::string& packed : {gzipped(text), zstd_packed(text)})
    CHECK(contains(replay(packed.substr(0, packed.size() - 3), by_number).err, "cut short"));
}

TEST_CASE("rows are put in order and counted, unless they are far out of place") {
  const Result near_by = replay(numbered_rows(20'000, "\n") + "19997.5,R,1\n19999.5,R,1\n", by_number);
  CHECK(near_by.sim["w.completed"] == 20'002);
  CHECK(near_by.sim["q.wait.max"] == 0);
  CHECK(contains(near_by.sim.notes, "2 rows were put in order of time; the worst came 2.5 s late"));
  CHECK(contains(replay(numbered_rows(20'000, "\n") + "5,R,1\n", by_number).err, "t.csv:20001:1: error: this row is"));
}

// The second request comes 1.5 s after the first, which takes 2 s.
TEST_CASE("dates and times need no unit") {
  using Pair = std::pair<std::string, std::string>;
  const auto [first, second] = GENERATE(values<Pair>({{"2024-02-28T23:59:59.25Z", "2024-02-29T00:00:00.75Z"},
                                                      {"2023-12-31 23:59:59", "2024-01-01 01:00:00.5+01:00"},
                                                      {"31.03.2024 23:59:59,5", "01.04.2024 00:00:01"},
                                                      {"1/2/2024 11:59:59 AM", "1/2/2024 12:00:00.5 PM"},
                                                      {"3/12/2024 23:59:59", "3/13/2024 0:00:00.5"},
                                                      {"30/04/2024 23:59:59", "01/05/2024 00:00:00.5"},
                                                      {"10/Oct/2000:13:55:36 -0700", "10/Oct/2000:20:55:37.5 +0000"},
                                                      {"23:59:59", "00:00:00.5"}}));
  INFO(first);
  for (const std::string time : {"column(1)", "column(\"when\") * 1 s"}) {
    const std::string text = "when;bytes\n" + first + ";2000\n" + second + ";1\n";
    CHECK(replay(text, "size = column(2) * 1 B, time = " + time).sim["q.wait.max"] == near(0.5));
  }
}

TEST_CASE("a stamp that is unclear is refused") {
  const std::string fields = "time = column(1), size = column(2) * 1 B";
  CHECK(contains(replay("1/2/2024 10:00,5\n2/2/2024 10:00,5\n", fields).err,
                 "t.csv:2:1: error: '2/2/2024 10:00' in column 1 could have the day or"));
  CHECK(contains(replay("2023-02-28,5\n2023-02-29,5\n", fields).err, "t.csv:2:1"));
  CHECK(contains(replay("1,5\n2,5\n", fields).err, "give the column its unit"));
  CHECK(contains(replay("2024-01-01,R,5\n", replaced(by_number, "1 s", "1 ms")).err, "is a date or time"));
}

// The second request comes a quarter of a day after the first, which takes 30,000 s.
TEST_CASE("a spreadsheet's dates need no unit either") {
  const std::string text = "when,bytes\n45355.75,30000000\n45356,1\n";
  const EngineResult result = replay(text, "time = column(1), size = column(2) * 1 B").sim;
  CHECK(result["q.wait.max"] == near(30'000 - 21'600));
  CHECK(contains(result.notes, "spreadsheet's dates"));
  CHECK(contains(replay(text, "time = column(1) * 1 s, size = column(2) * 1 B").sim.notes, "read as seconds"));
}

EngineResult through_a_cache(const std::string& content, const std::string& fields) {
  const Scratch scratch;
  write_file("t", content);
  return simulate(one_device("cache { capacity = 2 }", "arrivals = trace(\"t\", " + fields + ")",
                             "lookup(q) { miss: sleep(1 ms) }"));
}

TEST_CASE("keys may be texts, or longer than a double") {
  CHECK(through_a_cache("url\n/a\n/b\n/a\n/A\n/b\n", "key = column(\"url\")")["q.misses"] == 4);
  CHECK(through_a_cache("a1\nb2\n33\nc4\nd5\n66\ne7\n", "key = column(1)")["q.misses"] == 7);
  CHECK(through_a_cache("07\n7\nab\ncd\ncd\n", "key = column(1)")["q.misses"] == 4);
  CHECK(through_a_cache("18446744073709551614\n18446744073709551615\n18446744073709551614\n",
                        "key = column(1)")["q.misses"] == 2);
  CHECK(contains(replay("1,7\n2,x\n3,7\n", "key = column(2), size = 1 B").err, "t.csv:2:2"));
}

// Each has a read of 1024 bytes, a write of 2048 after 0.5 s and a read of 512 after 4 s. They take 1.024, 4.62
// and 1.632 s.
TEST_CASE("the named formats") {
  using Pair = std::pair<std::string, std::string>;
  const auto [format, text] = GENERATE(values<Pair>({
      {"msr",
       "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n128166372003061629,h,0,Read,0,1024,1\n"
       "128166372008061629,h,0,Write,4096,2048,1\n128166372043061629,h,0,Read,0,512,1\n"},
      {"spc", "0,0,1024,r,7.0\n0, 8, 2048, W, 7.5,extra\n0,0,512,R,11\n"},
      {"alibaba", "3,R,0,1024,1577808000000000\n3,W,4096,2048,1577808000500000\n3,R,0,512,1577808004000000\n"},
      {"twitter", "0,a,1,1023,1,get,0\n0.5,b,c,3,2045,1,set,60\n4,a,1,511,2,gets,0\n"},
      {"mqsim", "1000 0 0 2 1\n500001000 0 8 4 0\n4000001000 0 0 1 1\n"},
      {"disksim", "R Hit 0 2 100000.0 400000.0\nW Miss 8 4 1000000.0 2500000.0\nR Hit 0 1 5.0 5.0\n"},
      {"blkparse",
       "8,0 1 1 1.0 70 Q R 0 + 2 [a b]\n8,0 1 2 1.1 70 D R 0 + 2 [a]\n8,0 1 3 1.2 70 Q FWS [jbd2]\n"
       "8,0 1 4 1.3 70 Q DS 9 + 8 [a]\n8,0 0 1 1.5 70 Q WS 8 + 4 [a]\n8,0 1 5 5.0 70 Q RA 0 + 1 [a]\n"
       "CPU0 (8,0):\n Reads Queued: 2, 1KiB\nEvents (8,0): 6 entries\n"},
      {"blkparse",
       "8,0 1 1 1.0 70 D R 0 + 2 [a]\n8,0 1 2 1.2 0 C R 0 + 2 [0]\n8,0 0 1 1.5 70 D W 8 + 4 [a]\n8,0 1 5 5.0 70 D R 0 "
       "+ 1 [a]\n"},
      {"fio", "1, 9000, 0, 1024, 0, 0\n501, 9000, 1, 2048, 4096, 0\n4001, 9000, 0, 512, 0, 0\n"},
      {"fio",
       "fio version 3 iolog\n1 /f add\n2 /f open\n10 /f read 0 1024\n500010 /f write 4096 2048\n"
       "600000 /f sync 0 0\n4000010 /f read 0 512\n4000011 /f close\n"},
      {"fio",
       "fio version 2 iolog\n/f add\n/f open\n/f read 0 1024\n/f wait 500000 0\n/f write 4096 2048\n"
       "/f wait 3500000 0\n/f read 0 512\n"},
  }));
  const Result result = replay(text, "format = " + format);
  INFO(text << result.err);
  CHECK(result.sim["w.completed"] == 3);
  CHECK(result.sim["w.response.mean"] == near((1.024 + 4.62 + 1.632) / 3));
  CHECK(contains(result.sim.notes, "passed over") == (contains(text, "FWS") || contains(text, "sync")));
  CHECK(through_a_cache(text, "format = " + format)["q.misses"] == 2);
  const Scratch scratch;
  write_file("t", text);
  CHECK(contains(headway({"inspect", "t"}).out, "format = " + format));
  for (const std::string other : {"msr", "spc", "alibaba", "twitter", "mqsim", "disksim", "blkparse", "fio"}) {
    if (other == format) continue;
    const Outcome wrong = headway({"inspect", "t", "--format", other});
    CHECK(wrong.status == 2);
    CHECK(contains(wrong.err, "write format = " + format));
  }
}

TEST_CASE("a format's columns have names, and give way to the model") {
  const std::string text = "0,0,1000,r,0\n1,0,3000,w,9\n";
  CHECK(replay(text, "format = spc, size = column(\"size\") * 2 B, writes = 0").sim["w.response.mean"] == near(4));
  CHECK(contains(replay(text, "format = spc").sim.notes, "several devices"));
  CHECK(through_a_cache(text, "format = spc")["q.misses"] == 2);
  CHECK(contains(replay("1,2,3\n", "format = msr").err, "'msr' has 7 columns, but this file has 3"));
  CHECK(contains(replay("time,op,offset,size,disk\n5,R,0,512,0\n", "format = alibaba").err, "calls column 1 'time'"));
  CHECK(
      contains(replay("0,0,1,r,0\n0,0,1,x,1\n", "format = spc").err, "t.csv:2:4: error: 'x' in column 4 says neither"));
  CHECK(replay("fio version 2 iolog\nf read 0 1000\nf read 0 1000\n", "format = fio").sim["q.wait.max"] == 0);
  const Scratch scratch;
  write_file("t", text);
  const std::string sizes = "size = empirical(\"t\", column(\"size\") * 1 B, format = spc)";
  CHECK(solve(one_queue("service = size / (1 kB/s)", "users = 1, " + sizes))["w.response.mean"] == near(2));
  CHECK(simulate(one_queue("service = size / (1 kB/s)",
                           "arrivals = trace(\"t\", format = spc), size = 5 kB"))["w.response.mean"] == near(5));
}

TEST_CASE("numbers of every length are read as the C library reads them") {
  std::string digits;
  for (const char digit : std::string("9081726354453627180")) {
    digits += digit;
    CHECK(data::parse_number(digits, data::DecimalMark::Point) == std::stold(digits));
    CHECK(data::value_of_digits(digits) == (digits.size() <= 15 ? std::stoll(digits) : -1));
    for (size_t at = 1; at < digits.size(); ++at) {
      const std::string fraction = std::string(digits).insert(at, ".");
      CHECK(static_cast<double>(data::parse_number(fraction, data::DecimalMark::Point).value_or(0)) ==
            near(std::stod(fraction), 2e-16));
      for (const char* other : {":", "/", "\xB5"})
        CHECK(data::value_of_digits(std::string(digits).replace(at, 1, other)) == -1);
    }
  }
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
}  // namespace headway::test::data_test
