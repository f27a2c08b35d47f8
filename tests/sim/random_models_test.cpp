// Random valid models. Where theory is exact the simulator must agree, and the operational laws hold in both engines.
#include <fmt/core.h>

#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::random_models_test {
namespace {

/// Reactive ones have patience, and some are pools with a discipline, a capacity and start-ups.
enum class Stations : uint8_t { Plain, Reactive };

class Generator {
 public:
  Generator(uint64_t seed, Stations stations) : random_(seed), stations_(stations) {}

  std::string model() {
    std::string text;
    const size_t workloads = 1 + (below(3) / 2);
    for (size_t i = 1 + below(3); i > 0; --i) text += device();
    for (size_t i = 0; i < workloads; ++i) text += workload(i, workloads);
    return text;
  }

  /// The devices, with their servers in all; a delay has none.
  std::map<std::string, double> servers;
  /// The users and think times of the closed workloads.
  std::map<std::string, std::pair<double, double>> closed;

 private:
  size_t below(size_t count) { return random_() % count; }
  std::string one_of(const std::vector<std::string>& words) { return words[below(words.size())]; }

  /// All that do not depend on the request have this mean.
  std::string time(double milliseconds, bool may_use_request) {
    std::vector<std::string> shapes{"#",
                                    "uniform(0, 2 * #)",
                                    "lognormal(#, scv = 2)",
                                    "gamma(#, scv = 0.5)",
                                    "hyperexponential(#, scv = 4)",
                                    "erlang(#, stages = 3)",
                                    "weibull(#, shape = 1.5)",
                                    "mix([1, 1], [# / 2, exponential(1.5 * #)])",
                                    "geometric(4) * # / 4",
                                    "pareto(#, shape = 6)"};
    shapes.insert(shapes.end(), 8, "exponential(#)");
    if (may_use_request) {
      shapes.insert(shapes.end(), {"size / 8 KiB * #", "if op == write then exponential(2 * #) else exponential(# / 2)",
                                   "exponential(size / 8 KiB * #)", "sqrt(key) * # / 3", "max(0, normal(#, # / 2))"});
    }
    return replaced(one_of(shapes), "#", fmt::format("({} ms)", milliseconds));
  }

  std::string reactive_device() {
    const std::string name = fmt::format("d{}", places_.size());
    const size_t count = 1 + (2 * (below(3) / 2));
    const std::string service = below(3) == 0 ? time(4, true) : "exponential(4 ms)";
    const std::string patience = "patience = " + one_of({"3 ms", "exponential(5 ms)", "exponential(50 ms)"});
    servers[name] = 0;
    if (below(3) == 0) {
      places_.push_back({name});
      return fmt::format("device {} : queue {{ servers = {}, service = {}, {} }}\n", name, count, service, patience);
    }
    places_.push_back({fmt::format("hold({}) {{ sleep({}) }}", name, service)});
    return fmt::format("device {} : pool {{ tokens = {}, {} }}\n", name, count,
                       one_of({patience, "capacity = 4", "discipline = lcfs", "discipline = priority",
                               "startup = " + time(5, false) + ", keep_warm = " + one_of({"0", "10 ms"})}));
  }

  std::string device() {
    if (stations_ == Stations::Reactive && places_.empty()) return reactive_device();
    const std::string name = fmt::format("d{}", places_.size());
    const bool is_group = below(5) == 0;
    const size_t count = std::array<size_t, 5>{1, 1, 1, 2, 4}[below(5)];
    const size_t kind = below(16);
    const std::string service = time(static_cast<double>((1 + below(3)) * count), true);
    std::string body = fmt::format("queue {{ service = {}, servers = {}", service, count);
    body += ", discipline = " +
            one_of({"fcfs", "fcfs", "fcfs", "fcfs", "ps", "ps", "lcfs", "sjf", "priority", "preemptive"});
    if (below(7) == 0) body += fmt::format(", capacity = {}", count + below(6));
    if (below(9) == 0) body += fmt::format(", speedup = [{0}, {0} * 1.5, {0} * 1.8]", count);
    body += " }";
    if (kind < 2) body = fmt::format("delay {{ service = {} }}", service);
    if (kind == 2) body = "drum { sectors = 4, rotation = 4 ms, discipline = " + one_of({"sector", "fcfs"}) + " }";
    if (kind == 3) body = "tandem { disks = 3, seek = exponential(3 ms), transfer = exponential(1 ms) }";
    if (kind == 4) body = "array { disks = 4, stripe = 8 KiB, member = queue { service = " + time(3, false) + " } }";
    servers[name] = kind > 4 && !contains(body, "speedup") ? static_cast<double>(count * (is_group ? 3 : 1)) : 0;
    places_.push_back(is_group
                          ? std::vector{"any(" + name + ")", "any(" + name + ")", name + "[1]", name + "[mod(key, 3)]"}
                          : std::vector{name});
    return fmt::format("device {}{} : {}\n", name, is_group ? "[3]" : "", body);
  }

