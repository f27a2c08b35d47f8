#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Finds where product-form theory holds. A non-Poisson source, or a station of another kind, spoils it for all that
/// lies downstream, which under feedback includes that station itself.
void find_product_form(Network& network);

}  // namespace headway::solvers
