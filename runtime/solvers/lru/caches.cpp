#include "runtime/solvers/lru/caches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/lru/characteristic_time.hpp"
#include "runtime/solvers/lru/stack_model.hpp"
#include "runtime/solvers/network/members.hpp"

namespace headway::solvers::lru {
namespace {

ExprId key_of(const graph::Lookup& lookup) {
  return lookup.given.at(lookup.given.contains(Given::Key) ? Given::Key : Given::Offset).expr;
}

void put_ratios(const results::Subject& subject, double miss_ratio, bool exact, results::Metrics& metrics) {
  metrics[{subject, Quantity::MissRatio}] = {miss_ratio, exact};
  metrics[{subject, Quantity::HitRatio}] = {1 - miss_ratio, exact};
}

/// Capacities from 1 to `largest`, evenly spaced in their logarithm, and the cache's own.
std::vector<double> curve_capacities(double largest, double own) {
  constexpr int points = 32;
  std::vector<double> capacities{own};
  for (int i = 0; i <= points; ++i)
    capacities.push_back(std::round(std::pow(std::max(1.0, largest), static_cast<double>(i) / points)));
  std::ranges::sort(capacities);
  capacities.erase(std::ranges::unique(capacities).begin(), capacities.end());
  return capacities;
}

/// The metrics and curves that follow from a cache's stack depths or hit ratio alone.
void report_stack_model(const graph::Graph& graph, DeviceId id, const graph::Cache& cache, results::Answer& answer) {
  if (const std::optional<double> miss_ratio = fixed_miss_ratio(cache)) {
    put_ratios({id}, *miss_ratio, true, answer.metrics);
    if (*miss_ratio > 0) {
      answer.metrics[{{id}, Quantity::Headway, Statistic::Mean}] = {(1 - *miss_ratio) / *miss_ratio, true};
      for (const Statistic statistic : graph.named_metrics.percentiles({id}, Quantity::Headway))
        answer.metrics[{{id}, Quantity::Headway, statistic}] = {headway_percentile(*miss_ratio, statistic.argument),
                                                                true};
    }
  }
  if (cache.depths.empty()) return;
  if (cache.policy == graph::Replacement::Lru && !cache.ttl) {
    const std::vector<double> ratios = miss_ratios(cache.depths);
    const auto pages = static_cast<double>(cache.depths.size());
    results::Curve& curve = answer.curves[{{id}, Quantity::MissRatio}] = {.exact = true};
    constexpr size_t most_listed = 64;
    for (size_t capacity = 1; capacity < ratios.size() && ratios.size() <= most_listed; ++capacity)
      curve.points.emplace_back(capacity, ratios[capacity]);
    for (const double capacity : curve.points.empty()
                                     ? curve_capacities(pages, std::min(pages, cache.capacity.value_or(1)))
                                     : std::vector<double>()) {
      curve.points.emplace_back(capacity, ratios[static_cast<size_t>(capacity)]);
    }
  }
  if (!cache.window) return;
  const WorkingSet set = working_set(cache.depths, *cache.window);
  results::Curve sizes{.exact = set.exact};
  for (const double chance : set.chances) sizes.points.emplace_back(sizes.points.size() + 1, chance);
  report_working_set(graph, id, std::move(sizes), answer);
}

class Caches final : public LookupModel {
 public:
  /// Settles those that do not depend on the traffic.
  explicit Caches(Network& network) : network_(network) {
    for (const StateId id : network.states.ids()) {
      if (const auto* step = std::get_if<graph::Lookup>(&network.node_of(id).step))
        lookups_[step->cache].push_back({id});
    }
    for (auto& [id, lookups] : lookups_) {
      const auto& cache = std::get<graph::Cache>(network.graph.devices[id].kind);
      if (cache.is_driven_by_keys()) {
        find_keys(id, cache);
        continue;
      }
      for (Lookup& lookup : lookups) settle_independent(cache, lookup);
    }
  }

  double update() override {
    double change = 0;
    for (auto& [id, keyed] : keyed_) change = std::max(change, update(id, keyed));
    return change;
  }

