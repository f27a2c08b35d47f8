#pragma once

#include <cstddef>
#include <vector>

#include "compiler/syntax/diagnostics.hpp"

namespace headway::syntax {

struct Token {
  /// One of the grammar's token types.
  size_t type;
  Span span;
};

/// A value or a setting has no questions, so their words are names there.
enum class Content : uint8_t { Model, Value };

/// Turns the lexer's tokens into the parser's: every statement ends in END, literals have their units marked, and
/// braces balance. Gives nothing if brackets nest too deeply to parse.
std::optional<std::vector<Token>> lay_out(std::vector<Token> tokens, Content content, FileId file,
                                          const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::syntax
