#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/graph/builder.hpp"
#include "runtime/math/distributions/pmf.hpp"

namespace headway::math {

struct Moments {
  double mean = 0;
  /// E[X^2]. Either may be infinite.
  double second = 0;
  /// Derived, and not found by quadrature.
  bool exact = true;

  double scv() const { return mean > 0 ? std::max(0.0, (second / (mean * mean)) - 1) : 0; }
};

/// An expression, among the requests that meet some conditions. The chance of each outcome is multiplied by the
/// product of the weights: conditions that are 0 or 1, and counts of repeats.
struct Conditioned {
  graph::ExprId value;
  std::vector<graph::ExprId> weights{};

  friend std::strong_ordering operator<=>(const Conditioned&, const Conditioned&) = default;
};

/// `scale` times a draw, plus `shift`.
struct ScaledDraw {
  graph::ExprId draw;
  double scale;
  double shift;
};

/// The distributions of expressions. Variables stand for their definitions, so whatever shares a draw is correlated.
class RandomVariables {
 public:
  /// How many members a batch has is no matter of draws. Unless its sums are substituted, it is taken to have one.
  explicit RandomVariables(graph::Expressions exprs);
  RandomVariables(const RandomVariables&) = delete;
  RandomVariables& operator=(const RandomVariables&) = delete;

  const graph::Expressions& exprs() const { return exprs_; }
  /// For expressions of the solvers' own; they do not go into the graph.
  graph::ExprBuilder& build() { return build_; }

  /// The definition of a variable, or else the expression itself.
  graph::ExprId behind_variables(graph::ExprId expr) const;
  /// In ascending order.
  const std::vector<graph::ExprId>& draws(graph::ExprId expr);
  bool independent(graph::ExprId a, graph::ExprId b);

  Moments moments(graph::ExprId expr);
  Moments moments(const Conditioned& expr);
  std::shared_ptr<const Pmf> pmf(const Conditioned& expr);
  std::optional<ScaledDraw> as_scaled_draw(graph::ExprId expr);
  /// The draw of which the expression is a multiple, if that is exponential.
  std::optional<graph::ExprId> exponential_draw(graph::ExprId expr);

  struct Case {
    double chance;
    Conditioned expr;
  };
  /// The same distribution as a mixture of simpler ones: weights that do not bear on the value are dropped, and where
  /// the rest depend on few outcomes, each gets a case with no weights.
  std::vector<Case> cases(const Conditioned& expr);

  /// With these parts replaced by constants.
  graph::ExprId substitute(graph::ExprId root, const std::map<graph::ExprId, double>& values);

 private:
  Conditioned without_irrelevant_weights(const Conditioned& expr);

  graph::Expressions exprs_;
  graph::ExprBuilder build_;
  std::map<graph::ExprId, std::vector<graph::ExprId>> draws_;
  std::map<graph::ExprId, Moments> moments_;
  std::map<Conditioned, std::shared_ptr<const Pmf>> pmfs_;
};

}  // namespace headway::math
