#include "compiler/syntax/token_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <initializer_list>
#include <span>

#include "PerfParser.h"
#include "runtime/base/limits.hpp"

namespace headway::syntax {
namespace {

using P = PerfParser;
constexpr size_t no_token = 0;

bool is_one_of(size_t type, std::initializer_list<size_t> types) { return std::ranges::count(types, type) > 0; }

bool starts_declaration(size_t type) {
  return is_one_of(type, {P::IMPORT, P::PARAM, P::LET, P::DEVICE, P::TYPE, P::WORKLOAD, P::TOPOLOGY});
}

bool starts_operand(size_t type) {
  return starts_declaration(type) ||
         is_one_of(type, {P::NAME, P::NUMBER, P::STRING, P::LPAREN, P::LBRACKET, P::MINUS, P::PLUS, P::NOT, P::IF});
}

bool ends_operand(size_t type) {
  return starts_declaration(type) || is_one_of(type, {P::NAME, P::NUMBER, P::UNIT, P::STRING, P::RPAREN, P::RBRACKET});
}

bool wants_more(size_t type) {
  return is_one_of(type,
                   {P::PLUS,  P::MINUS, P::STAR, P::SLASH, P::CARET, P::LT,   P::LE,     P::GT,     P::GE,    P::EQ,
                    P::NE,    P::AND,   P::OR,   P::NOT,   P::IF,    P::THEN, P::ELSE,   P::ASSIGN, P::ARROW, P::COLON,
                    P::RANGE, P::IN,    P::STEP, P::UNDER, P::WHERE, P::ALSO, P::EXPECT, P::TO});
}

int nesting_change(size_t type) {
  if (is_one_of(type, {P::LPAREN, P::LBRACKET, P::LBRACE})) return 1;
  return is_one_of(type, {P::RPAREN, P::RBRACKET, P::RBRACE}) ? -1 : 0;
}

struct Keyword {
  std::string_view text;
  size_t type;
};
constexpr auto questions = std::to_array<Keyword>({{"scenario", P::SCENARIO},
                                                   {"sweep", P::SWEEP},
                                                   {"find", P::FIND},
                                                   {"expect", P::EXPECT},
                                                   {"fit", P::FIT},
                                                   {"metric", P::METRIC}});
constexpr auto clauses =
    std::to_array<Keyword>({{"in", P::IN}, {"step", P::STEP}, {"under", P::UNDER}, {"where", P::WHERE}, {"to", P::TO}});

class Layout {
 public:
  Layout(std::vector<Token> tokens, FileId file, const Sources& sources, Diagnostics& diagnostics)
      : in_(std::move(tokens)), file_(file), sources_(sources), diagnostics_(diagnostics) {
    // A run of line breaks means no more than one.
    const auto repeats =
        std::ranges::unique(in_, [](Token a, Token b) { return a.type == P::NEWLINE && b.type == P::NEWLINE; });
    in_.erase(repeats.begin(), repeats.end());
  }

  std::optional<std::vector<Token>> run(Content content) {
    if (content == Content::Model) mark_questions();
    mark_units();
    if (!match_brackets()) return std::nullopt;
    for (size_t at = 0; at < in_.size(); ++at) place(at);
    while (!braces_.empty()) close_forgotten_brace();
    end_statement(after_last());
    return out_;
  }

 private:
  size_t type(size_t at) const { return at < in_.size() ? in_[at].type : no_token; }
  size_t last_type() const { return out_.empty() ? no_token : out_.back().type; }
  bool touches_next(size_t at) const { return in_[at].span.end == in_[at + 1].span.begin; }

  Span after_last() const {
    const uint32_t end = out_.empty() ? 0 : out_.back().span.end;
    return {file_, end, end};
  }

  /// Only times follow the slash of a literal, so `64/batch` stays a division whatever units are added later.
  bool is_per_time(size_t slash) const {
    constexpr std::array<std::string_view, 9> times{"ns", "us", "\u00B5s", "\u03BCs", "ms", "s", "min", "h", "day"};
    return type(slash) == P::SLASH && type(slash + 1) == P::NAME && type(slash + 2) != P::LPAREN &&
           touches_next(slash - 1) && touches_next(slash) &&
           std::ranges::count(times, sources_.text(in_[slash + 1].span)) > 0;
  }

