#pragma once

#include "runtime/sim/image.hpp"

namespace headway::sim {

struct SamplerChoices {
  bool vectors = false;
  bool alias_tables = true;
};

/// Works out the constants and tables that the kernel's sampler for this distribution needs.
SamplerSetup prepare_sampler(const graph::Distribution& distribution, graph::StreamKey stream,
                             SamplerChoices choices = {});

/// Of the numbers from 0 on, with these weights.
SamplerSetup prepare_index_sampler(const std::vector<double>& weights);
/// It is a table, or has so few values that one is quicker than its formula.
bool suits_a_table(const graph::Distribution& distribution);

/// The same for a seed, a replication and a stream, whatever else is in the model and whichever thread asks.
kernel::Generator seeded(graph::StreamKey stream, uint64_t seed, uint64_t replication);
kernel::Sampler seeded(const SamplerSetup& setup, uint64_t seed, uint64_t replication);

kernel::Batch seeded_batch(const SamplerSetup& setup, uint64_t seed, uint64_t replication);

}  // namespace headway::sim
