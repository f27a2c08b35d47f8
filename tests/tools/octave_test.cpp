// Product-form networks beside Octave's queueing package.
#include <fmt/format.h>

#include <random>
#include <sstream>

#include "tests/support/checks.hpp"

namespace headway::test::octave_test {
namespace {

enum class Load : uint8_t { Closed, Open, Mixed };

/// The same network in both languages. Octave prints each station's throughput and population for each class.
struct Network {
  std::string model;
  std::string script;
  size_t classes;
  size_t stations;
};

Network random_network(std::mt19937_64& random, Load load) {
  const auto between = [&](size_t low, size_t high) { return low + (random() % (high - low + 1)); };
  Network network{"", "", between(load == Load::Mixed ? 2 : 1, 3), between(2, 5)};
  std::vector<size_t> servers;
  for (size_t k = 0; k < network.stations; ++k) {
    // Octave takes several servers only for one class, and delays only if the classes are all open or all closed.
    servers.push_back(k > 0 && load != Load::Mixed && between(0, 3) == 0 ? 0
                                                                         : (network.classes == 1 ? between(1, 3) : 1));
    network.model +=
        fmt::format("device d{} : {}\n", k,
                    servers[k] == 0 ? "delay" : fmt::format("queue {{ discipline = ps, servers = {} }}", servers[k]));
  }
  std::string times;
  std::string visits;
  std::vector<size_t> users;
  std::vector<size_t> rates;
  for (size_t c = 0; c < network.classes; ++c) {
    const bool closed = load == Load::Closed || (load == Load::Mixed && c == 0);
    users.push_back(closed ? between(1, 6) : 0);
    rates.push_back(closed ? 0 : between(1, 5));
    std::string route;
    for (size_t k = 0; k < network.stations; ++k) {
      const size_t milliseconds = between(1, 20);
      const size_t count = between(1, 3);
      route += fmt::format(" -> repeat({}) {{ d{}(service = exponential({} ms)) }}", count, k, milliseconds);
      times += fmt::format("{}e-3 ", milliseconds);
      visits += fmt::format("{} ", count);
    }
    times += ";";
    visits += ";";
    network.model += fmt::format(
        "workload w{0} {{ {1} }}\ntopology {{ w{0}{2} }}\n", c,
        closed ? fmt::format("users = {}", users[c]) : fmt::format("arrivals = poisson({}/s)", rates[c]), route);
  }
  // For open classes alone, Octave counts visits for each arrival of any class.
  const std::string weights = load == Load::Open ? fmt::format(" .* [{0}]' / sum([{0}])", fmt::join(rates, " ")) : "";
  const std::string rest = fmt::format("[{}], [{}]{}", times, visits, weights) +
                           (load == Load::Mixed ? "" : fmt::format(", [{}]", fmt::join(servers, " ")));
  const std::string of_users = fmt::format("[{}]", fmt::join(users, " "));
  const std::string of_rates = fmt::format("[{}]", fmt::join(rates, " "));
  const std::array calls{"qnclosed(" + of_users, "qnopen(" + of_rates, "qnmix(" + of_rates + ", " + of_users};
  network.script = fmt::format("[U, R, Q, X] = {}, {}); printf('%.15g %.15g\\n', [X(:) Q(:)]');\n",
                               calls[static_cast<size_t>(load)], rest);
  return network;
}

TEST_CASE("random product-form networks have Octave's solution") {
  const Scratch scratch;
  if (shell("octave-cli --no-history --eval 'pkg load queueing'").status != 0) {
    WARN("SKIPPED: octave-queueing is not here");
    return;
  }
  std::mt19937_64 random(1);
  std::vector<Network> networks;
  std::string script = "warning('off', 'all'); pkg load queueing\n";
  for (int i = 0; i < 90; ++i) script += networks.emplace_back(random_network(random, static_cast<Load>(i % 3))).script;
  write_file("networks.m", script);
  const Outcome octave = shell("octave-cli --no-history networks.m");
  INFO(octave.err);
  REQUIRE(octave.status == 0);
  std::istringstream answers(octave.out);
  for (const Network& network : networks) {
    INFO(network.model << network.script);
    const EngineResult result = solve(network.model);
    for (size_t i = 0; i < network.stations * network.classes; ++i) {
      double throughput = 0;
      double population = 0;
      REQUIRE(answers >> throughput >> population);
      const std::string subject = fmt::format("d{}.w{}", i / network.classes, i % network.classes);
      check_exact(result, subject + ".throughput", throughput, 1e-8);
      check_exact(result, subject + ".population", population, 1e-8);
    }
  }
}

}  // namespace
}  // namespace headway::test::octave_test
