#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "tests/support/checks.hpp"

namespace headway::test::repl_test {
namespace {

std::string server() {
  return "param rate = 50/s  # a comment\n" + one_queue("service = exponential(10 ms)", "arrivals = poisson(rate)");
}

TEST_CASE("the REPL builds a model piece by piece, and answers with units") {
  const Outcome outcome =
      headway({"repl"},
              "2 * 5 ms\r\nparam rate = 50/s\ndevice q : queue {\n  service = exponential(10 ms)\n}\n"
              "workload w { arrivals = poisson(rate) }\nw -> q\nw.response.mean\nrate = rate * "
              "1.5\nw.response.mean\nq.utilization\nw.response.p99 < 0.1 s");
  CHECK(outcome.out == "10 ms\n20 ms\n40 ms\n75%\nfalse\n");
  CHECK(outcome.err.empty());
  CHECK(outcome.status == 0);
}

TEST_CASE("an error in the REPL changes nothing, and undo takes back what did") {
  const Outcome outcome =
      headway({"repl"}, server() +
                            "rate = 5 ms\ndevice q : queue { service = 3 }\nw.response.mean\n"
                            "device q : queue { service = 10 ms }\nw.response.mean\nundo\nw.response.mean\n");
  CHECK(outcome.out == "20 ms\n15 ms\n20 ms\n");
  CHECK(outcome.status == 2);
}

TEST_CASE("the REPL simulates what theory lacks, compares, sweeps and plots") {
  const std::string out =
      headway({"repl"}, server() +
                            "w.response.max\nrate = 75/s\ncompare\nsweep rate in 20/s .. 100/s step 40/s\nplot\n"
                            "find max rate in 1/s .. 500/s\n  where w.response.mean < 100 ms\nhelp drum\n")
          .out;
  for (const std::string part : {"(simulated)", "40 ms (+100%)", "unstable", "25 ms |", "rate = 90/s", "sectors"}) {
    INFO(part << " in " << out);
    CHECK(contains(out, part));
  }
}

TEST_CASE("a model saved elsewhere by the REPL gives the same results") {
  const Scratch scratch;
  fs::create_directory("elsewhere");
  write_file("times.csv", "4\n16\n");
  write_file("m.perf", server());
  const Outcome outcome = headway({"repl", "m.perf"},
                                  "device q : queue { service = empirical(\"times.csv\", value = column(1) * 1 ms) }\n"
                                  "rate = 60/s\nrun\nsave elsewhere/m.perf\n");
  const std::string again = headway({"run", "elsewhere/m.perf"}).out;
  REQUIRE(contains(again, "Simulated:"));
  CHECK(contains(outcome.out, again.substr(again.find('\n'))));
  CHECK(contains(read_file("elsewhere/m.perf"), "param rate = 60/s  # a comment"));
}

TEST_CASE("the REPL saves over its own files only") {
  const Scratch scratch;
  const std::map<std::string, std::string> files{
      {"lib.perf", "let unit = 1 ms\n"}, {"times.csv", "4\n16\n"}, {"other.perf", server()}};
  for (const auto& [name, text] : files) write_file(name, text);
  fs::create_symlink("lib.perf", "link.perf");
  write_file("m.perf", "import \"./lib.perf\"\n" +
                           replaced(server(), "exponential(10 ms)", "empirical(\"times.csv\", column(1) * unit)"));
  for (const std::string name : {"lib.perf", "./times.csv", "other.perf", "link.perf"})
    CHECK(contains(headway({"repl", "m.perf"}, "save " + name + "\n").err, "will not write over"));
  CHECK(
      headway({"repl", "m.perf"}, "rate = 6/s\nsave new.perf\nrate = 7/s\nsave new.perf\nload other.perf\nundo\nsave\n")
          .status == 0);
  for (const char* saved : {"new.perf", "m.perf"}) CHECK(contains(read_file(saved), "rate = 7/s"));
  for (const auto& [name, text] : files) CHECK(read_file(name) == text);
  // The edit comes once the first save shows that the model has been loaded.
  const Outcome edited = shell(
      "(echo save copy.perf; for i in $(seq 600); do test -e copy.perf && break; sleep 0.1; done\n"
      "echo '# edited' >>m.perf; echo save) | $headway repl m.perf");
  CHECK(contains(edited.err, "changed meanwhile"));
  CHECK(contains(read_file("m.perf"), "# edited"));
}

TEST_CASE("a subject alone prints its summary", "[repl]") {
  const auto typed = [](const std::string& line) {
    return headway({"repl"}, server() + "topology { serve = q }\nw -> serve\n" + line + "\n");
  };
  for (const std::string subject : {"w", "q", "q.w", "serve"}) {
    const Outcome outcome = typed(subject);
    INFO(outcome.out << outcome.err);
    CHECK(outcome.out.starts_with(subject + " "));
    CHECK(contains(outcome.out, "throughput"));
  }
  CHECK(contains(typed("q").out, "50%"));
  CHECK(contains(typed("w").out, "20 ms"));
  CHECK(contains(typed("rate = 200/s\nw").out, "no value"));
  CHECK(typed("let q = 3\nq").out == "3\n");
  CHECK(typed("serve = q -> sleep(5 ms)\nw.response.mean").out == "25 ms\n");
  CHECK_FALSE(contains(typed("nobody").err, "throughput"));
}

TEST_CASE("the REPL measures what a later question needs", "[repl]") {
  const Outcome outcome = headway({"repl", "--threads", "1", "--seed", "7", "--precision", "10%"},
                                  server() + "w.response.mean\nw.response.p80\nq.w.time_share\n");
  // The response time is exponential, and 20 ms times ln 5 is 32.1888 ms.
  CHECK(outcome.out.starts_with("20 ms\n32.1888 ms\n100%"));
}

TEST_CASE("the REPL has help on steps, functions and metrics, and shows one declaration", "[repl]") {
  const auto typed = [](const std::string& line) {
    return headway({"repl"}, "import \"std/disks\"\n" + server() + line + "\n");
  };
  for (const auto& [line, part] : {std::pair("help steps", "timeout"),
                                   {"help hedge", "hedge(after = TIME) { PATH }: "},
                                   {"help functions", "zipf"},
                                   {"help lognormal", "lognormal(p50, p99): "},
                                   {"help metrics", "tail_share"},
                                   {"help response", ".p99"},
                                   {"help hdd_7200", "7200 rpm"},
                                   {"show hdd_7200", "# From std/disks"},
                                   {"show w", "w -> q"}}) {
    INFO(line);
    CHECK(contains(typed(line).out, part));
  }
  CHECK(typed("show q").out == "device q : queue { service = exponential(10 ms) }\n");
  CHECK(contains(typed("show r").err, "declares no 'r'"));
  CHECK(contains(typed("help zipff").err, "did you mean 'zipf'?"));
}

TEST_CASE("the REPL explains, and saves a report over none but a report", "[repl]") {
  const Scratch scratch;
  write_file("m.perf",
             "device a : delay { service = 12 ms }\ndevice b : delay { service = 36 ms }\n"
             "workload w { arrivals = at([0 s]) }\ntopology { w -> a -> b }\n");
  write_file("notes.html", "<!doctype html>\n<p>Notes on Headway</p>\n");
  const Outcome outcome = headway({"repl", "m.perf"}, "save out.html\nexplain\nsave out.html\nsave notes.html\n");
  for (const std::string part : {"75%", "20% faster", "6 ms"}) CHECK(contains(outcome.out, part));
  CHECK(contains(read_file("out.html"), "20% faster"));
  CHECK(contains(outcome.err, "will not write over 'notes.html'"));
  CHECK(contains(read_file("notes.html"), "Notes on"));
  CHECK(headway({"repl", "m.perf"}, "let explain = 2\nlet metric = 3\nexplain\nmetric * 2\n").out == "2\n6\n");
  CHECK(contains(headway({"repl", "m.perf"}, "let explain = 2\n:explain\n").out, "20% faster"));
}

TEST_CASE("the REPL sets an imported param, and leaves its file alone", "[repl]") {
  const Scratch scratch;
  write_file("lib.perf", server());
  write_file("m.perf", "import \"./lib.perf\"\n");
  const Outcome outcome =
      headway({"repl", "m.perf"},
              "rate = 10/s\nrate = 40/s\nrate = rate * 2\nw.response.mean\nundo\nq.utilization\nshow rate\nsave\n");
  CHECK(outcome.out ==
        "50 ms\n40%\n# From lib.perf\nparam rate = 50/s  # a comment\n# Set here: rate = 40/s\n"
        "Saved m.perf. It cannot change imported params, so run it with --set 'rate = 40/s'\n");
  CHECK(read_file("lib.perf") == server());
}

TEST_CASE("the REPL takes states, periodic routes and paths with parameters", "[repl]") {
  const Outcome outcome =
      headway({"repl"},
              "state n = 0\nworkload w { arrivals = at([0]) }\nwait(t) = sleep(t)\nw -> wait(3.5 s)\n"
              "every(1 s) -> set(n = n + 1)\nn.max\n");
  CHECK(outcome.out == "3 (simulated)\n");
}

TEST_CASE("the REPL's help knows within", "[repl]") {
  CHECK(contains(headway({"repl"}, "help within\n").out, "SUBJECT.response.within(TIME)"));
}

TEST_CASE("a param may be named as a question is, also in a setting", "[repl]") {
  const Scratch scratch;
  write_file("m.perf", "param metric = 3\nparam find = 2\n");
  CHECK(headway({"repl", "m.perf", "--set", "metric = 4"}, "find = metric + 1\nfind * 2\n").out == "10\n");
}

/// The real command, in a pseudo-terminal.
class Terminal {
 public:
  Terminal() {
    const winsize size{24, 200, 0, 0};
    child_ = forkpty(&descriptor_, nullptr, nullptr, &size);
    if (child_ < 0) throw std::runtime_error("cannot open a pseudo-terminal");
    if (child_ > 0) return;
    const std::array<const char*, 3> environment{"HOME=.", "TERM=xterm", nullptr};
    execle(HEADWAY_BINARY, "headway", "repl", "m.perf", "--precision", "0.001%", nullptr, environment.data());
    _exit(1);
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() {
    kill(child_, SIGKILL);
    waitpid(child_, nullptr, 0);
    close(descriptor_);
  }

  /// Whether the text appears, after what the last call waited for.
  bool answers(const std::string& keys, const std::string& text) {
    if (write(descriptor_, keys.data(), keys.size()) < 0) return false;
    for (pollfd wait{descriptor_, POLLIN, 0}; !contains(screen_, text);) {
      std::array<char, 4096> bytes{};
      const ssize_t count = poll(&wait, 1, 30'000) > 0 ? read(descriptor_, bytes.data(), bytes.size()) : 0;
      if (count <= 0) return false;
      screen_.append(bytes.data(), static_cast<size_t>(count));
    }
    screen_.erase(0, screen_.find(text) + text.size());
    return true;
  }

  /// Then waits for the next prompt, and for the editor to take the terminal over.
  bool finishes(const std::string& keys, const std::string& text) {
    if (!answers(keys, text) || !answers("", "> ")) return false;
    termios mode{};
    for (int tries = 0; tries < 3000 && tcgetattr(descriptor_, &mode) == 0 && (mode.c_lflag & ICANON) != 0; ++tries)
      usleep(10'000);
    return true;
  }

 private:
  int descriptor_ = -1;
  pid_t child_ = 0;
  std::string screen_;
};

TEST_CASE("in a terminal the REPL completes, recalls, and survives Ctrl-C") {
  const Scratch scratch;
  write_file("m.perf", server());
  Terminal terminal;
  REQUIRE(terminal.finishes("", "help"));
  REQUIRE(terminal.finishes("w.resp\tme\t\n", "20 ms"));
  REQUIRE(terminal.finishes("rate = 75/s\n", "75/s"));
  REQUIRE(terminal.finishes("\x1B[A\x1B[A\n", "40 ms"));
  REQUIRE(terminal.answers("run\n", "Ctrl-C stops it"));
  REQUIRE(terminal.finishes("\x03", "nothing has changed"));
  REQUIRE(terminal.finishes("q.utilization\n", "75%"));
  CHECK(contains(read_file(".headway_history"), "w.response.mean"));
}

}  // namespace
}  // namespace headway::test::repl_test