  size_t keyword_at(size_t at, std::span<const Keyword> keywords) const {
    const auto found =
        std::ranges::find(keywords, type(at) == P::NAME ? sources_.text(in_[at].span) : "", &Keyword::text);
    return found == keywords.end() ? no_token : found->type;
  }

  /// A question starts where nothing else can start with a name: at the beginning of a declaration.
  void mark_questions() {
    int depth = 0;
    for (size_t at = 0; at < in_.size(); ++at) {
      depth = std::max(0, depth + nesting_change(type(at)));
      const bool on_new_line = at > 0 && type(at - 1) == P::NEWLINE;
      const bool starts = at == 0 || is_one_of(type(at - 1), {P::SEMICOLON, P::COMMA}) ||
                          (on_new_line && (at == 1 || !wants_more(type(at - 2))));
      const size_t keyword = depth == 0 && starts ? keyword_at(at, questions) : no_token;
      if (keyword == no_token) continue;
      in_[at].type = keyword;
      if (is_one_of(keyword, {P::SWEEP, P::FIND, P::FIT})) mark_clauses(at + (keyword == P::FIND ? 3 : 2));
    }
  }

  /// Their words follow a value, where no name could.
  void mark_clauses(size_t first) {
    int depth = 0;
    for (size_t at = first; at < in_.size() && depth >= 0; ++at) {
      depth += nesting_change(type(at));
      if (depth > 0) continue;
      const size_t next = type(at + 1) == P::NEWLINE ? at + 2 : at + 1;
      if (type(at) == P::COMMA && keyword_at(next + 1, clauses) == P::IN) in_[at].type = P::ALSO;
      const bool line_ends =
          type(at) == P::NEWLINE && !wants_more(type(at - 1)) && keyword_at(at + 1, clauses) == no_token;
      if (line_ends || is_one_of(type(at), {P::COMMA, P::SEMICOLON})) return;
      const size_t before = type(at - (type(at - 1) == P::NEWLINE ? 2 : 1));
      const size_t keyword = ends_operand(before) || before == P::PERCENT ? keyword_at(at, clauses) : no_token;
      if (keyword != no_token) in_[at].type = keyword;
      if (keyword == P::WHERE) return;
    }
  }

  void mark_units() {
    for (size_t at = 0; at < in_.size(); ++at) {
      if (type(at) != P::NUMBER) continue;
      // In `servers = 2 service = 1 ms` the fault is a missing comma, not an unknown unit.
      if (type(at + 1) == P::PERCENT || (type(at + 1) == P::NAME && type(at + 2) != P::ASSIGN))
        in_[++at].type = P::UNIT;
      if (!is_per_time(at + 1)) continue;
      in_[++at].type = P::PER;
      in_[++at].type = P::UNIT;
    }
  }

  /// Finds the tokens inside round and square brackets. One that is never closed encloses nothing, so that it cannot
  /// swallow the lines after it.
  bool match_brackets() {
    std::vector<int> change(in_.size() + 1);
    std::vector<size_t> open;
    int braces = 0;
    for (size_t at = 0; at < in_.size(); ++at) {
      if (is_one_of(type(at), {P::LPAREN, P::LBRACKET})) open.push_back(at);
      if (is_one_of(type(at), {P::RPAREN, P::RBRACKET}) && !open.empty()) {
        ++change[open.back()];
        --change[at];
        open.pop_back();
      }
      if (is_one_of(type(at), {P::LBRACE, P::RBRACE})) {
        braces = std::max(0, braces + (type(at) == P::LBRACE ? 1 : -1));
        open.clear();
      }
      if (open.size() + static_cast<size_t>(braces) > limits::nesting) {
        diagnostics_.report(Problem::OverLimit, in_[at].span,
                            fmt::format("brackets nest more than {} deep", limits::nesting));
        return false;
      }
    }
    braces_missing_ = braces > 0;
    int depth = 0;
    for (const int step : change) enclosed_.push_back((depth += step) > 0);
    return true;
  }

  /// The words of expressions are names where they cannot be meant as keywords.
  bool is_plain_name(size_t at) const {
    const size_t next = type(at + 1);
    const bool declared = starts_declaration(last_type()) && (out_.size() == 1 || out_[out_.size() - 2].type == P::END);
    if (declared || next == P::ASSIGN || next == P::COLON) return true;
    if (is_one_of(type(at), {P::IF, P::NOT})) return !starts_operand(next) && (next != P::NEWLINE || !enclosed_[at]);
    return !ends_operand(last_type()) && last_type() != P::RBRACE;
  }