  std::string step(int depth) {
    const size_t kind = depth > 1 ? 0 : below(14);
    if (kind < 9) return one_of(places_[below(places_.size())]);
    if (kind == 9) return "sleep(" + time(3, true) + ")";
    const std::string inner = path(depth + 1);
    const std::string other = below(2) == 0 ? "skip" : path(depth + 1);
    if (kind == 10) return fmt::format("choose {{ 30%: {}, else: {} }}", inner, other);
    if (kind == 11)
      return fmt::format("if {} {{ {} }} else {{ {} }}", one_of({"op == write", "size > 8 KiB", "key <= 3"}), inner,
                         other);
    if (kind == 12)
      return fmt::format("repeat({}) {{ {} }}", one_of({"2", "integer(0, 2)", "geometric(1.5)", "ceil(size / 8 KiB)"}),
                         inner);
    return fmt::format("with({}) {{ {} }}", one_of({"size = size / 2", "writes = 50%", "key = integer(1, 9)"}), inner);
  }

  std::string path(int depth) {
    const std::string first = step(depth);
    return below(3) == 0 ? first + " -> " + step(depth) : first;
  }

  std::string workload(size_t index, size_t workloads) {
    const double rate = static_cast<double>(20 + (20 * below(4))) / static_cast<double>(workloads);
    const size_t kind = below(8);
    std::string text = kind == 0 ? "arrivals = every(" + time(1000 / rate, false) + ")"
                                 : fmt::format("arrivals = poisson({}/s)", rate);
    if (kind >= 5) {
      const auto [users, think] = closed[fmt::format("w{}", index)] = {1 + (4 * below(5)), below(2) == 0 ? 0.02 : 0.1};
      text = fmt::format("users = {}, think = {}", users, time(1000 * think, false));
    }
    text += ", size = " + one_of({"8 KiB", "mix([1, 1], [4 KiB, 12 KiB])", "uniform(0, 16 KiB)", "exponential(8 KiB)"});
    text += ", priority = " + one_of({std::to_string(index), std::to_string(index), "if op == read then 2 else 1"});
    std::string route = path(0);
    if (below(7) == 0) route += fmt::format(" -> choose {{ 25%: sleep(1 ms) -> p{}, else: skip }}", index);
    return fmt::format(
        "workload w{0} {{ {1}, key = zipf(30, 0.8), writes = 25% }}\ntopology {{ w{0} -> p{0}\np{0} = {2} }}\n", index,
        text, route);
  }

