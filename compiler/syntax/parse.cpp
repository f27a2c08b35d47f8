#include "compiler/syntax/parse.hpp"

#include <fmt/core.h>

#include "PerfLexer.h"
#include "compiler/syntax/error_strategy.hpp"
#include "compiler/syntax/tree_builder.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::syntax {
namespace {

/// Comments go straight to the tree, so the parser never sees them.
std::vector<Token> lex(const Sources& sources, FileId file, Tree& tree) {
  const std::string_view text = sources.text(file);
  // ANTLR counts code points and we count bytes. The leading space keeps it from dropping a byte-order mark.
  antlr4::ANTLRInputStream input(" " + std::string(text));
  std::vector<uint32_t> offsets{0};
  for (uint32_t at = 0; at <= text.size(); ++at) {
    if (at == text.size() || !continues_code_point(text[at])) offsets.push_back(at);
  }
  PerfLexer lexer(&input);
  lexer.removeErrorListeners();
  std::vector<Token> tokens;
  for (auto token = lexer.nextToken(); token->getType() != antlr4::Token::EOF; token = lexer.nextToken()) {
    const Span span{file, offsets[token->getStartIndex()], offsets[token->getStopIndex() + 1]};
    if (token->getType() == PerfLexer::COMMENT) {
      tree.comments.push_back({span, !tokens.empty() && tokens.back().type != PerfLexer::NEWLINE});
    } else {
      tokens.push_back({token->getType(), span});
    }
  }
  return tokens;
}

struct TooDeep : std::exception {
  explicit TooDeep(size_t at) : token(at) {}
  size_t token;
};

/// Chains such as `- - - x` and `else if` recurse without brackets, so the depth is limited here too.
class DepthLimitedParser : public PerfParser {
 public:
  using PerfParser::enterRecursionRule;
  using PerfParser::PerfParser;

  void enterRecursionRule(antlr4::ParserRuleContext* context, size_t state, size_t rule, int precedence) override {
    size_t depth = 0;
    for (const antlr4::tree::ParseTree* outer = context; outer != nullptr; outer = outer->parent) ++depth;
    if (depth > limits::expression_depth) throw TooDeep(getCurrentToken()->getTokenIndex());
    PerfParser::enterRecursionRule(context, state, rule, precedence);
  }
};

template <class Build>
bool parse(Content content, const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics, Build build) {
  std::optional<std::vector<Token>> tokens = lay_out(lex(sources, file, tree), content, file, sources, diagnostics);
  if (!tokens) return false;
  const ParsedFile parsed{file, std::move(*tokens), sources, diagnostics};
  std::vector<std::unique_ptr<antlr4::Token>> symbols;
  symbols.reserve(parsed.tokens.size() + 1);
  for (const Token& token : parsed.tokens) symbols.push_back(std::make_unique<antlr4::CommonToken>(token.type));
  symbols.push_back(std::make_unique<antlr4::CommonToken>(antlr4::Token::EOF));
  antlr4::ListTokenSource source(std::move(symbols));
  antlr4::CommonTokenStream stream(&source);
  stream.fill();
  DepthLimitedParser parser(&stream);
  parser.removeErrorListeners();
  parser.setErrorHandler(std::make_shared<ErrorStrategy>(parsed));
  parser.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(antlr4::atn::PredictionMode::SLL);
  try {
    build(parsed, parser);
  } catch (const TooDeep& error) {
    diagnostics.report(Problem::OverLimit, parsed.token(error.token).span,
                       fmt::format("this is nested more than {} deep", limits::expression_depth));
    return false;
  }
  return true;
}

}  // namespace

void parse_model(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics) {
  const auto build = [&](const ParsedFile& parsed, PerfParser& parser) { build_model(parsed, *parser.model(), tree); };
  if (!parse(Content::Model, sources, file, tree, diagnostics, build)) tree.incomplete = true;
}

void parse_setting(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics) {
  parse(Content::Value, sources, file, tree, diagnostics,
        [&](const ParsedFile& parsed, PerfParser& parser) { build_setting(parsed, *parser.setting(), tree); });
}

std::optional<ExprId> parse_value(const Sources& sources, FileId file, Tree& tree, Diagnostics& diagnostics) {
  std::optional<ExprId> value;
  parse(Content::Value, sources, file, tree, diagnostics,
        [&](const ParsedFile& parsed, PerfParser& parser) { value = build_value(parsed, *parser.value(), tree); });
  return value;
}

}  // namespace headway::syntax