  bool line_goes_on(size_t at) const {
    const size_t next = type(at + 1);
    if (is_one_of(next, {P::ARROW, P::LBRACE, P::IN, P::STEP, P::UNDER, P::WHERE, P::TO})) return true;
    if (is_one_of(next, {P::THEN, P::ELSE})) return !is_one_of(type(at + 2), {P::COLON, P::ASSIGN, P::ARROW});
    // A line that was left unfinished must not take the next declaration with it.
    const bool starts_anew =
        ((starts_declaration(next) || next == P::NAME) && type(at + 2) == P::NAME) || type(at + 2) == P::ASSIGN;
    return wants_more(last_type()) && !starts_anew;
  }

  void end_statement(Span span) { out_.push_back({P::END, span}); }

  void close_forgotten_brace() {
    diagnostics_.report(Problem::UnclosedBracket, braces_.back(), "this '{' is never closed");
    braces_.pop_back();
    end_statement(after_last());
    out_.push_back({P::RBRACE, after_last()});
    end_statement(after_last());
  }

  /// Nothing else starts with two names.
  bool starts_state(size_t at) const {
    return type(at) == P::NAME && is_one_of(last_type(), {no_token, P::END, P::LBRACE}) &&
           (type(at + 1) == P::NAME || starts_declaration(type(at + 1))) && sources_.text(in_[at].span) == "state";
  }

  /// Where some brace is never closed, whether this starts a declaration that belongs outside all of them.
  bool leaves_block(size_t at) const {
    if (!starts_declaration(type(at)) || type(at) == P::PARAM || last_type() != P::END ||
        !is_one_of(type(at + 1), {P::NAME, P::STRING, P::LBRACE}))
      return false;
    if (!is_one_of(type(at), {P::LET, P::DEVICE, P::TOPOLOGY})) return true;
    // These also stand in components, further in than the line that opens one.
    const size_t indentation = sources_.text(sources_.line_of(braces_.front())).find_first_not_of(" \t");
    return in_[at].span.begin - sources_.line_of(in_[at].span).begin <= indentation;
  }

  void place(size_t at) {
    Token token = in_[at];
    if (is_one_of(token.type, {P::IF, P::THEN, P::ELSE, P::AND, P::OR, P::NOT}) && is_plain_name(at))
      token.type = P::NAME;
    if (last_type() == P::RPAREN && token.type == P::NAME && sources_.text(token.span) == "as") token.type = P::AS;
    if (starts_state(at)) token.type = P::STATE;
    if (token.type == P::NEWLINE) {
      if (!enclosed_[at] && !line_goes_on(at)) end_statement(after_last());
      return;
    }
    if (token.type == P::SEMICOLON || (token.type == P::COMMA && !enclosed_[at] && open_on_line_ == 0))
      token.type = P::END;
    if (token.type == P::LPAREN || token.type == P::LBRACKET) open_on_line_ += enclosed_[at] ? 0 : 1;
    if (type(at + 1) == P::NEWLINE || token.type == P::RBRACE) open_on_line_ = 0;
    while (braces_missing_ && !braces_.empty() && leaves_block(at)) close_forgotten_brace();
    if (token.type == P::LBRACE) braces_.push_back(token.span);
    if (token.type == P::RBRACE) {
      if (braces_.empty()) {
        diagnostics_.report(Problem::UnclosedBracket, token.span, "this '}' closes nothing");
        return;
      }
      braces_.pop_back();
      end_statement(after_last());
    }
    out_.push_back(token);
  }

  std::vector<Token> in_;
  FileId file_;
  const Sources& sources_;
  Diagnostics& diagnostics_;
  std::vector<Token> out_;
  std::vector<bool> enclosed_;
  std::vector<Span> braces_;
  bool braces_missing_ = false;
  /// Brackets on this line that are never closed. The commas after one still belong to it.
  int open_on_line_ = 0;
};

}  // namespace

std::optional<std::vector<Token>> lay_out(std::vector<Token> tokens, Content content, FileId file,
                                          const Sources& sources, Diagnostics& diagnostics) {
  return Layout(std::move(tokens), file, sources, diagnostics).run(content);
}

}  // namespace headway::syntax
