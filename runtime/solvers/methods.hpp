// The analytic engine: a list of methods, of which the first that can answers. Exact ones are tried first, and among
// equals the cheap ones.
//
// For a model that replays a trace into a plain queue, the trace method has nothing to say, and the decomposition finds
// that there is no steady state to solve for. The second reason is about the model, so it is the one that is given.
#pragma once

#include <stdexcept>

#include "runtime/results/results.hpp"

namespace headway::solvers {

/// How much a refusal tells the user.
enum class Relevance : uint8_t { MeantForOtherModels, Obstacle };

/// The model has something that a method cannot honour. The message completes "no answer: ...".
struct Unsupported : std::runtime_error {
  explicit Unsupported(const std::string& reason, std::optional<Span> construct = std::nullopt,
                       Relevance how = Relevance::Obstacle)
      : std::runtime_error(reason), place(construct), relevance(how) {}
  std::optional<Span> place;
  Relevance relevance;
};

/// The model has no steady state.
struct Unstable : std::runtime_error {
  Unstable(const std::string& reason, bool proven) : std::runtime_error(reason), certain(proven) {}
  bool certain;
};

struct Applicability {
  /// Missing if the method applies.
  std::optional<Unsupported> refusal{};
};

struct Method {
  /// An approximate method may still find that some of its metrics are exact.
  enum class Accuracy : uint8_t { Exact, Approximate };
  /// One pass over the model's input, equations over its routes and devices, or equations over all its states.
  enum class Cost : uint8_t { OnePass, Equations, StateSpace };

  /// It is the answer's `method`, unless `solve` is more precise.
  std::string_view name;
  Accuracy accuracy;
  Cost cost;
  /// As far as a look at the graph can tell.
  Applicability (*applies)(const graph::Graph&);
  /// Throws Unsupported for an obstacle that shows only on the way, and Unstable, which ends the search.
  results::Analytic (*solve)(const graph::Graph&);
};

extern const Method batch_method;
extern const Method chain_method;
extern const Method trace_method;
extern const Method decomposition_method;

/// If every method refuses, it gives the most relevant reason, and among equals that of the last to be tried, which
/// is the most general. Throws ValueError if it meets a forbidden value.
results::Analytic solve(const graph::Graph& graph, const std::vector<Method>& methods);
/// With all of Headway's methods.
results::Analytic solve(const graph::Graph& graph);

}  // namespace headway::solvers
