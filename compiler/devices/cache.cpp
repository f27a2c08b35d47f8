// A cache, which is looked up and not visited.
//
//   device buffer : cache { capacity = 1 MiB, block = 4 KiB }
//
// becomes a graph::Cache of 256 entries. A lookup brings the request's size and offset, which say what blocks it
// touches; without `block` it would bring the key.
#include <cmath>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/data/formats.hpp"
#include "runtime/math/distributions/random_variables.hpp"
#include "runtime/sim/mechanisms/cache.hpp"

namespace headway::devices {
namespace {

namespace cache {
constexpr PropertySpec capacity{"capacity", types::plain, "in entries, or as a size", {}, types::size};
constexpr PropertySpec policy{"policy",
                              types::one_of({Word::Lru, Word::Fifo, Word::Clock, Word::Lfu, Word::Arc, Word::Slru,
                                             Word::Sieve, Word::S3Fifo, Word::Random, Word::Belady}),
                              "which entry makes room (default lru)"};
constexpr PropertySpec ttl{"ttl", types::time, "how long an entry may stay, from when it comes in (default no limit)"};
constexpr PropertySpec block{"block", types::size, "splits requests into blocks of this size, by their offset"};
constexpr PropertySpec window{"window", types::plain, "references over which the working set is taken"};
constexpr PropertySpec depths{
    "depths", types::list_of(types::plain), "the distribution of LRU stack depths, in place of keys", {}, types::plain};
constexpr PropertySpec hit_ratio{"hit_ratio", types::plain, "a fixed chance of a hit, in place of keys"};
}  // namespace cache

/// From a list of chances, or from a random depth.
std::vector<double> depths_of(const Settings& settings) {
  Context& context = settings.context;
  if (context.term(settings.term(cache::depths)).type.is_list)
    return settings.shares(cache::depths, "chances of the depths");
  const graph::ExprId depth = Evaluation(context).lower(settings.term(cache::depths));
  const std::shared_ptr<const math::Pmf> law = math::RandomVariables(context.graph.exprs).pmf({depth});
  std::vector<double> chances;
  for (const auto& [value, chance] : law->atoms) {
    if (!law->exact || !graph::Bounds{1, limits::stack_depths, true}.allow(value)) {
      settings.fail(
          Problem::OutOfRange, cache::depths,
          "'depths' must be a list of chances, or a random whole number from 1 up with at most 250,000 values");
    }
    chances.resize(static_cast<size_t>(value));
    chances.back() = chance;
  }
  return chances;
}

graph::DeviceKind lower_cache(const Settings& settings) {
  using graph::Replacement;
  graph::Cache cache;
  cache.in_bytes = settings.has(cache::capacity) &&
                   settings.context.term(settings.term(cache::capacity)).type.dimension == dimensions::size;
  cache.capacity =
      settings.number(cache::capacity, cache.in_bytes ? Allowed::at_least(0) : Allowed::count(0, limits::whole_number));
  cache.policy = settings.choice<Replacement>(cache::policy, {{Word::Lru, Replacement::Lru},
                                                              {Word::Fifo, Replacement::Fifo},
                                                              {Word::Clock, Replacement::Clock},
                                                              {Word::Lfu, Replacement::Lfu},
                                                              {Word::Arc, Replacement::Arc},
                                                              {Word::Slru, Replacement::Slru},
                                                              {Word::Sieve, Replacement::Sieve},
                                                              {Word::S3Fifo, Replacement::S3Fifo},
                                                              {Word::Random, Replacement::Random},
                                                              {Word::Belady, Replacement::Belady}});
  cache.block = settings.number(cache::block, Allowed::at_least(1));
  cache.window = settings.number(cache::window, Allowed::count(1, 1e15));
  cache.hit_ratio = settings.number(cache::hit_ratio, Allowed::share());
  cache.ttl = settings.number(cache::ttl, Allowed::above(0));
  if (settings.has(cache::depths)) cache.depths = depths_of(settings);
  if (cache.hit_ratio && !cache.depths.empty())
    settings.fail(Problem::ConflictingProperties, cache::hit_ratio,
                  "a cache has either 'depths' or a 'hit_ratio', not both");
  if (cache.hit_ratio && cache.window)
    settings.fail(Problem::ConflictingProperties, cache::window,
                  "with a fixed 'hit_ratio' there are no pages, and so no working set");
  if (cache.hit_ratio && cache.ttl)
    settings.fail(Problem::ConflictingProperties, cache::ttl,
                  "with a fixed 'hit_ratio' there are no entries to expire");
  if (cache.policy == Replacement::Belady && !cache.is_driven_by_keys())
    settings.fail(Problem::ConflictingProperties, cache::policy, "belady needs the keys of a trace");
  if (!cache.hit_ratio && !cache.capacity)
    settings.fail(Problem::MissingProperty, cache::capacity, "a cache needs a 'capacity' or a 'hit_ratio'");
  if (cache.in_bytes && cache.block) {
    cache.capacity = std::floor(*cache.capacity / *cache.block);
    cache.in_bytes = false;
  }
  if (cache.in_bytes && !cache.depths.empty())
    settings.fail(Problem::MissingProperty, cache::capacity, "with 'depths', a capacity in bytes needs a 'block' size");
  return cache;
}

bool replays_values(const VisitWriter& writer) {
  const auto* trace = std::get_if<graph::Trace>(&writer.context.graph.workloads[*writer.request.workload].source);
  return trace != nullptr && data::has_values(*trace);
}

void write_cache_lookup(VisitWriter& writer) {
  const auto& cache = std::get<graph::Cache>(writer.device().kind);
  graph::Givens& given = writer.visit.given;
  const bool by_keys = cache.is_driven_by_keys();
  if (cache.block || (cache.in_bytes && by_keys)) given[Given::Size] = writer.carried(fields::size, Role::Size);
  if (cache.block)
    given[Given::Size] = {given[Given::Size].expr, Role::Blocks, writer.span,
                          *cache.block * limits::blocks_of_a_request};
  if (cache.block && (by_keys || writer.request.fields.contains(fields::offset)))
    given[Given::Offset] = writer.carried(fields::offset, Role::Size);
  if (by_keys && !cache.block) given[Given::Key] = writer.carried(fields::key, Role::Key);
  if (cache.in_bytes && by_keys && replays_values(writer)) given[Given::Op] = writer.carried(fields::op, Role::Number);
  const graph::Formula op = writer.carried(fields::op, Role::Number);
  if (!cache.hit_ratio && graph::constant_value(writer.context.graph.exprs, op.expr) != 0) given[Given::Writes] = op;
}

// A cache has no station, since a lookup takes no time. It is a mechanism and an account.

void lay_out_cache(DeviceParts& parts) {
  parts.add_mechanism(sim::make_mechanism<sim::Cache, graph::Cache>);
  parts.accounts = {{.kind = sim::AccountKind::Lookups, .servers = 0, .counts_visits = false}};
}

ValueId expand_lookup(DeviceStep& at, const graph::Lookup& lookup) {
  HEADWAY_ROUTINE(look_up_key);
  HEADWAY_ROUTINE(look_up_blocks);
  const auto& cache = std::get<graph::Cache>(at.parts.device.kind);
  const auto given = [&](Given what, double otherwise) { return at.given(lookup.given, what, otherwise); };
  const uint64_t extras = (cache.hit_ratio ? sim::Cache::FixedRatio : 0) |
                          (cache.depths.empty() ? 0 : sim::Cache::Depths) | (cache.window ? sim::Cache::Window : 0) |
                          (cache.ttl ? sim::Cache::Expiry : 0) |
                          (graph::has_one_line(cache.policy) ? 0 : sim::Cache::Policy);
  std::vector<ValueId> arguments{at.step.state(), at.mechanism(), at.account(), at.step.integer(extras),
                                 given(Given::Writes, 0)};
  if (cache.block) {
    arguments.insert(arguments.end(), {given(Given::Offset, 0), given(Given::Size, 0)});
  } else if (cache.in_bytes) {
    arguments.insert(arguments.end(), {given(Given::Key, 0), given(Given::Size, 0), given(Given::Op, -1)});
  } else {
    arguments.insert(arguments.end(), {given(Given::Key, 0), at.step.literal(1), at.step.literal(-1)});
  }
  return at.step.call(cache.block ? look_up_blocks : look_up_key, arguments);
}

ValueId expand_evicted(DeviceStep& at, std::optional<Given> what) {
  HEADWAY_ROUTINE(claim_evictions);
  HEADWAY_ROUTINE(evicted_size);
  HEADWAY_ROUTINE(take_evicted);
  if (!what) return at.step.call(claim_evictions, {at.mechanism()});
  return at.step.call(what == Given::Size ? evicted_size : take_evicted, {at.mechanism()});
}

}  // namespace

KindSpec define(KindTag<graph::Cache> /*kind*/) {
  using namespace cache;
  return {.name = "cache",
          .help = "for lookup(), headway() and working_set()",
          .use = Use::Lookup,
          .properties = {capacity, policy, ttl, block, window, depths, hit_ratio},
          .lower = lower_cache,
          .write_visit = write_cache_lookup,
          .lay_out = lay_out_cache,
          .expand_lookup = expand_lookup,
          .expand_evicted = expand_evicted};
}

}  // namespace headway::devices