  void report(results::Answer& answer) override {
    for (const DeviceId id : network_.graph.devices.ids()) {
      const auto* cache = std::get_if<graph::Cache>(&network_.graph.devices[id].kind);
      if (cache == nullptr) continue;
      report_stack_model(network_.graph, id, *cache, answer);
      if (!cache->depths.empty()) network_.techniques.insert({170, "the LRU stack model"});
    }
    for (const auto& [id, lookups] : lookups_) {
      std::map<results::Subject, stats::Ratio> misses;
      for (const Lookup& lookup : lookups) {
        const RouteState& state = network_.states[lookup.state];
        const Traffic& traffic = network_.traffic[state.workload];
        for (const results::Subject& subject : {results::Subject{id}, {id, std::nullopt, state.workload}}) {
          results::Estimate& throughput =
              answer.metrics.try_emplace({subject, Quantity::Throughput}, results::Estimate{0, true}).first->second;
          throughput = {throughput.value + (traffic.rate * state.visits),
                        throughput.exact && traffic.rate_exact && state.visits_exact};
          misses[subject] += {traffic.rate * state.visits * lookup.references * lookup.miss_ratio,
                              traffic.rate * state.visits * lookup.references};
        }
      }
      for (const auto& [subject, ratio] : misses) {
        if (const auto value = ratio.value()) put_ratios(subject, *value, lookups.front().exact, answer.metrics);
      }
    }
    for (const auto& [id, keyed] : keyed_) report_keyed(id, keyed, answer);
  }

 private:
  struct Lookup {
    StateId state;
    /// Blocks for each lookup.
    double references = 1;
    double miss_ratio = 0;
    bool exact = false;
    std::vector<KeyRange> keys{};
    /// What an entry takes of the capacity.
    double size = 1;
    double writes = 0;
  };
  struct Keyed {
    /// The cache whose misses are all that it gets.
    std::optional<DeviceId> behind;
    Stream stream;
    Stream misses;
    double entry_size = 1;
    /// For each lookup.
    double write_backs = 0;
  };

  void report_keyed(DeviceId id, const Keyed& keyed, results::Answer& answer) const {
    const auto& cache = std::get<graph::Cache>(network_.graph.devices[id].kind);
    const auto miss_ratio = find(answer.metrics, {{id}, Quantity::MissRatio});
    if (!miss_ratio) return;
    if (miss_ratio->value > 0)
      answer.metrics[{{id}, Quantity::Headway, Statistic::Mean}] = {(1 / miss_ratio->value) - 1};
    if (cache.window && !cache.block)
      answer.metrics[{{id}, Quantity::WorkingSet, Statistic::Mean}] = {mean_working_set(keyed.stream, *cache.window)};
    double keys = 0;
    for (const KeyClass& each : keyed.stream.classes) keys += each.rate > 0 ? each.count : 0;
    if (cache.writes_back || keyed.write_backs > 0) answer.metrics[{{id}, Quantity::Writebacks}] = {keyed.write_backs};
    // With several lines it takes too long, and smaller caches than this may be beyond the formula for a ttl.
    if (!graph::has_one_line(cache.policy)) return;
    results::Curve& curve =
        answer.curves[{{id}, Quantity::MissRatio}] = {cache.in_bytes ? dimensions::size : dimensions::none};
    for (const double entries : curve_capacities(keys, cache.capacity.value_or(0) / keyed.entry_size)) {
      curve.points.emplace_back(entries * keyed.entry_size, hits_of(keyed.stream, entries, cache).miss_ratio);
    }
  }

  Unsupported refusal(DeviceId id, std::string_view why) const {
    return Unsupported(
        fmt::format("the hit ratio of '{}' is out of its reach: {}", network_.graph.devices[id].name, why));
  }

  const graph::Lookup& step_of(StateId state) const { return std::get<graph::Lookup>(network_.node_of(state).step); }

  void set_miss_chance(StateId state, double chance, double written = 0) {
    std::vector<Transition>& next = network_.states[state].next;
    // The chain has a hit, perhaps a miss with a write-back, and a plain miss, except where one cannot happen.
    if (next.size() == 2) std::tie(next[0].chance, next[1].chance) = std::pair(1 - chance, chance);
    if (next.size() == 3)
      std::tie(next[0].chance, next[1].chance, next[2].chance) =
          std::tuple(1 - chance, chance * written, chance * (1 - written));
  }

