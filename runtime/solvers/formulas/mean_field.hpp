// A group whose arrivals join the member with the fewest present, among a few random ones.
//
// In a large group the members are independent (Mitzenmacher; Vvedenskaya, Dobrushin and Karpelevich). A small one
// swings as a whole. So it is taken as one server: a request that finds n others takes as long as it would in a large
// group with that many for each member.
#pragma once

#include <cstdint>
#include <vector>

namespace headway::solvers {

struct Balancing {
  uint32_t members;
  /// Of each.
  uint32_t servers;
  uint32_t choices;
};

/// The group's total speed with 1, 2, ... present, for exponential service. The last is its top speed.
std::vector<double> balanced_speeds(const Balancing& group);

}  // namespace headway::solvers
