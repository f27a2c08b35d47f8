#pragma once

#include "compiler/syntax/parsed_file.hpp"
#include "compiler/syntax/tree.hpp"

namespace headway::syntax {

/// Copy ANTLR's parse tree into our own. Of a statement with an error only the name is kept.
void build_model(const ParsedFile& file, PerfParser::ModelContext& model, Tree& tree);
void build_setting(const ParsedFile& file, PerfParser::SettingContext& setting, Tree& tree);
std::optional<ExprId> build_value(const ParsedFile& file, PerfParser::ValueContext& value, Tree& tree);

}  // namespace headway::syntax