  void settle_independent(const graph::Cache& cache, Lookup& lookup) {
    const graph::Lookup& step = step_of(lookup.state);
    const std::optional<double> miss_ratio = fixed_miss_ratio(cache);
    const std::string& name = network_.graph.devices[step.cache].name;
    if (!miss_ratio)
      throw Unsupported(fmt::format("stack depths do not give the misses of '{}', which {}", name,
                                    cache.ttl ? "has a ttl" : "is not LRU"));
    if (step.evicts) throw Unsupported(fmt::format("stack depths do not give the write-backs of '{}'", name));
    graph::ExprBuilder& build = network_.random.build();
    ExprId blocks = build.constant(1);
    if (cache.block) {
      const ExprId block = build.constant(*cache.block);
      const ExprId skew = step.given.contains(Given::Offset)
                              ? build.binary(Op::Mod, step.given.at(Given::Offset).expr, block)
                              : build.constant(0);
      blocks =
          build.binary(Op::Max, blocks,
                       build.unary(Op::Ceil, build.divide(build.add(skew, step.given.at(Given::Size).expr), block)));
    }
    RouteState& state = network_.states[lookup.state];
    const Moments all_hit =
        network_.random.moments({build.binary(Op::Power, build.constant(1 - *miss_ratio), blocks), state.weights});
    lookup = {lookup.state, network_.random.moments({blocks, state.weights}).mean, *miss_ratio, true};
    // Large requests miss more often, which the states after this one do not remember.
    if (!graph::constant_value(network_.random.exprs(), blocks)) state.visits_exact = false;
    set_miss_chance(lookup.state, cache.block ? 1 - all_hit.mean : *miss_ratio);
  }

  /// The nearest cache that every request at this lookup has just missed in, with the same key.
  std::optional<DeviceId> cache_in_front(StateId state) const {
    const graph::Lookup& own = step_of(state);
    const std::vector<ExprId> variables = find_all(network_.graph.exprs, key_of(own), Op::Variable);
    Digraph same_key = state_graph(network_);
    for (const StateId id : network_.states.ids()) {
      const auto* assign = std::get_if<graph::Assign>(&network_.node_of(id).step);
      if (assign != nullptr && assign->evicted && std::ranges::binary_search(variables, assign->variable))
        throw Unsupported(
            fmt::format("'{}' gets the keys that another cache pushes out", network_.graph.devices[own.cache].name));
      const bool redraws =
          assign != nullptr &&
          std::ranges::any_of(closure(network_.graph.exprs, {&assign->value.expr, 1}, graph::Variables::AsLeaves),
                              [&](ExprId part) { return network_.graph.exprs[part].op == Op::Draw; });
      if (redraws && std::ranges::binary_search(variables, assign->variable)) same_key[id.index].clear();
    }
    const std::vector<bool> leads_here = reachable(reversed(same_key), {state.index});
    std::optional<StateId> nearest;
    for (const auto& [id, lookups] : lookups_) {
      for (const Lookup& earlier : lookups) {
        const std::vector<Transition>& next = network_.states[earlier.state].next;
        if (!std::get<graph::Cache>(network_.graph.devices[id].kind).is_driven_by_keys() ||
            network_.random.independent(key_of(own), key_of(step_of(earlier.state))))
          continue;
        const bool after_hit = leads_here[next.front().to.index];
        const bool after_miss = leads_here[next.back().to.index];
        if ((id == own.cache && (after_hit || after_miss)) || (after_hit && !after_miss)) {
          throw Unsupported(fmt::format("a request looks its key up in '{}' after it has just used that key",
                                        network_.graph.devices[own.cache].name));
        }
        if (after_miss && !after_hit && (!nearest || earlier.state > *nearest)) nearest = earlier.state;
      }
    }
    return nearest ? std::optional(step_of(*nearest).cache) : std::nullopt;
  }

