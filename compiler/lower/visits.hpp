// What a visit or a lookup tells each kind of device. These throw Abandon.
#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// Where in a route the step stands.
struct StepSite {
  Context& context;
  const Request& request;
  Span span;
  uint64_t stream;
};

/// Fills in the visit's formulas. Gives the assignments that must come just before it.
std::vector<graph::Assign> describe_visit(const StepSite& site, const check::Properties& properties,
                                          graph::Visit& visit);
void describe_lookup(const StepSite& site, graph::Lookup& lookup);

}  // namespace headway::lower
