// Does a checked term suit the place where it stands? These report what does not, and then give a broken term.
#pragma once

#include <span>

#include "compiler/check/context.hpp"

namespace headway::check {

/// `what` names the place, as in "'service'" or "the mean of exponential()".
TermId expect_type(Context& context, TermId term, const Type& wanted, std::string_view what);
/// The term may depend only on these, and may not use one of their names for something else.
TermId expect_variables(Context& context, TermId term, Variables available);
/// Both of the above.
TermId expect_value(Context& context, TermId term, const Type& wanted, std::string_view what, Variables available = {});
TermId expect_property(Context& context, TermId term, const PropertySpec& spec);

/// The type that all the terms share. The message for a clash is "cannot `verb` X `link` Y".
Type common_type(Context& context, std::span<const TermId> terms, Span place, std::string_view verb,
                 std::string_view link = "and");

}  // namespace headway::check
