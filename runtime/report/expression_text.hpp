#pragma once

#include <string>

#include "runtime/graph/expression.hpp"

namespace headway::report {

/// Variables appear as $7. A part that is used twice is written once, as `e5`, and defined after `where`.
std::string expression_text(const graph::Expressions& exprs, graph::ExprId root);

}  // namespace headway::report
