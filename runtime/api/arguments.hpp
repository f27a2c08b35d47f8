#pragma once

#include <cmath>
#include <stdexcept>

namespace headway::api {

inline void require(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

inline void require_stable(double load) {
  if (load >= 1) throw std::domain_error("the load is not below the capacity, so there is no steady state");
}

/// Finite and not negative.
inline bool is_amount(double value) { return std::isfinite(value) && value >= 0; }

}  // namespace headway::api
