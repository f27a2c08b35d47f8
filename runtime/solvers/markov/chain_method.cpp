// The exact means of a small model whose times are all made of exponential phases, where the decomposition has only
// approximations or no answer. Percentiles remain the decomposition's, scaled to the exact means.
#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/markov/world.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

using markov::Count;
using markov::Counts;
using results::Subject;

constexpr size_t most_states = 5000;
/// A line that has no capacity is cut off here, if it is so long less often than this.
constexpr size_t most_jobs = 120;
constexpr double negligible = 1e-11;

bool suits_a_chain(const graph::Device& device) {
  if (const auto* pool = std::get_if<graph::Pool>(&device.kind))
    return pool->discipline == graph::Discipline::Fcfs && !pool->capacity && !pool->abandons && !pool->keep_warm;
  const auto* queue = std::get_if<graph::Queue>(&device.kind);
  if (queue == nullptr) return std::holds_alternative<graph::Delay>(device.kind) || region_in(device) != nullptr;
  return !queue->outages && queue->discipline != graph::Discipline::Lcfs &&
         queue->discipline != graph::Discipline::ShortestJobFirst;
}

Applicability may_be_small(const graph::Graph& graph) {
  const graph::Services services = services_in(graph);
  const auto is_plain = [](const graph::Node& node) {
    return std::visit(
        Overloaded{[](const OneOf<graph::Timeout, graph::Hedge, graph::Async, graph::Batch, graph::Call> auto&) {
                     return false;
                   },
                   [](const OneOf<graph::Fork, graph::Hold> auto&) { return true; },
                   [](const PlainStep auto&) { return true; }},
        node.step);
  };
  // Open requests must meet a limit somewhere, or be a single line that is seldom long.
  const auto limits = [](const graph::Device& device) {
    return queue_in(device) != nullptr && queue_in(device)->is_bounded();
  };
  const auto is_finite = [&](const graph::Workload& workload) {
    if (std::holds_alternative<graph::Renewal>(workload.source))
      return !workload.at_once && std::ranges::any_of(graph.devices, limits);
    return std::holds_alternative<graph::Users>(workload.source) ||
           std::holds_alternative<graph::Idle>(workload.source);
  };
  if (!services.cancels && graph.nodes.size() < 500 && count_users(graph) < most_jobs &&
      std::ranges::all_of(graph.devices, suits_a_chain) && std::ranges::all_of(graph.nodes, is_plain) &&
      std::ranges::all_of(graph.workloads, is_finite))
    return {};
  return {Unsupported("it is no small Markov chain", {}, Relevance::MeantForOtherModels)};
}

/// The long-run averages of what is counted. Nothing if the chain is too large, or can end up in more than one place.
std::optional<Counts> long_run(const markov::Rules& rules) {
  std::map<markov::World, uint32_t> numbers{{rules.first(), 0}};
  std::vector<const markov::World*> worlds{&numbers.begin()->first};
  std::vector<Counts> counts;
  std::vector<MatrixEntry> rates;
  Digraph edges;
  for (uint32_t from = 0; from < worlds.size(); ++from) {
    if (worlds.size() > most_states) return std::nullopt;
    markov::Moves moves = rules.moves_from(*worlds[from]);
    counts.push_back(std::move(moves.counts));
    edges.emplace_back();
    for (auto& [world, rate] : moves.next) {
      if (world.size() > most_jobs) continue;
      const auto [entry, is_new] = numbers.try_emplace(std::move(world), worlds.size());
      if (is_new) worlds.push_back(&entry->first);
      if (entry->second == from) continue;
      rates.push_back({entry->second, from, rate});
      edges[from].push_back(entry->second);
    }
  }
  const uint32_t pinned = strong_components(edges).back().front();
  if (edges[pinned].empty() && worlds.size() > 1) return std::nullopt;
  if (std::ranges::count(reachable(reversed(edges), {pinned}), false) > 0) return std::nullopt;
  const std::optional<std::vector<double>> chances = stationary_chances(std::move(rates), worlds.size(), pinned);
  if (!chances) return std::nullopt;
  Counts averages;
  for (size_t i = 0; i < worlds.size(); ++i) {
    if (worlds[i]->size() == most_jobs && (*chances)[i] > negligible) return std::nullopt;
    for (const auto& [what, count] : counts[i]) averages[what] += count * (*chances)[i];
  }
  return averages;
}

class ExactMeans {
 public:
  ExactMeans(const Network& network, Counts counts, results::Analytic& answer)
      : network_(network), counts_(std::move(counts)), answer_(answer) {}

  void put_all() {
    for (const graph::WorkloadId id : network_.traffic.ids()) {
      if (network_.traffic[id].entry && !network_.traffic[id].endless) put_workload(id);
    }
    for (const Subject& subject : results::device_subjects(network_.graph)) {
      if (region_in(network_.graph.devices[*subject.device]) == nullptr) put_device(subject);
    }
  }

 private:
  void put(const Subject& subject, Quantity quantity, double value) {
    answer_.metrics[{subject, quantity}] = {value, true};
  }

