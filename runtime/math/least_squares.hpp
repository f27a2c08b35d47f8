// Least squares within bounds, for residuals that are costly, may be noisy, and do not exist everywhere.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <vector>

namespace headway::math {

class LeastSquares {
 public:
  using Values = std::vector<double>;
  /// Gives nothing where there are none. They should be relative errors, so that 0.01 is small.
  using Residuals = std::function<std::optional<Values>(const Values&)>;
  enum class Surface : uint8_t { Smooth, Noisy };

  struct Unknown {
    double low;
    double high;
    /// If set, the value is `low` and a whole number of these.
    std::optional<double> step;
  };

  LeastSquares(std::vector<Unknown> unknowns, Residuals residuals, Surface surface);

  /// Descends from the best of `start` and of points spread over the ranges. Gives nothing if none has residuals.
  std::optional<Values> search(const Values& start);
  /// Levenberg and Marquardt's method, and then single steps of the unknowns that have them.
  std::optional<Values> descend(const Values& start);

  struct Doubts {
    std::vector<size_t> without_effect;
    /// In each group, a change of one can be made up for by the others.
    std::vector<std::vector<size_t>> interchangeable;
  };
  Doubts doubts_at(const Values& values);

 private:
  enum class Steps : uint8_t { Free, Held };

  /// Positions run from 0 to 1, by ratios where a range is wide.
  double position_of(size_t index, double value) const;
  double value_at(size_t index, double position) const;
  const std::optional<Values>& residuals_at(const Values& values);
  double cost_at(const Values& values);
  /// Of the residuals by the position; zeros if the unknown cannot move.
  Values slopes(const Values& values, size_t index);
  /// With zeros for the unknowns that are held, or that press against a bound.
  std::vector<Values> free_slopes(const Values& values, Steps steps);
  Values follow_slopes(Values values, Steps steps);

  std::vector<Unknown> unknowns_;
  Residuals residuals_;
  Surface surface_;
  std::map<Values, std::optional<Values>> known_;
};

}  // namespace headway::math
