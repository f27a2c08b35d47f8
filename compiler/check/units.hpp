#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "runtime/base/quantity.hpp"

namespace headway::check {

/// One unit is `times / over` base units. Dividing last makes 5 ms the double nearest to 0.005 s.
struct Unit {
  std::string_view name;
  Dimension dimension;
  double times;
  double over;
};

const Unit* find_unit(std::string_view name);
/// The units that someone who wrote this may have meant.
std::vector<std::string> similar_units(std::string_view name);

}  // namespace headway::check
