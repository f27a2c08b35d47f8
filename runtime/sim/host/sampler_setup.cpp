#include "runtime/sim/host/sampler_setup.hpp"

#include <cmath>
#include <numeric>

#include "runtime/base/hash.hpp"
#include "runtime/sim/host/ziggurat.hpp"

namespace headway::sim {
namespace {

using graph::Family;

// Vose's construction: each column that is too short is topped up from one that is too tall.
std::vector<kernel::AliasColumn> alias_columns(const graph::Table& table) {
  const size_t count = table.values.size();
  std::vector<kernel::AliasColumn> columns;
  std::vector<double> heights;
  std::vector<size_t> short_ones;
  std::vector<size_t> tall_ones;
  for (size_t i = 0; i < count; ++i) {
    columns.push_back({0, {table.values[i], table.values[i]}});
    heights.push_back(table.probabilities[i] * static_cast<double>(count));
    (heights[i] < 1 ? short_ones : tall_ones).push_back(i);
  }
  while (!short_ones.empty() && !tall_ones.empty()) {
    const size_t taker = short_ones.back();
    const size_t giver = tall_ones.back();
    short_ones.pop_back();
    columns[taker].threshold = static_cast<uint64_t>(std::max(0.0, heights[taker]) * 0x1p64);
    columns[taker].values[1] = table.values[giver];
    heights[giver] -= 1 - heights[taker];
    if (heights[giver] < 1) {
      tall_ones.pop_back();
      short_ones.push_back(giver);
    }
  }
  return columns;
}

std::vector<kernel::AliasColumn> cumulative_columns(const graph::Table& table) {
  std::vector<kernel::AliasColumn> columns;
  double below = 0;
  for (size_t i = 0; i < table.values.size(); ++i) {
    below += table.probabilities[i];
    columns.push_back({below < 1 ? static_cast<uint64_t>(below * 0x1p64) : UINT64_MAX, {table.values[i], 0}});
  }
  return columns;
}

/// A vector's 52 random bits cannot pick evenly among very many whole numbers.
bool has_vector_form(const graph::Distribution& distribution) {
  const Family family = distribution.family;
  return family != Family::Zipf && family != Family::Table &&
         (family != Family::Integer || distribution.high - distribution.low < 0x1p32);
}

std::array<double, 4> zipf_constants(double count, double exponent) {
  using kernel::draw::zipf_area;
  const double squeeze = 2 - kernel::draw::zipf_position(zipf_area(2.5, exponent) - std::pow(2, -exponent), exponent);
  return {exponent, zipf_area(1.5, exponent) - 1, zipf_area(count + 0.5, exponent), squeeze};
}

std::array<double, 4> constants_of(const graph::Distribution& distribution) {
  const double shape = distribution.shape;
  switch (distribution.family) {
    case Family::Gamma: {
      const double d = (shape < 1 ? shape + 1 : shape) - (1.0 / 3);
      return {d, 1 / std::sqrt(9 * d), 1 / shape, shape < 1 ? 1 / shape : 0};
    }
    case Family::Lognormal: return {shape};
    case Family::Weibull: return {1 / std::tgamma(1 + (1 / shape)), 1 / shape};
    case Family::Pareto: return {lowest(distribution), 1 / shape};
    case Family::Uniform:
    case Family::Integer: return {distribution.low, distribution.high - distribution.low};
    case Family::Geometric: return {-1 / std::log1p(-1 / shape)};
    case Family::Zipf: return zipf_constants(distribution.high, shape);
    default: return {};
  }
}

}  // namespace

SamplerSetup prepare_sampler(const graph::Distribution& distribution, graph::StreamKey stream, SamplerChoices choices) {
  if (choices.alias_tables && distribution.family == Family::Zipf && suits_a_table(distribution)) {
    std::vector<double> ranks(static_cast<size_t>(distribution.high));
    std::iota(ranks.begin(), ranks.end(), 1);
    std::vector<double> weights = ranks;
    for (double& weight : weights) weight = std::pow(weight, -distribution.shape);
    return prepare_sampler(graph::tabulated(ranks, weights), stream, choices);
  }
  SamplerSetup setup{.family = distribution.family, .stream = stream};
  if (choices.vectors && has_vector_form(distribution)) setup.method = SamplerSetup::Method::Vector;
  kernel::Sampler& sampler = setup.sampler;
  const Family family = distribution.family;
  const bool from_normal = family == Family::Normal || family == Family::Lognormal || family == Family::Gamma;
  sampler.layers = (from_normal ? normal_ziggurat() : exponential_ziggurat()).widths.data();
  sampler.constants = constants_of(distribution);
  if (family == Family::Integer || family == Family::Zipf)
    sampler.count = static_cast<uint64_t>(distribution.high - lowest(distribution)) + 1;
  if (family == Family::Table) {
    if (!choices.alias_tables) setup.method = SamplerSetup::Method::Search;
    setup.columns = std::make_shared<const std::vector<kernel::AliasColumn>>(
        choices.alias_tables ? alias_columns(*distribution.table) : cumulative_columns(*distribution.table));
    sampler.columns = setup.columns->data();
    sampler.count = setup.columns->size();
  }
  return setup;
}

SamplerSetup prepare_index_sampler(const std::vector<double>& weights) {
  std::vector<double> indices(weights.size());
  std::iota(indices.begin(), indices.end(), 0);
  return prepare_sampler(graph::tabulated(indices, weights), {});
}

// A longer table would not stay in the processor's cache.
bool suits_a_table(const graph::Distribution& distribution) {
  return distribution.family == Family::Table || (distribution.family == Family::Zipf && distribution.high <= 32'768);
}

kernel::Generator seeded(graph::StreamKey stream, uint64_t seed, uint64_t replication) {
  const uint64_t key = combine_hash(combine_hash(seed, replication), static_cast<uint64_t>(stream));
  return {{combine_hash(key, 0), combine_hash(key, 1), combine_hash(key, 2), combine_hash(key, 3)}};
}

kernel::Sampler seeded(const SamplerSetup& setup, uint64_t seed, uint64_t replication) {
  namespace draw = kernel::draw;
  constexpr std::array by_family{draw::exponential, draw::gamma,  draw::lognormal, draw::weibull,
                                 draw::pareto,      draw::normal, draw::uniform,   draw::integer,
                                 draw::geometric,   draw::zipf,   draw::table};
  kernel::Sampler sampler = setup.sampler;
  sampler.generator = seeded(setup.stream, seed, replication);
  sampler.ready = setup.method == SamplerSetup::Method::Search ? draw::searched_table(sampler)
                                                               : by_family[static_cast<size_t>(setup.family)](sampler);
  return sampler;
}

kernel::Batch seeded_batch(const SamplerSetup& setup, uint64_t seed, uint64_t replication) {
  kernel::Batch batch{.words = {}, .values = {}, .next = 0, .end = 0, .sampler = seeded(setup, seed, replication)};
  for (size_t lane = 0; lane < kernel::lanes; ++lane) {
    const kernel::Generator own =
        seeded(graph::StreamKey{combine_hash(~static_cast<uint64_t>(setup.stream), lane)}, seed, replication);
    for (size_t word = 0; word < own.words.size(); ++word) batch.words[word][lane] = own.words[word];
  }
  return batch;
}

}  // namespace headway::sim
