#pragma once

#include <optional>

#include "runtime/solvers/formulas/product_form.hpp"

namespace headway::solvers {

/// Marie's method, for one class. `scvs` gives the variability of each station that serves first come first served with
/// times that are not exponential; its speeds must be 1, 2, ... up to its servers.
///
/// Each such station is solved by itself, with phase-type service and the state-dependent arrivals that the rest of the
/// network sends it. Its throughputs then become the speeds of a product-form station, and so on until nothing changes.
/// Gives nothing if that does not happen.
std::optional<ProductFormSolution> solve_by_marie(ProductFormNetwork network,
                                                  const std::vector<std::optional<double>>& scvs);

}  // namespace headway::solvers
