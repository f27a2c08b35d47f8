#pragma once

#include <functional>

namespace headway::math {

/// Where the function crosses zero, to so many bits. Its signs at the two ends must differ.
double find_root(const std::function<double(double)>& function, double low, double high, unsigned bits = 44);

}  // namespace headway::math
