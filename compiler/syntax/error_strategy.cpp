#include "compiler/syntax/error_strategy.hpp"

#include <fmt/core.h>

#include <utility>

#include "runtime/base/text.hpp"

namespace headway::syntax {
namespace {

using P = PerfParser;

size_t rule_of(antlr4::Parser& parser) { return parser.getContext()->getRuleIndex(); }

bool is_statement(size_t rule) {
  return rule == P::RuleDeclaration || rule == P::RuleProperty || rule == P::RulePart || rule == P::RuleRoute ||
         rule == P::RuleArm;
}

bool is_statement_list(size_t rule) {
  return rule == P::RuleModel || rule == P::RuleBody || rule == P::RuleTopology || rule == P::RuleBlock;
}

std::string advice_on_character(std::string_view character) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 9> table{{
      {"'“”„‘’`", "write text between plain double quotes"},
      {"−–—", "write a plain '-'"},
      {"→", "write '->'"},
      {"×·", "write '*'"},
      {"&", "write 'and'"},
      {"|", "write 'or'"},
      {"!", "write 'not'"},
      {"≤", "write '<='"},
      {"≥", "write '>='"},
  }};
  for (const auto& [characters, advice] : table) {
    if (characters.find(character) != std::string_view::npos) return std::string(advice);
  }
  return "";
}

}  // namespace

void ErrorStrategy::reportError(antlr4::Parser* parser, const antlr4::RecognitionException& error) {
  if (std::exchange(reported_, true)) return;
  const size_t at = error.getOffendingToken()->getTokenIndex();
  // A failed look ahead knows what could start the construct, but not what could follow further on.
  const bool looked_ahead = at != parser->getCurrentToken()->getTokenIndex();
  explain(*parser, at, looked_ahead ? antlr4::misc::IntervalSet() : error.getExpectedTokens());
}

void ErrorStrategy::recover(antlr4::Parser* parser, std::exception_ptr error) {
  if (parser->getContext()->parent == nullptr) return;
  if (!is_statement(rule_of(*parser))) std::rethrow_exception(error);
  skip_statement(*parser, parser->getContext()->getStart()->getTokenIndex());
  reported_ = false;
}

antlr4::Token* ErrorStrategy::recoverInline(antlr4::Parser* parser) { throw antlr4::InputMismatchException(parser); }

// Called before each choice. Where a statement should start and none can, the list goes on after it.
void ErrorStrategy::sync(antlr4::Parser* parser) {
  if (!is_statement_list(rule_of(*parser))) return;
  const antlr4::atn::ATN& network = parser->getATN();
  const antlr4::misc::IntervalSet& expected = network.nextTokens(network.states[parser->getState()]);
  for (antlr4::Token* next = parser->getCurrentToken();
       next->getType() != antlr4::Token::EOF && !expected.contains(next->getType()); next = parser->getCurrentToken()) {
    explain(*parser, next->getTokenIndex(), expected);
    parser->getContext()->exception = std::make_exception_ptr(antlr4::InputMismatchException(parser));
    skip_statement(*parser, next->getTokenIndex());
  }
}

void ErrorStrategy::skip_statement(antlr4::Parser& parser, size_t start) const {
  size_t at = start;
  for (int depth = 0; at + 1 < file_.tokens.size() && (file_.token(at).type != P::END || depth > 0); ++at) {
    if (file_.token(at).type == P::LBRACE) ++depth;
    if (file_.token(at).type == P::RBRACE) --depth;
  }
  parser.getTokenStream()->seek(at);
}

bool ErrorStrategy::explain_stray(size_t at) {
  const Token& token = file_.token(at);
  std::string_view text = file_.sources.text(token.span);
  if (token.type == P::OPEN_STRING) {
    file_.diagnostics.report(Problem::UnclosedBracket, token.span, "this text has no closing quote");
  } else if (token.type == P::STRAY) {
    const std::string advice = advice_on_character(text);
    const std::string quoted = file_.sources.quote(token.span);
    const auto code = static_cast<uint32_t>(take_code_point(text).value_or(0));
    const std::string number = code > ' ' && code < 0x7F ? "" : fmt::format(" (U+{:04X})", code);
    file_.diagnostics
        .report(Problem::StrayCharacter, token.span, fmt::format("unexpected character {}{}", quoted, number))
        .help(advice);
  }
  return token.type == P::OPEN_STRING || token.type == P::STRAY;
}

