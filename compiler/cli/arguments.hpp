#pragma once

#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "compiler/inspect/inspect.hpp"
#include "compiler/study/run.hpp"

namespace headway::cli {

enum class Command : uint8_t { Run, Check, Emit, Repl, Inspect };
/// These two, like study::Engines, are in the order in which their flags list them.
enum class Format : uint8_t { Text, Json, Csv, Markdown, Html };
enum class Stage : uint8_t { Graph, Dot, Machine, Llvm, Passes };

/// Flags that take a number hold its text, since it is written in the language: `1e8`, `90 s`, `0.5%`.
struct Arguments {
  Command command = Command::Run;
  std::string model;
  std::vector<std::string> settings;
  std::optional<std::string> scenario;
  study::Engines engines = study::Engines::Both;
  bool explains = false;
  std::optional<Format> format;
  std::optional<std::string> output;
  Stage stage = Stage::Graph;
  std::set<machine::PassId> without;
  /// Of the passes, how many run before the machine is shown.
  size_t pass_count = machine::passes.size();
  std::optional<std::string> seed;
  std::optional<std::string> threads;
  std::optional<std::string> precision;
  std::optional<std::string> requests;
  std::optional<std::string> duration;
  std::optional<std::string> warm_up;
  std::optional<std::string> replications;
  inspect::Request data;
  bool wants_model = false;
};

/// Help or the version, which is all that was asked for.
struct Information {
  std::string text;
};

struct UsageError {
  std::string message;
  std::string hint;
};

/// `words` are those after the program's name.
std::variant<Arguments, Information, UsageError> parse_arguments(std::span<const std::string> words);

}  // namespace headway::cli
