// What only the real programs can show: signals, full disks, and MPI.
#include "tests/support/checks.hpp"

namespace headway::test::process_test {
namespace {

const std::string queue = "param rate = 50/s\n" + one_queue("service = exponential(10 ms)", "arrivals = poisson(rate)");

TEST_CASE("results survive a full disk, and old files do too") {
  const Scratch scratch;
  write_file("m.perf", queue);
  const Outcome full = shell("$headway run m.perf --engine analytic >/dev/full");
  CHECK(full.status == 2);
  CHECK(contains(full.err, "20 ms"));
  CHECK(contains(full.err, "No space left"));
  write_file("old.json", "old");
  const Outcome limited = shell("(ulimit -f 1; $headway run m.perf --engine analytic -o old.json) | cat; ls");
  CHECK(contains(limited.out, "w.response.mean"));
  CHECK_FALSE(contains(limited.out, ".part"));
  CHECK(read_file("old.json") == "old");
}

TEST_CASE("a closed pipe ends the command quietly, and does not cost a file") {
  const Scratch scratch;
  write_file("m.perf", queue + "device spare : delay { service = 1 s }");
  const std::string closed = "exec 3> >(:); wait $!; ";
  const Outcome quiet = shell(closed + "$headway --help >&3");
  CHECK(quiet.status == 141);
  CHECK(quiet.err.empty());
  CHECK(shell(closed + "$headway run m.perf --engine analytic -o m.json 2>&3").status == 0);
  CHECK(contains(read_file("m.json"), "w.response.mean"));
}

// The second run reads a pipe, so the signal comes when the first has finished and the second has not.
TEST_CASE("Ctrl-C keeps the runs that have finished") {
  const Scratch scratch;
  write_file("first.txt", "1\n2\n1\n");
  write_file("m.perf", "param file = \"first.txt\"\n" +
                           one_device("cache { capacity = 2 }", "arrivals = trace(file, key = column(1))",
                                      "lookup(q) { miss: sleep(1 ms) }") +
                           "scenario piped { file = \"pipe\" }\nscenario never { file = \"first.txt\" }");
  const Outcome outcome = shell(
      "mkfifo pipe; $headway run m.perf --engine analytic --threads 1 -o m.csv &\n"
      "exec 3>pipe; kill -INT $!; echo 1 >&3; exec 3>&-; wait $!");
  CHECK(outcome.status == 130);
  CHECK(contains(read_file("m.csv"), "analytic,ok,q.misses,2,"));
  CHECK_FALSE(contains(read_file("m.csv"), "never"));
}

TEST_CASE("Ctrl-C keeps the fits that have finished, and runs nothing with half of the values") {
  const Scratch scratch;
  // M/M/1 at 50/s has a response of 20 ms if the work is 10 ms.
  write_file("first.csv", "ms\n20\n");
  const auto fit = [](const std::string& unknown, const std::string& file) {
    return "fit " + unknown + " in 1 ms .. 15 ms to \"" + file + "\" { w.response.mean = column(1) * 1 ms }\n";
  };
  write_file("m.perf",
             "param work = 1 ms, param extra = 0 ms\n" +
                 one_device("queue { service = exponential(work) }", "arrivals = poisson(50/s)", "q -> sleep(extra)") +
                 fit("work", "first.csv") + fit("extra", "pipe"));
  const Outcome outcome = shell(
      "mkfifo pipe; $headway run m.perf --engine analytic --threads 1 &\n"
      "exec 3>pipe; kill -INT $!; echo 25 >&3; exec 3>&-; wait $!");
  CHECK(outcome.status == 130);
  CHECK(contains(outcome.out, "work = 10 ms, by exact analysis"));
  CHECK(contains(outcome.out, "There is no answer: the command was interrupted during a fit."));
}

TEST_CASE("the runs of a sweep share what empirical() has read, unless their formulas differ") {
  const Scratch scratch;
  write_file("times.txt", "1\n5\n");
  write_file("m.perf", "param rate = 1/s, param unit = 1 ms, param file = \"times.txt\"\n" +
                           one_device("delay { service = empirical(file, value = column(1) * unit) }",
                                      "arrivals = poisson(rate)") +
                           "sweep rate in [2/s, 3/s]");
  // A pipe can be read only once.
  const Outcome piped =
      shell("cat times.txt | $headway run m.perf --engine analytic --format csv --set 'file = \"/dev/stdin\"'");
  CHECK(piped.status == 0);
  CHECK(contains(piped.out, "w.population,0.009"));
  const Outcome scaled = shell("echo ', unit in [2 ms]' >>m.perf; $headway run m.perf --engine analytic --format csv");
  CHECK(contains(scaled.out, "w.response.mean,0.003"));
  CHECK(contains(scaled.out, "w.response.mean,0.006"));
}

// The memory hooks of UCX clash with those of the sanitizers.
const std::string launch = "UCX_MEM_EVENTS=no UCX_TLS=self,sm mpiexec.mpich -launcher fork -hosts 127.0.0.1 -iface lo ";

bool has_mpi() {
  if (shell("test -x $headway-mpi && command -v mpiexec.mpich").status == 0) return true;
  WARN("SKIPPED: MPICH is not here");
  return false;
}

TEST_CASE("two ranks give what one process does") {
  const Scratch scratch;
  if (!has_mpi()) return;
  using Job = std::pair<std::string, std::string>;
  const auto [model, flags] = GENERATE(values<Job>({
      {queue + "sweep rate in 20/s .. 110/s step 10/s\nscenario slow { rate = 5/s }", "--precision 5%"},
      {queue + "find max rate in 1/s .. 99/s where w.response.p99 < 100 ms",
       "--engine sim --precision 10% --replications 5"},
      {one_device("cache { capacity = 9, window = 5 }", "users = 2, think = 1 s, key = zipf(30, 1)",
                  "lookup(q) { miss: sleep(1 s) }"),
       "--duration 500s --replications 3"},
      {one_queue("service = exponential(1 s)", "arrivals = poisson(1/s)") + "sweep", ""},
      {one_queue("service = (1 - exponential(0.2)) * 1 ms", "users = 1"), ""},
      {"device p : pool { tokens = 2 }\n" +
           one_device("delay { service = exponential(1 s) }", "users = 3", "hold(p) { q -> hold(p) { q } }"),
       ""},
  }));
  write_file("m.perf", model);
  const Outcome alone = shell("$headway run m.perf --format json " + flags);
  const Outcome shared = shell(launch + "-n 2 $headway-mpi run m.perf --format json " + flags);
  INFO(model);
  CHECK(shared.out == alone.out);
  CHECK(shared.err == alone.err);
  CHECK(shared.status == alone.status);
}

TEST_CASE("two ranks share a model from a pipe, and refuse data from one") {
  const Scratch scratch;
  if (!has_mpi()) return;
  write_file("m.perf", queue);
  const std::string ranks = "MPIEXEC_TIMEOUT=60 " + launch + "-n 2 $headway-mpi run ";
  const Outcome shared = shell(ranks + "/dev/stdin --precision 5% <m.perf");
  CHECK(shared.status == 0);
  CHECK(shared.out == shell("$headway run /dev/stdin --precision 5% <m.perf").out);
  write_file("data.perf", one_queue("service = empirical(\"/dev/stdin\", column(1) * 1 ms)", "users = 1"));
  const Outcome refused = shell("mkfifo pipe; " + ranks + "data.perf <>pipe");
  CHECK(refused.status == 2);
  CHECK(contains(refused.err, "a pipe reaches only one of the ranks"));
}

TEST_CASE("a failure on one rank ends the job with its message") {
  const Scratch scratch;
  if (!has_mpi()) return;
  write_file("m.perf", queue);
  write_file("other.perf", replaced(queue, "10 ms", "9 ms"));
  const std::string first = launch + "-n 1 $headway-mpi run m.perf : -n 1 $headway-mpi run ";
  const Outcome missing = shell(first + "missing.perf");
  CHECK(missing.status == 2);
  CHECK(contains(missing.err, "on rank 1"));
  CHECK(contains(missing.err, "missing.perf"));
  CHECK(contains(shell(first + "other.perf").err, "different models"));
}

}  // namespace
}  // namespace headway::test::process_test
