#include "compiler/syntax/parse.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::language_test {
namespace {

std::string with_a_queue(const std::string& declarations) {
  return declarations + "\n" + one_queue("service = 1 ms", "users = 1");
}

/// The time that one request takes through the route.
double time_through(const std::string& declarations, const std::string& route, const std::string& flags = "") {
  const Result result =
      run_model(declarations + "\nworkload w { users = 1, size = 1 MB }\ntopology { w -> " + route + " }",
                "--engine analytic " + flags);
  return result.analytic["w.response.mean"];
}

TEST_CASE("expressions have their values and units") {
  using Row = std::tuple<std::string, double, std::string>;
  const auto [text, value, unit] = GENERATE(values<Row>({
      {"1 + 2 * 3", 7, ""},
      {"-2 ^ 2", -4, ""},
      {"2 ^ 3 ^ 2", 512, ""},
      {"2 ^ -1", 0.5, ""},
      {"10 - 3 - 2", 5, ""},
      {"50_000 + 1e3 + .5", 51000.5, ""},
      {"30%", 0.3, ""},
      {"5ms", 0.005, "s"},
      {"3 us + 2 µs + 1 μs", 6e-6, "s"},
      {"1 day - 1 h - 1 min", 82740, "s"},
      {"7200 rpm", 120, "1/s"},
      {"1 / 5 ms", 200, "1/s"},
      {"1/5ms", 200, "1/s"},
      {"120/min + 1 Hz + 1 IOPS", 4, "1/s"},
      {"1 MB / 100 MB/s", 0.01, "s"},
      {"1 Gbit/s", 1.25e8, "B/s"},
      {"1 KiB + 1 kB + 1 KB", 3024, "B"},
      {"2 / s", 2, "1/s"},
      {"1 TiB / GiB", 1024, ""},
      {"sqrt(4 s * 9 s)", 6, "s"},
      {"(2 s) ^ 2", 4, "s^2"},
      {"max(0, 1 ms, 2 ms) + min(3 ms, 4 ms)", 0.005, "s"},
      {"1/min(2, 4)", 0.5, ""},
      {"mod(-1, 4) + floor(2.5) + ceil(2.5) + abs(-1)", 9, ""},
      {"log(exp(2))", 2, ""},
      {"if 1 < 2 and not 2 <= 1 then 1 else 2", 1, ""},
      {"if 1 > 2 or 1 != 1 then 1 else 2 + 3", 5, ""},
      {R"(if "a" == "b" then 1 else 2)", 2, ""},
      {"1 +\n 2", 3, ""},
      {"max(1,\n 2\n)", 2, ""},
      {"if 1 >= 1\n then 4\n else 5", 4, ""},
  }));
  const Result result = run_model(with_a_queue("param x = " + text), "--engine analytic");
  INFO(text << result.err);
  CHECK(result.params.at("x") == near(value));
  CHECK(result.units.at("x") == unit);
}

TEST_CASE("keywords, units and words make usable names") {
  const std::string name =
      GENERATE("param", "let", "device", "type", "workload", "topology", "import", "if", "then", "else", "and", "or",
               "not", "s", "ms", "B", "min", "read", "ps", "choose", "skip", "step", "to", "in", "größe");
  INFO(name);
  CHECK(time_through(
            "param " + name + " = 3\nlet x = " + name + "\ndevice q : queue { discipline = ps, service = x * 2 ms }",
            "q") == near(0.006));
  CHECK(time_through("device " + name + " : delay { service = 4 ms }", name + " -> " + name) == near(0.008));
}

TEST_CASE("kinds of name do not collide") {
  CHECK(time_through("param service = 2 ms\ntype queue : queue { service = service }\ndevice queue : queue", "queue") ==
        near(0.002));
  CHECK(time_through("device sleep : delay { service = 1 ms }", "sleep -> sleep(2 ms)") == near(0.003));
  CHECK(time_through("param read = 1\ndevice q : delay { service = if op == read then read * 1 s else 2 s }", "q") ==
        near(1));
}

TEST_CASE("declarations come in any order, and lines go on where they plainly must") {
  const EngineResult result = solve(R"(
    topology
    {
      w
        -> q ->
        if size > 1 B { q }
        else { skip }
        -> choose {
          25%: if size > 1 B { q }
          else: skip
        }
    }
    workload w { users = n; size = 2 B }  // a comment
    device q : delay { service = t }      # another
    let t = 4 ms, param n = 1)");
  CHECK(result["w.response.mean"] == near(0.009));
}

TEST_CASE("types take parameters, and build on each other") {
  const std::string link = "type link : queue { param bandwidth = 1 Gbit/s; service = size / bandwidth }\n";
  CHECK(time_through(link + "device l : link", "l") == near(0.008));
  CHECK(time_through(link + "param bandwidth = 1 MB/s\ndevice l : link", "l") == near(0.008));
  CHECK(time_through(link + "param bandwidth = 1 MB/s\ndevice l : link { bandwidth = bandwidth }", "l") == near(1));
  CHECK(time_through(link + "type slow : link { bandwidth = 2 MB/s }\ndevice l : slow", "l") == near(0.5));
  CHECK(time_through(link + "device l : link", "l(bandwidth = 1 MB/s, size = 2 MB) -> l") == near(2.008));
  CHECK(time_through(link + "device l : link { service = 2 * size / bandwidth }", "l") == near(0.016));
}

TEST_CASE("imports are relative to the file that names them") {
  const Scratch scratch;
  fs::create_directory("lib");
  write_file("lib/a.perf", "import \"./b.perf\"\nlet t = empirical(\"times.txt\", value = column(1) * unit)");
  write_file("lib/b.perf", "import \"a.perf\"\nlet unit = 1 ms");
  write_file("lib/times.txt", "2\n4\n");
  CHECK(time_through("import \"lib/a.perf\"\nimport \"lib/b.perf\"", "sleep(t)") == near(0.003));
}

TEST_CASE("a model's names hide the standard library's without changing it") {
  CHECK(time_through("import \"std/network\"\nlet ethernet_efficiency = 1\ntype link : delay { service = 1 s }\ndevice "
                     "a : link\ndevice b : ethernet_1g",
                     "a -> b") == near(1 + (0.008 * 1538 / 1460)));
}

TEST_CASE("the set flag changes parameters, and only those") {
  const std::string declarations =
      "param t = 0\nparam u = t * 2\nlet fixed = 1\nparam order = fcfs\ndevice q : queue { service = u + 1 ms, "
      "discipline = order }";
  CHECK(time_through(declarations, "q", "--set 't = 2 ms' --set order=ps") == near(0.005));
  CHECK(time_through(declarations, "q", "--set 't=exponential(3 ms)'") == near(0.007));
  for (const auto& [flag, message] : std::map<std::string, std::string>{{"rate=5", "must be a rate"},
                                                                        {"rat=5/s", "did you mean 'rate'"},
                                                                        {"fixed=2", "'let'"},
                                                                        {"rate", "expected '='"}}) {
    const Result result = run_model(with_a_queue("param rate = 1/s\nlet fixed = 1"), "--set " + flag);
    INFO(result.err);
    CHECK(result.status == 2);
    CHECK(contains(result.err, message));
  }
}

TEST_CASE("model files read alike however they were saved") {
  const std::string latin1 = "# caf\xE9\nparam t = 250\xA0\xB5s\n" + one_queue("service = t", "users = 1");
  const std::string utf8 = replaced(replaced(replaced(latin1, "\xE9", "é"), "\xB5", "µ"), "\xA0", "\u00A0");
  const std::string text =
      GENERATE_COPY(as<std::string>(), utf8, "\xEF\xBB\xBF" + utf8, replaced(utf8, "\n", "\r\n"),
                    replaced(utf8, "\n", "\r"), replaced(utf8, "µ", "μ"), replaced(utf8, " ", "\u202F"), latin1,
                    "# \x93quoted\x94\n" + latin1, as_utf16(replaced(latin1, "\n", "\r\n"), false, true),
                    as_utf16(latin1, true, true), as_utf16(latin1, false, false), as_utf16(latin1, true, false));
  CHECK(solve(text)["w.response.mean"] == near(250e-6));
}

TEST_CASE("comments stay in the syntax tree, in order among the declarations") {
  Sources sources;
  const FileId file =
      sources.add("m.perf", "# in µs\nlet a = [1, // first\n  # alone\n  2]\nlet b = \"# text\" # last", Origin::File);
  Diagnostics diagnostics;
  syntax::Tree tree;
  syntax::parse_model(sources, file, tree, diagnostics);
  REQUIRE_FALSE(diagnostics.has_errors());
  using Seen = std::vector<std::pair<std::string_view, bool>>;
  Seen seen;
  for (const syntax::Comment& comment : tree.comments)
    seen.emplace_back(sources.text(comment.span), comment.follows_code);
  REQUIRE(seen == Seen{{"# in µs", false}, {"// first", true}, {"# alone", false}, {"# last", true}});
  const std::vector<syntax::ExprId>& items = tree.exprs[tree.values[0].value].operands;
  CHECK(tree.comments[0].span.end < tree.outline[0].span.begin);
  CHECK(tree.exprs[items[0]].span.end < tree.comments[1].span.begin);
  CHECK(tree.comments[2].span.end < tree.exprs[items[1]].span.begin);
}

}  // namespace
}  // namespace headway::test::language_test
