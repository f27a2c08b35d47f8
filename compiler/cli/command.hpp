#pragma once

#include <ostream>
#include <span>
#include <string>

#include "compiler/syntax/diagnostics.hpp"
#include "runtime/sim/options.hpp"

namespace headway::cli {

enum class ExitStatus : uint8_t {
  Done = 0,
  Unmet = 1,
  BadInput = 2,
  NoAnswer = 3,
  Bug = 70,
  Interrupted = 130,
  ClosedPipe = 141
};

struct Console {
  /// Results.
  std::ostream& out;
  /// Diagnostics and progress.
  std::ostream& err;
  bool err_is_terminal = false;
  Colour colour = Colour::Off;
  /// For the REPL, which edits lines itself if both its input and its output are a terminal.
  std::istream* in = nullptr;
  bool is_interactive = false;
  std::string history_file{};
  /// Under MPI: the processes, of which the first writes the results, and the cores that this one has.
  Ranks* ranks = nullptr;
  std::optional<unsigned> cores{};

  bool writes_results() const { return ranks == nullptr || ranks->rank() == 0; }
};

/// The `headway` command. `words` are those after the program's name.
ExitStatus run_command(std::span<const std::string> words, const Console& console, sim::Monitor& monitor);

}  // namespace headway::cli
