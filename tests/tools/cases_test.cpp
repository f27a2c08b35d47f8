// Models that state their own answers, in comments that start with "#:". tests/README.md has the format.
#include <sstream>

#include "tests/support/checks.hpp"

namespace headway::test::cases_test {
namespace {

void check_rule(const Result& result, const std::string& word, std::istringstream& rest) {
  std::string name;
  rest >> name;
  if (word == "status") {
    for (const EngineResult* engine : {&result.analytic, &result.sim})
      CHECK((engine->status == name && engine->metrics.empty()));
    return;
  }
  REQUIRE((word == "exact" || word == "analytic" || word == "sim"));
  std::string sign;
  double expected = 0;
  double percent = 1e-4;
  rest >> sign >> expected;
  if (rest >> sign) rest >> percent;
  const EngineResult& engine = word == "sim" ? result.sim : result.analytic;
  CHECK(engine[name] == near(expected, percent / 100));
  if (word == "exact") CHECK(engine.at(name).exact);
}

void check_case(const fs::path& path) {
  INFO(path);
  std::istringstream text(read_file(path));
  std::vector<std::string> rules;
  std::string flags;
  int status = 0;
  for (std::string line; std::getline(text, line);) {
    if (line.starts_with("#: args ")) {
      flags = line.substr(8);
    } else if (line.starts_with("#: exit ")) {
      status = std::stoi(line.substr(8));
    } else if (line.starts_with("#: ")) {
      rules.push_back(line.substr(3));
    }
  }
  const Result result = run_file(path, flags);
  INFO(result.err);
  REQUIRE(result.status == status);
  REQUIRE_FALSE(rules.empty());
  for (const std::string& rule : rules) {
    INFO(rule);
    std::istringstream words(rule);
    std::string word;
    words >> word;
    check_rule(result, word, words);
  }
}

TEST_CASE("models give their known answers") {
  for (const fs::path& path : files_in(source_path("tests/models/cases"), ".perf")) check_case(path);
}

TEST_CASE("every example runs") {
  for (const fs::path& path : files_in(source_path("examples"), ".perf")) {
    const Outcome outcome = headway({"run", path.string(), "--precision", "5%"});
    INFO(path << outcome.err);
    CHECK(outcome.status == 0);
    CHECK(outcome.err.empty());
  }
}

}  // namespace
}  // namespace headway::test::cases_test
