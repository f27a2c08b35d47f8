#pragma once

#include "runtime/sim/image.hpp"

namespace headway::sim {

/// Works out the constants and tables that the kernel's sampler for this distribution needs.
SamplerSetup prepare_sampler(const graph::Distribution& distribution, graph::StreamKey stream);

/// The same for a seed, a replication and a stream, whatever else is in the model and whichever thread asks.
kernel::Generator seeded(graph::StreamKey stream, uint64_t seed, uint64_t replication);
kernel::Sampler seeded(const SamplerSetup& setup, uint64_t seed, uint64_t replication);

/// Draws on the host what generated code would.
double draw(kernel::Sampler& sampler, graph::Family family);

}  // namespace headway::sim
