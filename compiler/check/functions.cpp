#include "compiler/check/functions.hpp"

#include <algorithm>

namespace headway::check {
namespace {

constexpr ParameterSpec plain(std::string_view name) { return {name, Fit::Exactly, types::plain}; }

}  // namespace

const std::vector<FunctionSpec>& functions() {
  constexpr ParameterSpec file{"file", Fit::Exactly, types::text};
  constexpr ParameterSpec rates{"rates", Fit::Exactly, types::list_of(types::rate)};
  constexpr ParameterSpec durations{"durations", Fit::Exactly, types::list_of(types::time)};
  static const std::vector<FunctionSpec> table{
      {Function::Min, "min", {{"a"}, {"b"}}},
      {Function::Max, "max", {{"a"}, {"b"}}},
      {Function::Abs, "abs", {{"x"}}},
      {Function::Sqrt, "sqrt", {{"x"}}},
      {Function::Exp, "exp", {plain("x")}, types::plain},
      {Function::Log, "log", {plain("x")}, types::plain},
      {Function::Floor, "floor", {{"x"}}},
      {Function::Ceil, "ceil", {{"x"}}},
      {Function::Mod, "mod", {{"a"}, {"b"}}},
      {Function::Exponential, "exponential", {{"mean"}}},
      {Function::ExponentialByRate, "exponential", {{"rate", Fit::Inverse}}},
      {Function::Uniform, "uniform", {{"low"}, {"high"}}},
      {Function::Integer, "integer", {plain("low"), plain("high")}, types::plain},
      {Function::Normal, "normal", {{"mean"}, {"sd"}}},
      {Function::Lognormal, "lognormal", {{"mean"}, plain("scv")}},
      {Function::LognormalByPercentiles, "lognormal", {{"p50"}, {"p99"}}},
      {Function::Gamma, "gamma", {{"mean"}, plain("scv")}},
      {Function::Erlang, "erlang", {{"mean"}, plain("stages")}},
      {Function::Hyperexponential, "hyperexponential", {{"mean"}, plain("scv")}},
      {Function::Weibull, "weibull", {{"mean"}, plain("shape")}},
      {Function::Pareto, "pareto", {{"mean"}, plain("shape")}},
      {Function::Geometric, "geometric", {plain("mean")}, types::plain},
      {Function::Zipf, "zipf", {plain("count"), plain("exponent")}, types::plain},
      {Function::Mix,
       "mix",
       {{"weights", Fit::Exactly, types::list_of(types::plain)}, {"values", Fit::ListLikeResult}}},
      {Function::Empirical, "empirical", {file, {"value"}, optional("format", types::format)}},
      {Function::Poisson, "poisson", {{"rate", Fit::Exactly, types::rate}}, types::arrivals},
      {Function::Mmpp, "mmpp", {rates, durations}, types::arrivals},
      {Function::Cycle, "cycle", {rates, durations}, types::profile},
      {Function::Every, "every", {{"gap", Fit::Exactly, types::time}}, types::arrivals},
      {Function::At, "at", {{"times", Fit::Exactly, types::list_of(types::time)}}, types::arrivals},
      // The four fields are in the order of graph::Attribute.
      {Function::Trace,
       "trace",
       {file,
        {"time", Fit::OrNumber, types::time, Need::Optional},
        optional("size", types::size),
        optional("key", types::plain),
        optional("offset", types::size),
        {"writes", Fit::OrNumber, types::condition, Need::Optional},
        optional("speed", types::plain),
        optional("format", types::format)},
       types::arrivals},
      {Function::Interpolate,
       "interpolate",
       {{"x", Fit::Exactly, types::list_of(types::any_number)}, {"y", Fit::ListLikeResult}, {"at", Fit::Exactly}}},
      {Function::Headway, "headway", {{"cache", Fit::Exactly, types::device}}, types::plain},
      {Function::WorkingSet, "working_set", {{"cache", Fit::Exactly, types::device}, plain("window")}, types::plain},
      {Function::Column, "column", {{"which", Fit::OrNumber, types::text}}, types::plain},
  };
  return table;
}

const FunctionSpec& spec_of(Function function) {
  return *std::ranges::find(functions(), function, &FunctionSpec::function);
}

}  // namespace headway::check
