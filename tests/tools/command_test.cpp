#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "runtime/base/quantity.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::command_test {
namespace {

constexpr const char* mm1 =
    "device q : queue { service = exponential(10 ms) }\nworkload w { arrivals = poisson(50/s) }\ntopology { w -> q }";

std::string report_of(const std::string& model, const std::string& flags = "") {
  const Scratch scratch;
  write_file("m.perf", model);
  // Wrapped lines are joined.
  const std::string text = replaced(headway(split_words("run m.perf " + flags)).out, "\n" + repeated(" ", 12), " ");
  return replaced(replaced(text, "\n  ", " "), "\n", " ");
}

TEST_CASE("quantities are shown in units that suit them") {
  CHECK(format_quantity(0.0213, dimensions::time) == "21.3 ms");
  CHECK(format_quantity(0.99996e-3, dimensions::time) == "1 ms");
  CHECK(format_quantity(0, dimensions::time) == "0 s");
  CHECK(format_quantity(5400, dimensions::time) == "90 min");
  CHECK(format_quantity(123456.7, dimensions::rate) == "123,457/s");
  CHECK(format_quantity(1.0 / 1800, dimensions::rate) == "2/h");
  CHECK(format_quantity(16384, dimensions::size) == "16 KiB");
  CHECK(format_quantity(1.25e8, dimensions::bandwidth) == "125 MB/s");
}

TEST_CASE("the report names the bottleneck, its headroom and the methods") {
  const std::string report = report_of(mm1);
  CHECK(
      contains(report, "The bottleneck is q, at 50% utilization. It saturates at 2 times the throughput: about 100/s"));
  CHECK(contains(report, "M/M/1"));
  CHECK_FALSE(contains(report, "disagree"));
  CHECK_FALSE(contains(report, "~"));
}

TEST_CASE("the report remarks on an approximation that misses") {
  const std::string report = report_of(R"(
    device q : queue { service = uniform(4 ms, 6 ms) }
    workload w { arrivals = every(mix([95%, 5%], [5 ms, 105 ms])) }
    topology { w -> q })");
  CHECK(contains(report, "The engines disagree"));
  CHECK(contains(report, "The gaps of 'w' are never short"));
  CHECK(contains(report, "w.response.mean: the approximation is"));
  CHECK(contains(report, "~"));
}

TEST_CASE("a faulty command line is refused with its cause") {
  using Row = std::pair<std::string, std::string>;
  const auto [line, message] = GENERATE(values<Row>({
      {"", "no command"},
      {"rnu m.perf", "did you mean 'run'"},
      {"m.perf", "headway run m.perf"},
      {"run", "needs a model file"},
      {"run none.perf", "cannot read 'none.perf'"},
      {"run .", "cannot read '.'"},
      {"run m.perf --sede 2", "did you mean '--seed'"},
      {"run m.perf --engine fast", "both, analytic or sim"},
      {"run m.perf --duration 10", "must be a time"},
      {"run m.perf --duration 10 s", "needs quotes"},
      {"run m.perf --requests 1.5", "whole number"},
      {"run m.perf --threads 0", "whole number"},
      {"run m.perf --precision 5", "such as 1%"},
      {"run m.perf --seed -1", "--seed"},
      {"run m.perf --warmup 2s --duration 1s", "shorter"},
      {"run m.perf -o out.docx", "no format"},
      {"run m.perf -o missing/out.json", "cannot write"},
      {"run m.perf -o m.perf --format text", "will not write over"},
  }));
  const Scratch scratch;
  write_file("m.perf", mm1);
  const Outcome outcome = headway(split_words(line));
  INFO(line << outcome.err);
  CHECK(outcome.status == 2);
  CHECK(contains(outcome.err, message));
  CHECK(outcome.out.empty());
}

TEST_CASE("the output spares every file that the model reads") {
  const Scratch scratch;
  write_file("lib.perf", "type timed : delay { service = empirical(file, value = column(1) * 1 ms) }");
  write_file("m.perf", "import \"./lib.perf\"\nparam file = \"a.csv\"\nscenario other { file = \"b.csv\" }\n" +
                           one_device("timed", "arrivals = poisson(1/s)"));
  for (const char* const data : {"a.csv", "b.csv"}) write_file(data, "1\n2\n");
  for (const char* const input : {"lib.perf", "a.csv", "b.csv"})
    CHECK(contains(headway({"run", "m.perf", "-o", input, "--format", "csv"}).err, "will not write over"));
}

TEST_CASE("a run with no answer leaves the earlier report, and no report replaces a model") {
  const Scratch scratch;
  write_file("m.perf", replaced(mm1, "50/s", "200/s"));
  write_file("old.json", "good");
  const Outcome kept = headway(split_words("run m.perf --engine analytic -o old.json"));
  CHECK(kept.status == 3);
  CHECK(read_file("old.json") == "good");
  CHECK(contains(kept.err, "'old.json' is left as it was"));
  CHECK(headway(split_words("run m.perf --engine analytic -o new.json")).status == 3);
  CHECK(contains(kept.out, "unstable"));
  CHECK(read_file("new.json") == kept.out);
  write_file("other.perf", mm1);
  CHECK(headway(split_words("emit m.perf -o other.perf")).status == 2);
  CHECK(read_file("other.perf") == mm1);
}

TEST_CASE("help describes each command") {
  CHECK(contains(headway({"--help"}).out, "emit"));
  CHECK(contains(headway({"run", "--help"}).out, "--precision"));
  CHECK(contains(headway({"check", "--help"}).out, "speedup"));
  CHECK(contains(headway({"emit", "--help"}).out, "graph|dot|machine|llvm"));
}

TEST_CASE("an output file takes its format from the file's ending") {
  const Scratch scratch;
  write_file("m.perf", mm1);
  CHECK(headway(split_words("run m.perf --engine analytic -o out.json")).out.empty());
  CHECK(read_file("out.json") == run_file("m.perf", "--engine analytic").out);
  CHECK(files_in(".", ".part").empty());
}

TEST_CASE("results that cannot be written are not lost") {
  const Scratch scratch;
  write_file("m.perf", mm1);
  const Outcome outcome = headway(split_words("run m.perf --engine analytic -o /dev/full"));
  CHECK(outcome.status == 2);
  CHECK(contains(outcome.out, "20 ms"));
}

TEST_CASE("a file's name stays text in DOT") {
  const Scratch scratch;
  write_file("a\\N&lt;.txt", "1\n");
  write_file("m.perf", one_queue("service = 1 ms", "arrivals = trace(\"a\\N&lt;.txt\", key = column(1))"));
  CHECK(contains(headway(split_words("emit m.perf --stage dot")).out, R"(trace \"a\\N&amp;lt;.txt\")"));
}

TEST_CASE("on a terminal a long run shows progress, and Ctrl-C reports what is known") {
  const Scratch scratch;
  write_file("m.perf", mm1);
  int terminal = -1;
  const pid_t child = forkpty(&terminal, nullptr, nullptr, nullptr);
  REQUIRE(child >= 0);
  if (child == 0) {
    const std::array<const char*, 2> environment{"TERM=xterm", nullptr};
    execle(HEADWAY_BINARY, "headway", "run", "m.perf", "--requests", "1e12", nullptr, environment.data());
    _exit(127);
  }
  std::string screen;
  bool interrupted = false;
  std::array<char, 4096> buffer{};
  for (pollfd watched{terminal, POLLIN, 0}; poll(&watched, 1, 60'000) > 0;) {
    const ssize_t count = read(terminal, buffer.data(), buffer.size());
    if (count <= 0) break;
    screen.append(buffer.data(), static_cast<size_t>(count));
    if (!interrupted && contains(screen, "million events")) interrupted = write(terminal, "\x03", 1) == 1;
  }
  if (!contains(screen, "Simulated:")) kill(child, SIGKILL);
  int status = 0;
  waitpid(child, &status, 0);
  close(terminal);
  INFO(screen);
  CHECK(WEXITSTATUS(status) == 130);
  CHECK(contains(screen, "response mean"));
  CHECK(contains(screen, "interrupted"));
}

}  // namespace
}  // namespace headway::test::command_test
