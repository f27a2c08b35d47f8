#include "compiler/syntax/diagnostics.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/text.hpp"

namespace headway {
namespace {

/// A type or a path is gone through for each of its uses, so one wrong expression can turn up with several values.
bool repeats(const Diagnostic& one, const Diagnostic& other) {
  if (one.labels.empty() || other.labels.empty())
    return one.labels.empty() == other.labels.empty() && one.message == other.message;
  const bool is_about_value = one.problem == Problem::DimensionClash || one.problem == Problem::WrongType ||
                              one.problem == Problem::OutOfRange || one.problem == Problem::BadWeights;
  return one.labels.front().span == other.labels.front().span &&
         (one.message == other.message || (is_about_value && one.problem == other.problem));
}

}  // namespace

Diagnostic& Diagnostic::label(Span span, std::string text) {
  labels.push_back({span, std::move(text)});
  return *this;
}

Diagnostic& Diagnostic::help(std::string text) {
  hint = std::move(text);
  return *this;
}

Diagnostic& Diagnostic::suggest(std::string_view word, const std::vector<std::string>& candidates,
                                std::string otherwise) {
  const std::optional<std::string> similar = closest_word(word, candidates);
  return help(similar ? fmt::format("did you mean '{}'?", *similar) : std::move(otherwise));
}

std::vector<Label> used_at(Label use, const std::vector<Label>& outer) {
  constexpr size_t most_shown = 4;
  std::vector<Label> uses{std::move(use)};
  uses.insert(uses.end(), outer.begin(), outer.end());
  if (uses.size() > most_shown) uses.erase(uses.end() - 2);
  return uses;
}

Diagnostic& Diagnostics::report(Problem problem, Span span, std::string message) {
  return add({.problem = problem, .message = std::move(message), .labels = {{span}}});
}

Diagnostic& Diagnostics::report(const DataError& error) {
  return add({.problem = Problem::BadData,
              .message = error.what(),
              .data_place = DataPlace{error.path, {error.line, error.column}}});
}

Diagnostic& Diagnostics::add(Diagnostic diagnostic) {
  constexpr size_t most_of_a_severity = 20;
  for (const Label& use : uses_) {
    const auto is_inside = [&](Span span) {
      return span.file == use.span.file && span.begin >= use.span.begin && span.end <= use.span.end;
    };
    if (!diagnostic.labels.empty() && !is_inside(diagnostic.labels.front().span)) diagnostic.labels.push_back(use);
  }
  errors_ += diagnostic.is_warning() ? 0 : 1;
  const bool repeated =
      std::ranges::any_of(list_, [&](const Diagnostic& earlier) { return repeats(diagnostic, earlier); });
  const auto alike = static_cast<size_t>(std::ranges::count(list_, diagnostic.is_warning(), &Diagnostic::is_warning));
  if (!repeated && alike < most_of_a_severity) return list_.emplace_back(std::move(diagnostic));
  truncated_ = truncated_ || !repeated;
  return discarded_ = std::move(diagnostic);
}

}  // namespace headway
