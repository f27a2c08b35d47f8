#pragma once

#include <vector>

#include "PerfParser.h"
#include "compiler/syntax/token_layout.hpp"

namespace headway::syntax {

/// What the parts of the parser share. ANTLR's tokens carry only a type; their index leads back to `tokens`.
struct ParsedFile {
  FileId file;
  std::vector<Token> tokens;
  const Sources& sources;
  Diagnostics& diagnostics;

  /// The end of the file counts as the last token.
  const Token& token(size_t index) const { return tokens[std::min(index, tokens.size() - 1)]; }
  Span span(const antlr4::Token* symbol) const { return token(symbol->getTokenIndex()).span; }
};

}  // namespace headway::syntax
