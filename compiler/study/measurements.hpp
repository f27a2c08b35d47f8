#pragma once

#include "compiler/lower/questions.hpp"

namespace headway::study {

/// A row of measurements: the values of the fit's settings and targets.
struct Measurement {
  std::string source;
  std::vector<double> settings{};
  std::vector<double> measured{};
};

/// Throws FileError and DataError.
std::vector<Measurement> read_measurements(const lower::Fit& fit, const graph::Expressions& exprs);

}  // namespace headway::study
