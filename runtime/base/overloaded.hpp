#pragma once

#include <concepts>

namespace headway {

/// Joins lambdas into one visitor for std::visit.
template <class... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

/// Lets one arm of a visitor take several alternatives by name, so that a new one still fails to compile.
template <class Type, class... Listed>
concept OneOf = (std::same_as<Type, Listed> || ...);

}  // namespace headway
