#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// A row of measurements: the values of the fit's settings and targets.
struct Measurement {
  std::string source;
  std::vector<double> settings{};
  std::vector<double> measured{};
};

/// Throws FileError and DataError.
std::vector<Measurement> read_measurements(const lower::Fit& fit, const graph::Expressions& exprs);

/// Carries out the model's fits in their order, and gives `calibrated` the values. Gives nothing after reporting a
/// fault, or if interrupted.
std::optional<std::vector<results::Fit>> calibrate(const Session& session, Model& calibrated);

}  // namespace headway::study
