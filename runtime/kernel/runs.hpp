#pragma once

#include <cstdint>

namespace headway::kernel {

/// Requests to an array that each go to the same number of neighbouring members, going round at the end.
struct Runs {
  // For each request.
  const double* arrivals;
  const double* first_members;
  uint64_t requests;
  uint64_t length;
  uint64_t members;
  /// For each member, and after those for as many more as a run has, which stand for the first ones.
  double* free_at;
  // For each piece.
  const double* demands;
  double* piece_waits;
  double* piece_responses;
  // For each request.
  double* waits;
  double* responses;
};

}  // namespace headway::kernel
