// The list of analytic methods: their order, and the reason that is given if none applies.
#include "runtime/solvers/methods.hpp"

#include "tests/support/checks.hpp"

namespace headway::test::methods_test {
namespace {

using solvers::Applicability;
using solvers::Method;
using solvers::Unsupported;
using enum Method::Accuracy;
using enum Method::Cost;

Applicability always(const graph::Graph& /*graph*/) { return {}; }
Applicability too_large(const graph::Graph& /*graph*/) { return {Unsupported("too large")}; }
results::Analytic answers(const graph::Graph& /*graph*/) { return {}; }
results::Analytic diverges(const graph::Graph& /*graph*/) { throw Unsupported("diverges", Span()); }
results::Analytic overloads(const graph::Graph& /*graph*/) { throw solvers::Unstable("overloaded", true); }

results::Analytic by(const std::vector<Method>& methods) { return solvers::solve({}, methods); }

const Method cheap{"cheap", Approximate, OnePass, always, answers};
const Method refusing{"refusing", Exact, OnePass, too_large, answers};
const Method failing{"failing", Exact, Equations, always, diverges};

TEST_CASE("exact methods are tried first, and among equals the cheap ones") {
  CHECK(by({cheap, {"exact", Exact, StateSpace, always, answers}}).method == "exact");
  CHECK(by({{"costly", Approximate, Equations, always, answers}, cheap}).method == "cheap");
}

TEST_CASE("a method that refuses leaves the model to the next, but an overload is final") {
  CHECK(by({refusing, failing, cheap}).method == "cheap");
  const results::Analytic overloaded = by({cheap, {"exact", Exact, Equations, always, overloads}});
  CHECK(overloaded.status == results::Status::Unstable);
  CHECK(overloaded.certainly_unstable);
}

TEST_CASE("if no method applies, the last one that is meant for the model gives the reason and the place") {
  const results::Analytic answer = by({solvers::trace_method, failing, refusing});
  CHECK(answer.status == results::Status::Unsupported);
  CHECK(answer.reason == "diverges");
  CHECK(answer.obstacle.has_value());
  CHECK(by({solvers::trace_method, refusing}).reason == "too large");
}

}  // namespace
}  // namespace headway::test::methods_test
