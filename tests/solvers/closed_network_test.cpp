#include <cmath>

#include "runtime/solvers/formulas/linearizer.hpp"
#include "runtime/solvers/formulas/product_form.hpp"
#include "tests/support/checks.hpp"

namespace headway::test::closed_network_test {
namespace {

using namespace solvers;

/// The normalising constant of two classes, by summing the product form over every state.
double sum_over_states(const ProductFormNetwork& network, size_t station, int a, int b) {
  if (station == network.stations.size())
    return std::pow(network.delays[0], a) * std::pow(network.delays[1], b) / std::tgamma(a + 1) / std::tgamma(b + 1);
  const ProductFormStation& here = network.stations[station];
  double sum = 0;
  for (int i = 0; i <= a; ++i) {
    for (int j = 0; j <= b; ++j) {
      double weight = std::tgamma(i + j + 1) / std::tgamma(i + 1) / std::tgamma(j + 1) * std::pow(here.demands[0], i) *
                      std::pow(here.demands[1], j);
      for (int n = 0; n < i + j; ++n) weight /= here.speeds[std::min<size_t>(n, here.speeds.size() - 1)];
      sum += weight * sum_over_states(network, station + 1, a - i, b - j);
    }
  }
  return sum;
}

TEST_CASE("convolution equals the sum over all states") {
  const ProductFormNetwork network{{4, 3}, {2, 0}, {{{0.5, 0.2}}, {{1, 3}, {1, 2, 3}}, {{0, 0.7}, {1, 1.5, 0.8}}}};
  const ProductFormSolution solution = solve_by_convolution(network);
  const double all = sum_over_states(network, 0, 4, 3);
  CHECK(solution.throughputs[0] == near(sum_over_states(network, 0, 3, 3) / all));
  CHECK(solution.throughputs[1] == near(sum_over_states(network, 0, 4, 2) / all));
  for (size_t r = 0; r < 2; ++r) {
    double cycle = network.delays[r];
    for (size_t i = 0; i < 3; ++i) cycle += network.stations[i].demands[r] * solution.stations[i].stretch[r];
    CHECK(cycle * solution.throughputs[r] == near(network.users[r]));
  }
}

TEST_CASE("MVA and convolution agree, and Linearizer comes close") {
  const ProductFormNetwork network{
      {12, 5, 9}, {1, 3, 0}, {{{0.05, 0.2, 0.01}}, {{0.1, 0, 0.3}, {1}, 3}, {{0.02, 0.4, 0.1}}}};
  const ProductFormSolution mva = solve_by_mva(network);
  const ProductFormSolution convolution = solve_by_convolution(network);
  AmvaNetwork approximate{network.users, network.delays, {}};
  for (const ProductFormStation& station : network.stations) {
    AmvaStation& added =
        approximate.stations.emplace_back(AmvaStation{{graph::Discipline::ProcessorSharing}, station.copies});
    for (size_t r = 0; r < 3; ++r) added.flows.push_back({r, 1, station.demands[r], 0});
  }
  const std::optional<AmvaSolution> linearizer = solve_by_linearizer(approximate);
  REQUIRE(linearizer);
  for (size_t r = 0; r < 3; ++r) {
    CHECK(mva.throughputs[r] == near(convolution.throughputs[r]));
    CHECK(linearizer->throughputs[r] == near(mva.throughputs[r], 0.01));
    for (size_t i = 0; i < 3; ++i) CHECK(mva.stations[i].stretch[r] == near(convolution.stations[i].stretch[r]));
  }
}

TEST_CASE("thousands of users and servers lose no precision") {
  // The repairman's birth-death chain, summed in logarithms.
  constexpr int users = 20'000;
  constexpr int servers = 1000;
  std::vector<double> logs{0};
  for (int n = 1; n <= users; ++n)
    logs.push_back(logs.back() + std::log((users - n + 1) / 19.0 / std::min(n, servers)));
  const double top = std::ranges::max(logs);
  double total = 0;
  double waiting = 0;
  double busy = 0;
  for (int n = 0; n <= users; ++n) {
    const double weight = std::exp(logs[n] - top);
    total += weight;
    busy += weight * std::min(n, servers);
    waiting += weight * std::max(0, n - servers);
  }
  const EngineResult result =
      solve(one_queue("servers = 1000, service = exponential(1 s)", "users = 20_000, think = 19 s"));
  check_exact(result, "w.throughput", busy / total);
  check_exact(result, "q.wait.mean", waiting / busy);
}

TEST_CASE("a mixed network is exact") {
  // Open work takes 40% of the processor, so the one user sees a speed of 0.6 and is present half of the time.
  const EngineResult result = solve(R"(
    device cpu : queue { discipline = ps }
    workload open { arrivals = poisson(4/s) }
    workload user { users = 1, think = 1 s }
    topology { open -> cpu(service = 0.1 s), user -> cpu(service = 0.6 s) })");
  check_exact(result, "user.response.mean", 1);
  check_exact(result, "open.response.mean", 0.1 * 1.5 / 0.6);
  check_exact(result, "cpu.utilization", 0.7);
}

TEST_CASE("product form is exact only if the users forget how they started") {
  const auto is_exact = [](const std::string& queue, const std::string& users, const std::string& more = "") {
    return solve(one_queue("discipline = ps, " + queue, users) + more).at("w.response.mean").exact;
  };
  const std::string fixed = "service = 10 ms";
  const std::string others = "workload v { users = 2, think = exponential(1 s) }\ntopology { v -> q }";
  CHECK_FALSE(is_exact(fixed, "users = 10, think = 1 s"));
  CHECK_FALSE(is_exact("service = integer(1, 3) * 10 ms", "users = 10, think = mix([1, 1], [1 s, 2 s])"));
  CHECK_FALSE(is_exact(fixed, "users = 10, think = ceil(exponential(5)) * 1 s"));
  // Two who arrive together leave together, whatever others do meanwhile.
  CHECK_FALSE(is_exact(fixed, "users = 2, think = 1 s", others));
  CHECK(is_exact(fixed, "users = 1, think = 1 s", others));
  CHECK(is_exact(fixed, "users = 2, think = integer(1, 2) * 1 s", others));
  CHECK(is_exact(fixed, "users = 10, think = uniform(0, 2 s)"));
  CHECK(is_exact("service = size / (1 MB/s)", "users = 10, think = 1 s, size = exponential(10 kB)"));
  // Nobody ever shares a server, or everybody always does.
  CHECK(is_exact(fixed, "users = 1, think = 1 s"));
  CHECK(is_exact(fixed + ", servers = 10", "users = 10, think = 1 s"));
  check_exact(solve(one_queue("discipline = ps, " + fixed, "users = 10")), "w.response.mean", 0.1);
}

TEST_CASE("a closed network too large to solve exactly is approximated") {
  std::string model = "device q : queue { discipline = ps, service = 10 ms }\n";
  for (int i = 0; i < 10; ++i)
    model += replaced("workload w# { users = 50, think = 6 s }\ntopology { w# -> q }\n", "#", std::to_string(i));
  // The ten classes are alike, so they are one class of 500.
  const double exact =
      solve(one_queue("discipline = ps, service = 10 ms", "users = 500, think = 6 s"))["w.response.mean"];
  const EngineResult result = solve(model);
  CHECK(contains(result.method, "approximate MVA"));
  check_approximate(result, "w3.response.mean", exact, 0.03);
}

TEST_CASE("service that is not exponential is corrected for") {
  // Takács's repairman formula, from the Laplace transform of the service time.
  const auto takacs = [](const std::function<double(double)>& transform) {
    constexpr int users = 8;
    constexpr double think = 10;
    double sum = 1;
    double term = 1;
    for (int k = 1; k < users; ++k)
      sum += term *= (users - k) / static_cast<double>(k) * ((1 / transform(k / think)) - 1);
    const double throughput = 1 - (1 / (1 + (users / think * sum)));
    return (users / throughput) - think;
  };
  const auto response = [](const std::string& service) {
    return solve(one_queue("service = " + service, "users = 8, think = exponential(10 s)"));
  };
  const double p = (1 + std::sqrt(0.6)) / 2;
  check_approximate(response("1 s"), "w.response.mean", takacs([](double s) { return std::exp(-s); }), 0.01);
  check_exact(response("erlang(1 s, stages = 3)"), "w.response.mean",
              takacs([](double s) { return std::pow(3 / (3 + s), 3); }), 1e-5);
  check_exact(response("hyperexponential(1 s, scv = 4)"), "w.response.mean", takacs([p](double s) {
                return (2 * p * p / ((2 * p) + s)) + (2 * (1 - p) * (1 - p) / ((2 * (1 - p)) + s));
              }),
              1e-5);
}

TEST_CASE("users may circle for ever") {
  const Result result = run_model(R"(
    device a : queue { service = exponential(1 s) }
    device b : queue { service = exponential(1 s) }
    workload jobs { users = 3 }
    topology { jobs -> sleep(1 s) -> cycle, cycle = a -> b -> cycle })");
  check_exact(result.analytic, "a.utilization", 0.75);
  check_covers(result.sim, "a.utilization", 0.75);
  CHECK(result.sim.converged);
  CHECK_FALSE(result.analytic.has("jobs.response.mean"));
}

}  // namespace
}  // namespace headway::test::closed_network_test
