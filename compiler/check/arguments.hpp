#pragma once

#include <span>

#include "compiler/check/context.hpp"

namespace headway::check {

/// The argument for each parameter, by position or by name. Gives nothing after reporting a fault.
std::optional<std::vector<std::optional<syntax::ExprId>>> bind_arguments(Context& context, const syntax::Name& callee,
                                                                         std::span<const syntax::Argument> arguments,
                                                                         std::span<const ParameterSpec> parameters);

}  // namespace headway::check