  std::mt19937_64 random_;
  Stations stations_;
  std::vector<std::vector<std::string>> places_;
};

void check_laws(const Generator& generator, const EngineResult& result, double tolerance) {
  const auto value = [&](const std::string& name) { return result.has(name) ? result[name] : 0; };
  for (const auto& [name, servers] : generator.servers) {
    INFO(name);
    const double flow = value(name + ".throughput");
    if (flow == 0) continue;
    // Those who give up are in the population, but have no response time.
    if (value(name + ".abandoned") == 0)
      CHECK(result[name + ".population"] == near(flow * result[name + ".response.mean"], tolerance));
    CHECK(value(name + ".w0.throughput") + value(name + ".w1.throughput") == near(flow, 1e-6));
    if (servers == 0) continue;
    const double service = result[name + ".response.mean"] - result[name + ".wait.mean"];
    CHECK(result[name + ".utilization"] * servers == near(flow * service, tolerance));
  }
  for (const std::string name : {"w0", "w1"}) {
    if (value(name + ".throughput") == 0 || value(name + ".failed") > 0) continue;
    INFO(name);
    const double response = result[name + ".response.mean"];
    CHECK(result[name + ".population"] == near(result[name + ".throughput"] * response, tolerance));
    if (!generator.closed.contains(name)) continue;
    const auto [users, think] = generator.closed.at(name);
    CHECK(result[name + ".throughput"] * (response + think) == near(users, tolerance));
  }
}

/// A 95% interval is missed three and a half times over about once in 500,000. Says whether a mean response was
/// compared.
bool check_exact_results(const Result& result) {
  bool has_response = false;
  for (const auto& [name, theory] : result.analytic.metrics) {
    if (!theory.exact || !result.sim.has(name) || !result.sim.at(name).low) continue;
    const Metric& simulated = result.sim.at(name);
    const double half_width = std::max(*simulated.high - simulated.value, simulated.value - *simulated.low);
    INFO(name);
    // With regular arrivals all replications can gain the same one visit at an edge; and a rare wait may never come up.
    CHECK(simulated.value == Approx(theory.value).epsilon(1e-4).margin((3.5 * half_width) + 1e-6));
    has_response = has_response || name == "w0.response.mean";
  }
  return has_response;
}

void check_models(uint64_t first_seed, uint64_t count, Stations stations = Stations::Plain) {
  uint64_t simulated = 0;
  uint64_t compared = 0;
  for (uint64_t seed = first_seed; seed < first_seed + count; ++seed) {
    Generator generator(seed, stations);
    const std::string model = generator.model();
    INFO("seed " << seed << "\n" << model);
    // Near and beyond their capacity, models only take long.
    const EngineResult theory = solve(model);
    const auto is_nearly_full = [](const auto& metric) {
      return metric.first.ends_with("utilization") && metric.second.value > 0.9;
    };
    const bool all_closed = !contains(model, "arrivals");
    if (theory.status == "unstable" ||
        (!all_closed && (theory.status != "ok" || std::ranges::any_of(theory.metrics, is_nearly_full))))
      continue;
    const Result result = run_model(model, "--precision 5% --threads 1");
    INFO(result.err);
    CHECK((result.status == 0 || result.sim.status == "unstable"));
    if (result.analytic.status == "ok") check_laws(generator, result.analytic, 1e-5);
    if (!result.sim.converged) continue;
    check_laws(generator, result.sim, 0.03);
    ++simulated;
    compared += check_exact_results(result) ? 1 : 0;
  }
  // An engine that gave up on most models, or called nothing exact, must not pass for want of anything to compare.
  CHECK(simulated >= (stations == Stations::Plain ? count * 2 / 3 : count / 3));
  CHECK(compared >= count / (stations == Stations::Plain ? 4 : 10));
}

TEST_CASE("feedback makes the percentiles of a shared server approximate") {
  const EngineResult result =
      solve(one_device("queue { discipline = ps, service = exponential(3 ms) }", "arrivals = poisson(70/s)", "q -> q"));
  CHECK(result.at("q.response.mean").exact);
  CHECK_FALSE(result.at("q.response.p99").exact);
}

// The newest is always served, so all but two of the users wait for ever. The server still takes 1 ms for each.
TEST_CASE("a run warns of requests that starve") {
  const EngineResult result =
      simulate(one_queue("discipline = lcfs, service = exponential(1 ms)", "users = 10, think = 1 ns"));
  CHECK_FALSE(result.converged);
  CHECK(contains(result.notes, "Little's law the mean is about 10 ms"));
}

TEST_CASE("the engines agree on random models") { check_models(1, 30); }
TEST_CASE("the engines agree on random models with patience and pools") { check_models(1, 30, Stations::Reactive); }
TEST_CASE("the engines agree on many random models with patience and pools", "[.][long]") {
  check_models(5000, 300, Stations::Reactive);
}
TEST_CASE("the engines agree on many random models, part 1", "[.][long]") { check_models(1000, 2000); }
TEST_CASE("the engines agree on many random models, part 2", "[.][long]") { check_models(3000, 2000); }

}  // namespace
}  // namespace headway::test::random_models_test
