#pragma once

#include "compiler/check/context.hpp"

namespace headway::check {

/// The typing rules of the functions, for one checked argument per parameter.
TermId apply_function(Context& context, const syntax::Expr& expr, const FunctionSpec& spec,
                      std::vector<TermId> arguments);

}  // namespace headway::check
