// The mechanisms in this folder are compiled twice: into the binary, which builds and reads them, and into the kernel's
// bitcode, for their routines. So whatever a routine reaches must be inline, and must not allocate.
#pragma once

#include <memory>

#include "runtime/kernel/mechanism.hpp"
#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {

/// What a mechanism is built from.
struct MechanismSite {
  const graph::Graph& graph;
  const graph::Device& device;
  results::Subject subject;
  /// The first of each of its device's runs of stations.
  std::vector<kernel::Station*> stations;
  kernel::Generator generator;
  std::span<const double> known;
};

template <class Made, class Kind>
std::unique_ptr<kernel::Mechanism> make_mechanism(const MechanismSite& site) {
  return std::make_unique<Made>(site, std::get<Kind>(site.device.kind));
}

/// A whole number below `count`.
inline uint32_t draw_below(kernel::Generator& generator, uint64_t count) {
  uint64_t fraction = 0;
  return static_cast<uint32_t>(kernel::scale_bits(generator.next(), count, fraction));
}

}  // namespace headway::sim
