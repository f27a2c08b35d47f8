#include "tests/support/checks.hpp"

namespace headway::test::machine_test {
namespace {

TEST_CASE("models expand into their expected machines", "[expected]") {
  for (const fs::path& path : files_in(source_path("tests/models/machines"), ".perf")) {
    const Outcome outcome = headway({"emit", path.string(), "--stage", "machine", "--after", "expand"});
    const fs::path expected = fs::path(path).replace_extension(".expected");
    if (refreshing()) write_file(expected, outcome.out);
    INFO(path << outcome.err);
    CHECK(outcome.status == 0);
    CHECK(outcome.out == read_file(expected));
  }
}

TEST_CASE("the machine can be shown after each pass") {
  const auto after = [](std::string_view point) {
    const Outcome outcome = headway({"emit", source_path("tests/models/machines/shared.perf").string(), "--stage",
                                     "machine", "--after", std::string(point)});
    REQUIRE(outcome.status == 0);
    return outcome.out;
  };
  CHECK(contains(after("expand"), "zipf"));
  CHECK_FALSE(contains(after("unused-fields"), "zipf"));
  CHECK_FALSE(contains(after("batches"), "memoryless"));
  CHECK(contains(after("memoryless"), "memoryless"));
}

}  // namespace
}  // namespace headway::test::machine_test
