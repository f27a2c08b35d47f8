#pragma once

#include "compiler/check/context.hpp"

namespace headway::check {

/// The typing rules of the operators, for operands that are checked already.
TermId apply_operator(Context& context, const syntax::Expr& expr, std::vector<TermId> operands);

/// The type of `base` raised to a power, which must leave its units whole.
Type power_type(Context& context, TermId base, double exponent, Span place);

}  // namespace headway::check
