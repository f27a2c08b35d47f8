// The built-in functions, in one table for checking and for help.
#pragma once

#include <string_view>
#include <vector>

#include "compiler/check/types.hpp"

namespace headway::check {

enum class Function : uint8_t {
  Min,
  Max,
  Abs,
  Sqrt,
  Exp,
  Log,
  Floor,
  Ceil,
  Mod,
  Sum,
  Exponential,
  ExponentialByRate,
  Uniform,
  Integer,
  Normal,
  Lognormal,
  LognormalByPercentiles,
  Gamma,
  Erlang,
  Hyperexponential,
  Weibull,
  Pareto,
  Geometric,
  Zipf,
  Mix,
  Empirical,
  Poisson,
  Every,
  At,
  Trace,
  Column,
  Interpolate,
  Headway,
  WorkingSet,
  Mmpp,
  Cycle,
  Present,
  Waiting,
  Recent,
};

enum class Fit : uint8_t {
  /// It must have the given type.
  Exactly,
  /// It shares its type with the result, and with the other such parameters.
  LikeResult,
  /// A list of such values.
  ListLikeResult,
  /// Its dimension is the inverse of the result's.
  Inverse,
  /// A plain number, or else the given type.
  OrNumber,
};

enum class Need : uint8_t { Required, Optional };

struct ParameterSpec {
  std::string_view name;
  Fit fit = Fit::LikeResult;
  Type type = types::any_number;
  Need need = Need::Required;
};

constexpr ParameterSpec optional(std::string_view name, Type type) {
  return {name, Fit::Exactly, type, Need::Optional};
}

struct FunctionSpec {
  Function function;
  std::string_view name;
  std::string_view help;
  std::vector<ParameterSpec> parameters;
  /// Unless a parameter decides it.
  Type result = types::any_number;
};

/// A name may have several forms, which the names of the arguments tell apart.
const std::vector<FunctionSpec>& functions();
const FunctionSpec& spec_of(Function function);

}  // namespace headway::check