std::optional<Span> ErrorStrategy::open_bracket(size_t at) const {
  for (int depth = 0; at > 0 && file_.token(at - 1).type != P::END; --at) {
    const Token& token = file_.token(at - 1);
    if (token.type == P::RPAREN || token.type == P::RBRACKET) ++depth;
    if ((token.type == P::LPAREN || token.type == P::LBRACKET) && depth-- == 0) return token.span;
  }
  return std::nullopt;
}

std::string ErrorStrategy::expectation(antlr4::Parser& parser, size_t at,
                                       const antlr4::misc::IntervalSet& expected) const {
  const auto wants = [&](size_t type) { return expected.contains(type); };
  const size_t rule = rule_of(parser);
  const size_t before = at > 0 ? file_.token(at - 1).type : size_t{P::END};
  if (rule == P::RuleModel) return "a declaration";
  if (rule == P::RuleBody && wants(P::NAME)) return "a property such as 'service = 5 ms'";
  if (rule == P::RuleTopology && wants(P::NAME)) return "a route such as 'clients -> server'";
  if (rule == P::RuleParameters || (rule == P::RuleParameter && wants(P::NAME)))
    return "the name of a parameter, or ')'";
  if (before == P::AS) return "a name for the member's index";
  if (before == P::ARROW || rule == P::RuleStep || (rule == P::RuleBlock && wants(P::NAME)))
    return "a device or another step";
  if (wants(P::NUMBER) || before == P::ASSIGN || (before >= P::PLUS && before <= P::NE)) return "a value";
  if (wants(P::IN)) return "'in'";
  if (wants(P::WHERE)) return "'where' and a condition";
  if (wants(P::TO)) return "'to' and a file of measurements";
  if (wants(P::NAME)) return "a name";
  if (wants(P::STRING)) return "a file name in double quotes";
  if (const auto bracket = open_bracket(at); bracket && !wants(P::THEN) && !wants(P::ELSE)) {
    return file_.sources.text(*bracket) == "(" ? "')'" : "']'";
  }
  std::vector<std::string> signs;
  for (const size_t type : {P::ARROW, P::ASSIGN, P::COLON, P::LBRACE, P::THEN, P::ELSE}) {
    if (wants(type) && !wants(P::END)) signs.push_back(parser.getVocabulary().getLiteralName(type));
  }
  if (!signs.empty()) return join_words(signs, "or");
  if (rule == P::RuleRoute || rule == P::RuleArm) return "'->' or the end of the path";
  return rule == P::RuleProperty || rule == P::RulePart ? "',' or a new line" : "the end of the line";
}

void ErrorStrategy::explain(antlr4::Parser& parser, size_t at, const antlr4::misc::IntervalSet& expected) {
  if (explain_stray(at)) return;
  const Token& token = file_.token(at);
  const std::string wanted = expectation(parser, at, expected);
  const bool at_end = token.span.begin == token.span.end && at > 0;
  const std::string message =
      at_end ? fmt::format("expected {} after {}", wanted, file_.sources.quote(file_.token(at - 1).span))
             : fmt::format("expected {}, but found {}", wanted, file_.sources.quote(token.span));
  Diagnostic& diagnostic = file_.diagnostics.report(Problem::UnexpectedToken, token.span, message);
  const std::string_view text = file_.sources.text(token.span);
  const bool after_number = at > 1 && file_.token(at - 1).type == P::END && file_.token(at - 2).type == P::NUMBER &&
                            file_.token(at - 2).span.end + 1 == token.span.begin;
  if (token.type == P::NUMBER && (after_number || (at > 0 && file_.token(at - 1).type == P::NUMBER))) {
    diagnostic.help("numbers are written like 1.5 and 50_000");
  } else if (rule_of(parser) == P::RuleModel) {
    const std::vector<std::string> keywords{"param",    "let",   "import", "type",   "device", "workload", "topology",
                                            "scenario", "sweep", "find",   "expect", "fit",    "metric",   "state"};
    diagnostic.suggest(text, keywords, "a declaration starts with " + join_words(keywords, "or"));
  } else if (token.type == P::PERCENT) {
    diagnostic.help("'%' follows a number; for a remainder write mod(a, b)");
  } else if (token.type == P::ASSIGN && expected.contains(size_t{P::LBRACE}) && rule_of(parser) == P::RuleBlock) {
    diagnostic.help("to compare, write '=='");
  } else if (const auto bracket = open_bracket(at); bracket && (wanted == "')'" || wanted == "']'")) {
    diagnostic.label(*bracket, "to match this");
  }
}

}  // namespace headway::syntax
