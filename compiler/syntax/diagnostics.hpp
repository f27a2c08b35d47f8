// Diagnostics are data until render() turns them into text.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/syntax/sources.hpp"
#include "runtime/base/errors.hpp"

namespace headway {

/// Every kind of diagnostic. A test fails unless tests/models/errors has an example of each.
enum class Problem : uint8_t {
  UnreadableFile,
  BadData,
  StrayCharacter,
  UnexpectedToken,
  UnclosedBracket,
  BadNumber,
  OverLimit,
  UnknownName,
  DuplicateName,
  AmbiguousName,
  CircularDefinition,
  UnknownUnit,
  UnitHidesName,
  DimensionClash,
  WrongType,
  BadArguments,
  UnknownProperty,
  MissingProperty,
  ConflictingProperties,
  MisplacedValue,
  MalformedStep,
  MissingRoute,
  UnusedDevice,
  NotFixed,
  OutOfRange,
  BadWeights,
  MissingAttribute,
  RecursivePath,
  NoWayOut,
  NoTimePasses,
  RunFault,
  Count,
};

struct Label {
  Span span;
  std::string text{};
};

struct DataPlace {
  std::string path;
  Position position;
};

struct Diagnostic {
  Problem problem;
  std::string message;
  /// The first has the caret. Those on other lines are shown as notes.
  std::vector<Label> labels{};
  std::optional<DataPlace> data_place{};
  std::string hint{};

  bool is_warning() const { return problem == Problem::UnitHidesName || problem == Problem::UnusedDevice; }
  Diagnostic& label(Span span, std::string text);
  Diagnostic& help(std::string text);
  /// Adds "did you mean" if one of the candidates is close, and `otherwise` if none is.
  Diagnostic& suggest(std::string_view word, const std::vector<std::string>& candidates, std::string otherwise = "");
};

class Diagnostics {
 public:
  /// While it lives, each diagnostic also shows the uses that led to the definition which is being worked on.
  class Within {
   public:
    Within(Diagnostics& diagnostics, std::vector<Label> uses)
        : diagnostics_(diagnostics), before_(std::exchange(diagnostics.uses_, std::move(uses))) {}
    Within(const Within&) = delete;
    Within& operator=(const Within&) = delete;
    ~Within() { diagnostics_.uses_ = std::move(before_); }

   private:
    Diagnostics& diagnostics_;
    std::vector<Label> before_;
  };

  /// The result is valid until the next report. A repeat of an earlier diagnostic is not kept.
  Diagnostic& report(Problem problem, Span span, std::string message);
  Diagnostic& report(const DataError& error);
  Diagnostic& add(Diagnostic diagnostic);

  size_t error_count() const { return errors_; }
  bool has_errors() const { return errors_ > 0; }
  const std::vector<Diagnostic>& all() const { return list_; }
  /// Whether some were left out because there were too many.
  bool truncated() const { return truncated_; }

 private:
  std::vector<Diagnostic> list_;
  std::vector<Label> uses_;
  Diagnostic discarded_{};
  size_t errors_ = 0;
  bool truncated_ = false;
};

/// One more use, and as many of those that led to it as are worth showing.
std::vector<Label> used_at(Label use, const std::vector<Label>& outer);

enum class Colour : uint8_t { Off, On };

/// In source order, each as `file:line:column: error: message` with its source line.
std::string render(const Diagnostics& diagnostics, const Sources& sources, Colour colour);

}  // namespace headway