  void find_writes(DeviceId id, const graph::Cache& cache, Lookup& lookup, ExprId key) {
    RandomVariables& random = network_.random;
    const graph::Lookup& step = step_of(lookup.state);
    if (step.given.contains(Given::Writes)) {
      const ExprId op = step.given.at(Given::Writes).expr;
      lookup.writes = random.moments({op, network_.states[lookup.state].weights}).mean;
      if (step.evicts && lookup.writes > 0 && lookup.writes < 1 && !random.independent(key, op))
        throw refusal(id, "its writes depend on the keys");
    }
    if (step.evicts && lookup.references > 1) throw refusal(id, "a lookup can push out several blocks");
    if (cache.writes_back && !step.evicts) throw refusal(id, "only some of its lookups have an 'evict:' arm");
  }

  void find_keys(DeviceId id, const graph::Cache& cache) {
    RandomVariables& random = network_.random;
    std::vector<Lookup>& lookups = lookups_[id];
    Keyed& keyed = keyed_[id] = {cache_in_front(lookups.front().state), {}, {}};
    if (network_.graph.devices[id].members > 1) {
      const Members members(network_);
      const auto sees_all_keys = [&](const Lookup& lookup) { return members.is_even(step_of(lookup.state).member); };
      if (keyed.behind || !std::ranges::all_of(lookups, sees_all_keys))
        throw refusal(id, "its members get different keys");
    }
    const std::optional<ScaledDraw> first = random.as_scaled_draw(key_of(step_of(lookups.front().state)));
    for (Lookup& lookup : lookups) {
      const graph::Lookup& step = step_of(lookup.state);
      RouteState& state = network_.states[lookup.state];
      state.visits_exact = false;
      if (cache_in_front(lookup.state) != keyed.behind)
        throw refusal(id, "only some of its lookups come from another cache's misses");
      // Keys that are all spaced alike can be counted in steps of that spacing.
      const std::optional<ScaledDraw> form = random.as_scaled_draw(key_of(step));
      const double spacing = first && first->scale > 0 ? first->scale : 1;
      const ExprId key = random.build().divide(
          random.build().subtract(key_of(step), random.build().constant(first ? first->shift : 0)),
          random.build().constant(spacing));
      const bool spaced_alike =
          spacing == 1 || (form && form->scale == spacing && std::fmod(form->shift - first->shift, spacing) == 0);
      if (step.given.contains(Given::Size))
        lookup.size = random.moments({step.given.at(Given::Size).expr, state.weights}).mean;
      if (cache.block) {
        const bool whole = form && graph::constant_value(random.exprs(), step.given.at(Given::Size).expr) &&
                           lookup.size <= spacing && std::fmod(spacing, *cache.block) == 0 &&
                           std::fmod(form->shift, *cache.block) == 0;
        if (!whole) throw refusal(id, "its requests vary in size, or share blocks with each other");
        lookup.size = lookup.references = std::max(1.0, std::ceil(lookup.size / *cache.block));
      } else if (cache.in_bytes && !random.independent(key, step.given.at(Given::Size).expr)) {
        throw refusal(id, "the sizes depend on the keys");
      }
      find_writes(id, cache, lookup, key);
      auto keys = spaced_alike ? popularity(random, {first ? key : key_of(step), state.weights}) : std::nullopt;
      if (!keys) throw refusal(id, "the keys are not a mixture of zipf() and integer() values");
      lookup.keys = std::move(*keys);
      // Until the traffic is known, nothing behind the cache may look overloaded or unused.
      set_miss_chance(lookup.state, 0.5, 0.5);
    }
    network_.techniques.insert({180, "characteristic time"});
    network_.lookups_estimated = true;
  }

  double rate_of(const Lookup& lookup) const {
    const RouteState& state = network_.states[lookup.state];
    const Traffic& traffic = network_.traffic[state.workload];
    // Before closed workloads have been solved, their numbers stand in for their rates.
    return state.visits * (traffic.rate > 0 ? traffic.rate : traffic.users);
  }

