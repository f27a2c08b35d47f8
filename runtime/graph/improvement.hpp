// The same model with one device made better, for experiments.
#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// Divides all of the device's times by the factor, or multiplies a pool's tokens by it and rounds up. Every random
/// stream stays as it is, and the expressions take the same shape for any factor, so that they can share their code.
/// Gives the change as a phrase: "20% faster", "with 12 tokens for 10".
std::string improve(Graph& graph, DeviceId device, double factor);

}  // namespace headway::graph
