#include <cmath>
#include <numbers>

#include "compiler/codegen/jit.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::distributions_test {
namespace {

using graph::Family;
using Cdf = std::function<double(double)>;

double normal_cdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

double zipf_cdf(double x, int count, double exponent) {
  double below = 0;
  double all = 0;
  for (int k = 1; k <= count; ++k) (k <= x ? below : all) += std::pow(k, -exponent);
  return below / (below + all);
}

TEST_CASE("samplers follow their distribution functions, far into the tails") {
  const std::vector<std::pair<graph::Distribution, Cdf>> cases{
      {{Family::Exponential}, [](double x) { return 1 - std::exp(-x); }},
      {{Family::Normal}, normal_cdf},
      {{Family::Gamma, 2}, [](double x) { return 1 - (std::exp(-2 * x) * (1 + (2 * x))); }},
      {{Family::Gamma, 0.5}, [](double x) { return std::erf(std::sqrt(x / 2)); }},
      {{Family::Lognormal, 1.5}, [](double x) { return normal_cdf((std::log(x) / 1.5) + 0.75); }},
      {{Family::Weibull, 0.5}, [](double x) { return 1 - std::exp(-std::sqrt(2 * x)); }},
      {{Family::Pareto, 2}, [](double x) { return 1 - (0.25 / (x * x)); }},
      {{Family::Uniform, 0, -1, 3}, [](double x) { return (x + 1) / 4; }},
      {{Family::Integer, 0, -2, 7}, [](double x) { return (x + 3) / 10; }},
      {{Family::Geometric, 5}, [](double x) { return 1 - std::pow(0.8, x); }},
      {{Family::Zipf, 0.9, 0, 5000}, [](double x) { return zipf_cdf(x, 5000, 0.9); }},
      {{Family::Zipf, 1, 0, 20}, [](double x) { return zipf_cdf(x, 20, 1); }},
      {{Family::Zipf, 2.5, 0, 1000}, [](double x) { return zipf_cdf(x, 1000, 2.5); }},
      {graph::tabulated({3, 1, 2}, {7, 1, 2}), [](double x) { return x < 2 ? 0.1 : (x < 3 ? 0.3 : 1); }},
  };
  constexpr int draws = 1'000'000;
  codegen::Jit jit;
  const bool optimised = GENERATE(false, true);
  for (const auto& [distribution, cdf] : cases) {
    const sim::SamplerSetup setup = sim::prepare_sampler(distribution, {}, {optimised, optimised});
    kernel::Batch batch = sim::seeded_batch(setup, 1, 0);
    codegen::Plan plan{.recurrences = sim::Recurrences()};
    plan.program.functions = {machine::sampling_routine(setup, machine::Values::Many)};
    std::vector<double> values(draws + kernel::overrun);
    reinterpret_cast<kernel::Generate>(jit.compile({}, plan).functions.front())(batch, values.data(), draws);
    values.resize(draws);
    for (const double share : {1e-4, 0.01, 0.25, 0.5, 0.8, 0.99, 0.9999}) {
      const double x = quantile(distribution, Probability::of(share));
      const double expected = cdf(x);
      INFO("family " << static_cast<int>(distribution.family) << " at " << share);
      CHECK((is_discrete(distribution) ? expected >= share - 1e-12 : expected == near(share, 1e-8)));
      const auto count = static_cast<double>(std::ranges::count_if(values, [x](double value) { return value <= x; }));
      CHECK(count == Approx(draws * expected).margin(4.5 * std::sqrt(draws * expected * (1 - expected))));
    }
  }
}

struct Known {
  std::string text;
  double mean;
  double second;
};

/// At one request in 100 seconds, the M/G/1 wait gives back the second moment.
void check_moments(const Known& known, bool exact, double tolerance) {
  const EngineResult result = solve("let x = uniform(0, 1)\nlet y = exponential(1)\nlet k = integer(1, 4)\n" +
                                    one_queue("service = (" + known.text + ") * 1 s", "arrivals = poisson(0.01/s)"));
  INFO(known.text);
  CHECK(result["q.utilization"] == near(known.mean / 100, tolerance));
  CHECK(result["q.wait.mean"] * 200 * (1 - result["q.utilization"]) == near(known.second, tolerance));
  CHECK(result.at("q.wait.mean").exact == exact);
}

TEST_CASE("moments are exact where they can be derived") {
  const double sigma = std::log(5) / 2.3263478740408408;
  for (const Known& known : std::vector<Known>{
           {"exponential(2)", 2, 8},
           {"exponential(rate = 4)", 0.25, 0.125},
           {"uniform(1, 3)", 2, 13.0 / 3},
           {"k", 2.5, 7.5},
           {"lognormal(2, scv = 3)", 2, 16},
           {"lognormal(p50 = 1, p99 = 5)", std::exp(sigma * sigma / 2), std::exp(2 * sigma * sigma)},
           {"gamma(2, scv = 0.5)", 2, 6},
           {"erlang(2, stages = 4)", 2, 5},
           {"hyperexponential(2, scv = 9)", 2, 40},
           {"weibull(1, shape = 0.5)", 1, 6},
           {"pareto(3, shape = 3)", 3, 12},
           {"geometric(3)", 3, 15},
           {"zipf(3, 1)", 18.0 / 11, 36.0 / 11},
           {"mix([3, 1], [1, 5])", 2, 7},
           {"mix([50%, 50%], [y, 3])", 2, 5.5},
           {"x + x", 1, 4.0 / 3},
           {"x + uniform(0, 1)", 1, 7.0 / 6},
           {"x * x + x", 5.0 / 6, 31.0 / 30},
           {"x * y", 0.5, 2.0 / 3},
           {"sqrt(x)", 2.0 / 3, 0.5},
           {"exponential(x) + x", 1, 5.0 / 3},
           {"1 / uniform(1, 2)", std::numbers::ln2, 0.5},
           {"min(k, 2)", 1.75, 3.25},
           {"if k > 3 then k * y else 1", 1.75, 8.75},
           {"uniform(0, k)", 1.25, 2.5},
       }) {
    check_moments(known, true, 1e-10);
  }
}

TEST_CASE("other moments come from quadrature, and say so") {
  const double e = std::numbers::e;
  const double density = 1 / std::sqrt(2 * std::numbers::pi);
  check_moments({"min(y, 1)", 1 - (1 / e), 2 - (4 / e)}, false, 1e-5);
  check_moments({"max(0, normal(0, 1))", density, 0.5}, false, 1e-5);
  check_moments({"exp(x)", e - 1, ((e * e) - 1) / 2}, false, 1e-8);
  check_moments({"abs(x - uniform(0, 1))", 1.0 / 3, 1.0 / 6}, false, 3e-4);
  check_moments({"sqrt(abs(x - uniform(0, 1)))", 8.0 / 15, 1.0 / 3}, false, 5e-4);
  check_moments({"max(y, exponential(1), exponential(1))", 11.0 / 6, 85.0 / 18}, false, 5e-4);
  check_moments({"max(x, y) + min(x, y)", 1.5, 10.0 / 3}, false, 1e-4);
  // A jump is placed to within 0.0005 in probability.
  check_moments({"if x < 0.25 then 4 * x else 0", 0.125, 1.0 / 12}, false, 0.0005 * 12);
  check_moments({"ceil(y)", e / (e - 1), e * (e + 1) / ((e - 1) * (e - 1))}, false, 1e-3);
  check_moments({"max(pareto(3, shape = 3), 2)", 3, 12}, false, 1e-5);
  check_moments({"mod(zipf(1e9, 0), 2)", 0.5, 0.5}, false, 0.1);
}

TEST_CASE("moments that do not exist are not invented") {
  const std::string service =
      GENERATE("pareto(1 ms, shape = 1.5)", "max(0.5 ms, pareto(1 ms, shape = 1.9))", "0.1 ms / uniform(0, 1) ^ 0.6");
  const EngineResult result = solve(one_queue("service = " + service, "arrivals = poisson(100/s)"));
  CHECK(result.has("q.utilization"));
  CHECK_FALSE(result.has("w.response.mean"));
  CHECK(contains(result.notes, "infinite"));
}

TEST_CASE("generated code evaluates operators as the compiler does") {
  const auto text = GENERATE(as<std::string>(), "k + 2 * k - k / 4", "abs(-k) + sqrt(k) + exp(k) + log(k)",
                             "floor(k / 2) + ceil(k / 2)", "k ^ 1.5 + mod(-k, 2)", "min(k, 2) + max(k, 2)",
                             "if k < 3 or k >= 9 then 1 else 2", "if k <= 3 and not k != 3 then 1 else 2",
                             "if k == 3 and k > 3 then 1 else 2");
  const Scratch scratch;
  write_file("key.txt", "3\n");
  const auto time_with = [&](const std::string& k) {
    return simulate("let k = " + k + "\n" +
                    one_queue("service = (" + text + ") * 1 s",
                              "arrivals = trace(\"key.txt\", key = column(1))"))["w.response.mean"];
  };
  CHECK(time_with("key") == near(time_with("3")));
}

}  // namespace
}  // namespace headway::test::distributions_test