  double update(DeviceId id, Keyed& keyed) {
    std::vector<Lookup>& lookups = lookups_[id];
    const auto& cache = std::get<graph::Cache>(network_.graph.devices[id].kind);
    std::vector<double> edges;
    double rate = 0;
    double size = 0;
    for (const Lookup& lookup : lookups) {
      for (const KeyRange& range : lookup.keys) edges.insert(edges.end(), {range.first, range.end});
      rate += rate_of(lookup);
      size += rate_of(lookup) * lookup.size;
    }
    if (rate == 0) return 0;
    std::ranges::sort(edges);
    edges.erase(std::ranges::unique(edges).begin(), edges.end());
    const auto for_each_class = [&](const Lookup& lookup, auto action) {
      for (const KeyRange& range : lookup.keys) {
        for (auto i = static_cast<size_t>(std::ranges::lower_bound(edges, range.first) - edges.begin());
             edges[i] < range.end; ++i)
          action(i, range.chance);
      }
    };
    keyed.entry_size = std::max(size / rate, 1e-9);
    keyed.stream = {};
    for (size_t i = 0; i + 1 < edges.size(); ++i) keyed.stream.classes.push_back({edges[i + 1] - edges[i], 0});
    const double members = network_.graph.devices[id].members;
    for (const Lookup& lookup : lookups) {
      for_each_class(lookup, [&](size_t i, double chance) {
        KeyClass& each = keyed.stream.classes[i];
        const double more = rate_of(lookup) * chance / members;
        each.rate += more;
        if (more > 0) each.writes = std::lerp(each.writes, lookup.writes, more / each.rate);
      });
    }
    if (keyed.behind) {
      const std::vector<KeyClass> own = std::exchange(keyed.stream, keyed_[*keyed.behind].misses).classes;
      for (size_t i = 0; i < keyed.stream.classes.size(); ++i)
        keyed.stream.classes[i].writes = own[std::min(i, own.size() - 1)].writes;
    }
    const Hits hits = hits_of(keyed.stream, cache.capacity.value_or(0) / keyed.entry_size, cache);
    keyed.misses = hits.misses;
    keyed.write_backs = 0;
    double change = 0;
    for (Lookup& lookup : lookups) {
      stats::Ratio missed{hits.miss_ratio, 1};
      if (!keyed.behind) {
        missed = {};
        for_each_class(lookup, [&](size_t i, double chance) {
          missed +=
              {chance * keyed.stream.classes[i].count * (1 - hits.ratios[i]), chance * keyed.stream.classes[i].count};
        });
      }
      change = std::max(change, std::abs(missed.value().value_or(0) - lookup.miss_ratio));
      set_miss_chance(lookup.state, lookup.miss_ratio = missed.value().value_or(0), hits.written);
      keyed.write_backs += rate_of(lookup) / rate * lookup.references * lookup.miss_ratio * hits.written;
    }
    return change;
  }

  Network& network_;
  std::map<DeviceId, std::vector<Lookup>> lookups_;
  std::map<DeviceId, Keyed> keyed_;
};

}  // namespace

void report_working_set(const graph::Graph& graph, DeviceId id, results::Curve sizes, results::Answer& answer) {
  Pmf pmf;
  for (const auto& [size, chance] : sizes.points) pmf.atoms.push_back({size, chance});
  if (pmf.atoms.empty()) return;
  answer.metrics[{{id}, Quantity::WorkingSet, Statistic::Mean}] = {moment(pmf, 1), sizes.exact};
  for (const Statistic statistic : graph.named_metrics.percentiles({id}, Quantity::WorkingSet))
    answer.metrics[{{id}, Quantity::WorkingSet, statistic}] = {quantile(pmf, statistic.argument), sizes.exact};
  std::erase_if(sizes.points, [](const auto& point) { return point.second < 1e-9; });
  answer.curves[{{id}, Quantity::WorkingSet}] = std::move(sizes);
}

KindSolver solver_for(const graph::Cache& cache) {
  return {.miss_chance = fixed_miss_ratio(cache).value_or(0.5),
          .solve_trace = std::bind_front(count_misses, std::cref(cache))};
}

std::unique_ptr<LookupModel> lookup_model(Network& network) { return std::make_unique<Caches>(network); }

}  // namespace headway::solvers::lru
