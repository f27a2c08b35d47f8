// Text to syntax tree. Errors are reported and leave gaps, so that one pass finds several.
#pragma once

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/tree.hpp"

namespace headway::syntax {

/// Adds the file's declarations to the tree.
void parse_model(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics);
/// Adds `name = value` to the tree's settings.
void parse_setting(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics);
/// Adds one expression to the tree.
std::optional<ExprId> parse_value(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics);

}  // namespace headway::syntax
