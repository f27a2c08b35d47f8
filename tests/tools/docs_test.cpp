// Runs the examples in the manual. tests/README.md says how they are written.
#include <sstream>

#include "tests/support/checks.hpp"

namespace headway::test::docs_test {
namespace {

/// A block whose first line is a comment with a file's name is saved under that name.
void try_model(const std::string& block) {
  const std::string first_line = block.substr(0, block.find('\n'));
  const bool named = first_line.starts_with("# ") && first_line.find(' ', 2) == std::string::npos;
  const std::string name = named ? first_line.substr(2) : "example.perf";
  write_file(name, block);
  if (!name.ends_with(".perf") || contains(name, "wrong")) return;
  const Outcome outcome =
      contains(block, "workload") ? headway({"run", name, "--requests", "200"}) : headway({"check", name});
  INFO(block << outcome.err);
  // An example may be there to miss its objective.
  if (outcome.status == 1 && outcome.err.starts_with("headway: not met: ")) return;
  CHECK(outcome.status == 0);
  // A fit to so short a run may well have doubts.
  if (!contains(block, "\nfit ")) CHECK(outcome.err.empty());
}

/// The commands with what they print today.
std::string replay_session(const std::string& block) {
  std::istringstream lines(block);
  std::string session;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("$ ")) continue;
    const Words words = split_words(replaced(line, "./do run", "headway run"));
    REQUIRE(words.at(1) == "headway");
    const Outcome outcome = headway({words.begin() + 2, words.end()});
    session += line + "\n" + (outcome.out.empty() ? outcome.err : outcome.out);
  }
  return session;
}

void check_page(const fs::path& path) {
  INFO(path);
  const Scratch scratch;
  fs::create_directory_symlink(source_path("examples"), "examples");
  std::istringstream lines(read_file(path));
  std::string page;
  for (std::string line; std::getline(lines, line);) {
    page += line + "\n";
    if (!line.starts_with("```")) continue;
    std::string block;
    for (std::string inner; std::getline(lines, inner) && inner != "```";) block += inner + "\n";
    if (line == "```perf" || line == "```csv") try_model(block);
    const std::string actual = line == "```console" ? replay_session(block) : block;
    if (!refreshing()) CHECK(actual == block);
    page += actual + "```\n";
  }
  if (refreshing()) write_file(path, page);
}

TEST_CASE("the manual's examples run, and print what it shows", "[expected]") {
  check_page(source_path("README.md"));
  for (const fs::path& path : files_in(source_path("docs"), ".md")) check_page(path);
}

}  // namespace
}  // namespace headway::test::docs_test
