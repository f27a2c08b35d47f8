#pragma once

#include "compiler/syntax/parsed_file.hpp"

namespace headway::syntax {

/// Words syntax errors in the language's own terms, and resumes at the next statement of the same block. It never
/// invents or drops a token to carry on within a statement, since such guesses lead to errors that are not there.
class ErrorStrategy : public antlr4::DefaultErrorStrategy {
 public:
  explicit ErrorStrategy(const ParsedFile& file) : file_(file) {}

  void reportError(antlr4::Parser* parser, const antlr4::RecognitionException& error) override;
  void recover(antlr4::Parser* parser, std::exception_ptr error) override;
  antlr4::Token* recoverInline(antlr4::Parser* parser) override;
  void sync(antlr4::Parser* parser) override;

 private:
  void explain(antlr4::Parser& parser, size_t at, const antlr4::misc::IntervalSet& expected);
  bool explain_stray(size_t at);
  std::string expectation(antlr4::Parser& parser, size_t at, const antlr4::misc::IntervalSet& expected) const;
  std::optional<Span> open_bracket(size_t at) const;
  void skip_statement(antlr4::Parser& parser, size_t start) const;

  const ParsedFile& file_;
  /// The error now unwinding has been reported.
  bool reported_ = false;
};

}  // namespace headway::syntax
