#include <headway/queues.hpp>
#include <headway/storage.hpp>
#include <headway/unix_io.hpp>

#include "tests/support/checks.hpp"

namespace headway::test::library_test {
namespace {

TEST_CASE("the library solves queues") {
  // M/D/1 at half load waits half a service; M/M/2 at half load, a third.
  CHECK(queues::solve(queues::OpenQueue{0.5, 1, 1, 0}).mean_wait == near(0.5));
  CHECK(queues::solve(queues::OpenQueue{1, 1, 2}).mean_response == near(4.0 / 3));
  CHECK_FALSE(queues::solve(queues::OpenQueue{1, 1, 2, 3}).exact);
  CHECK_THROWS_AS(queues::solve(queues::OpenQueue{1, 1}), std::domain_error);
  CHECK_THROWS_AS(queues::solve(queues::OpenQueue{-1, 1}), std::invalid_argument);
  // Two users who think as long as they are served keep the server busy 80% of the time.
  const queues::ClosedResult two = queues::solve(queues::ClosedNetwork{{1, 1}, {1, 1}, {{{1, 1}}}});
  CHECK(two.throughputs[0] == near(0.4));
  CHECK(two.residence_times[0][1] == near(1.5));
  CHECK(queues::solve(queues::ClosedNetwork{{5}, {0}, {{{0.5}, 3}}}).throughputs[0] == near(6));
  CHECK_THROWS_AS(queues::solve(queues::ClosedNetwork{{1}, {0}, {{{0}}}}), std::invalid_argument);
}

TEST_CASE("the library solves storage devices") {
  // Half a turn, the transfer, and half a turn times load / (1 - load).
  CHECK(storage::drum_response(4, 1, 2) == near(0.5 + 0.25 + 0.5));
  CHECK(storage::lru_miss_ratios({0.5, 0.3, 0.2})[2] == near(0.2));
  CHECK(storage::tandem_throughputs({2, 1, 1, 1})[1] == near(0.8));
  // With constant times, a read of all disks is one M/D/1 queue. The method is good to 3%.
  CHECK(storage::solve({4, 4, 0.5, {1}}).mean_response == near(1.5, 0.03));
  CHECK(storage::solve({4, 1, 2, {1}}).mean_response == near(1.5, 1e-6));
  CHECK_THROWS_AS(storage::solve({4, 5, 1, {1}}), std::invalid_argument);
}

TEST_CASE("the hybrid module adds the waits of the recent load") {
  unix_io::HybridModule module({.disks_per_adapter = 2, .window = 16});
  const unix_io::Call call{.size = 1, .disk_time = 1.0 / 64};
  CHECK(module.submit(0, call).waiting == 0);
  // Each disk is an M/D/1 queue at half load.
  for (int i = 1; i < 2000; ++i) module.submit(i / 64.0, call);
  CHECK(module.submit(2000 / 64.0, call).total() == near(1.5 / 64));
  CHECK(module.submit(100, call).waiting == 0);
  CHECK_THROWS_AS(module.submit(99, call), std::invalid_argument);
}

TEST_CASE("an installation runs by itself, and its library builds the example") {
  if (!std::string_view(HEADWAY_SANITIZE).empty()) {
    WARN("SKIPPED: a sanitized library needs a sanitized program");
    return;
  }
  const Scratch scratch;
  const Outcome outcome = shell(
      "set -e; cmake --install \"$(dirname $headway)\" --prefix here --component Unspecified >&2\n"
      "examples=here/share/doc/headway/examples\n"
      "env -i here/bin/headway run $examples/shop.perf --requests 100\n"
      "cmake -S $examples/own-simulator -B own -G '" HEADWAY_GENERATOR
      "' -DCMAKE_PREFIX_PATH=$PWD/here >&2\n"
      "cmake --build own >&2; own/own_simulator\n"
      "source here/share/bash-completion/completions/headway\n"
      "COMP_WORDS=(headway run --engine a) COMP_CWORD=3; _headway $headway; echo ${COMPREPLY[*]}\n"
      "COMP_WORDS=(headway ins) COMP_CWORD=1; _headway $headway; echo ${COMPREPLY[*]}");
  INFO(outcome.err << outcome.out);
  CHECK(outcome.status == 0);
  CHECK(contains(outcome.out, "simulated"));
  CHECK(contains(outcome.out, "300 users"));
  CHECK(contains(outcome.out, "\nanalytic\ninspect\n"));
}

TEST_CASE("the man page has every flag") {
  const std::string page = replaced(read_file(source_path("docs/headway.1")), "\\-", "-");
  for (const char* command : {"run", "emit", "repl", "inspect"}) {
    for (const std::string& word : split_words(replaced(headway({command, "--help"}).out, ",", " "))) {
      INFO(word);
      if (word.starts_with("--"))
        CHECK(contains(page, word.substr(0, word.find_first_not_of("-abcdefghijklmnopqrstuvwxyz"))));
    }
  }
}

}  // namespace
}  // namespace headway::test::library_test