  void put_mean(const Subject& subject, Quantity quantity, double mean) {
    results::Estimate& own = answer_.metrics[{subject, quantity, Statistic::Mean}];
    const double factor = own.value > 0 ? mean / own.value : 1;
    own = {mean, true};
    for (const Statistic statistic : network_.graph.named_metrics.percentiles(subject, quantity)) {
      if (const auto found = answer_.metrics.find({subject, quantity, statistic});
          found != answer_.metrics.end() && !found->second.exact)
        found->second.value *= factor;
    }
  }

  void put_workload(graph::WorkloadId id) {
    const Subject subject{.workload = id};
    const double succeeded = counts_[{Count::Succeeded, id.index}];
    const double failed = counts_[{Count::Failed, id.index}];
    put(subject, Quantity::Throughput, succeeded);
    put(subject, Quantity::Population, counts_[{Count::InSystem, id.index}]);
    if (succeeded + failed > 0) put(subject, Quantity::Failed, failed / (succeeded + failed));
    // Little's law gives the time of those who succeed only if the others take none.
    double at_once = 0;
    StateId first = *network_.traffic[id].entry;
    for (size_t steps = 0; steps < network_.states.size() && network_.states[first].flows.empty() &&
                           network_.states[first].next.size() == 1;
         ++steps)
      first = network_.states[first].next.front().to;
    for (const FlowId flow : network_.states[first].flows) at_once += counts_[{Count::Dropped, flow.index}];
    const Digraph edges = state_graph(network_);
    if (reachable(edges, edges[first.index])[first.index]) at_once = 0;
    if (succeeded > 0 && failed <= at_once * (1 + 1e-9))
      put_mean(subject, Quantity::Response, counts_[{Count::InSystem, id.index}] / succeeded);
  }

  void put_device(const Subject& subject) {
    const graph::Device& device = network_.graph.devices[*subject.device];
    std::map<Count, double> sums;
    double busy = 0;
    for (const FlowId id : network_.flows.ids()) {
      const Flow& flow = network_.flows[id];
      const Center& center = network_.centers[flow.center];
      if (center.device != subject.device || (subject.workload && flow.workload != subject.workload) ||
          (subject.member && center.member && center.member != subject.member))
        continue;
      const double share = subject.member ? 1.0 / center.copies : 1;
      for (const Count count : {Count::Offered, Count::Dropped, Count::Abandoned, Count::Present, Count::Waiting})
        sums[count] += share * counts_[{count, id.index}];
      const auto* hold = std::get_if<graph::Hold>(&network_.node_of(flow).step);
      const double each =
          hold != nullptr ? graph::constant_value(network_.graph.exprs, hold->tokens.expr).value_or(1) : 1;
      busy += share * each * (counts_[{Count::Present, id.index}] - counts_[{Count::Waiting, id.index}]);
    }
    const double served = sums[Count::Offered] - sums[Count::Dropped] - sums[Count::Abandoned];
    put(subject, Quantity::Throughput, served);
    put(subject, Quantity::Population, sums[Count::Present]);
    if (!facts_of(device).is_unlimited)
      put(subject, Quantity::Utilization,
          std::min(1.0, busy / (network_.kinds[*subject.device].servers * (subject.member ? 1 : device.members))));
    if (!(served > 0)) return;
    put(subject, Quantity::Dropped, sums[Count::Dropped] / sums[Count::Offered]);
    if (facts_of(device).abandons) put(subject, Quantity::Abandoned, sums[Count::Abandoned] / sums[Count::Offered]);
    if (sums[Count::Abandoned] > 0) return;
    put_mean(subject, Quantity::Response, sums[Count::Present] / served);
    put_mean(subject, Quantity::Wait, sums[Count::Waiting] / served);
  }

  const Network& network_;
  Counts counts_;
  results::Analytic& answer_;
};

bool has_exact_means(const results::Analytic& answer) {
  return std::ranges::all_of(answer.metrics, [](const auto& entry) {
    const auto& [key, estimate] = entry;
    const bool is_mean = key.quantity == Quantity::Throughput || key.quantity == Quantity::Population;
    return estimate.exact || !is_mean || key.subject.device;
  });
}

std::optional<std::pair<std::unique_ptr<Network>, Counts>> solve_states(const graph::Graph& graph) {
  try {
    auto network = std::make_unique<Network>(graph, Purpose::States);
    build_chain(*network);
    build_centers(*network);
    if (std::optional<Counts> counts = long_run(markov::Rules(*network)))
      return std::pair(std::move(network), std::move(*counts));
  } catch (const Unsupported&) {
    return std::nullopt;
  }
  return std::nullopt;
}

results::Analytic solve_by_chain(const graph::Graph& graph) {
  results::Analytic answer = solve(graph, {decomposition_method});
  if (answer.certainly_unstable || (answer.status == results::Status::Ok && has_exact_means(answer))) return answer;
  auto solved = solve_states(graph);
  if (!solved) return answer;
  const std::string others = answer.status == results::Status::Ok ? answer.method : "";
  if (others.empty()) answer = {};
  answer.notes.clear();
  ExactMeans(*solved->first, std::move(solved->second), answer).put_all();
  answer.method = others.empty() ? "a Markov chain" : "a Markov chain, beside " + others;
  return answer;
}

}  // namespace

const Method chain_method{"a Markov chain", Method::Accuracy::Exact, Method::Cost::StateSpace, may_be_small,
                          solve_by_chain};

}  // namespace headway::solvers
