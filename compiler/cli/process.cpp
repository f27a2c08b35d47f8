#include "compiler/cli/process.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <new>

namespace headway::cli {
namespace {

const sim::Monitor* watched = nullptr;
std::atomic<bool>* interrupt_flag = nullptr;

/// What is under way stops and reports. If there is nothing to save, or at a second Ctrl-C, the program ends.
extern "C" void on_interrupt(int /*signal*/) {
  const bool again = interrupt_flag->exchange(true);
  const bool has_nothing = watched->events == 0 && !watched->has_results;
  if (!watched->outlasts_interrupts && (has_nothing || again)) _exit(static_cast<int>(ExitStatus::Interrupted));
}

/// The kernel allocates from generated code, which an exception cannot pass through.
void on_memory_exhausted() {
  constexpr std::string_view message = "headway: error: out of memory\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, message.data(), message.size());
  _exit(static_cast<int>(ExitStatus::NoAnswer));
}

std::string environment(const char* variable) {
  const char* const found = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): no other thread exists yet.
  return found != nullptr ? found : "";
}

}  // namespace

void prepare_process(const sim::Monitor& monitor, std::atomic<bool>& interrupted) {
  watched = &monitor;
  interrupt_flag = &interrupted;
  static_cast<void>(std::signal(SIGINT, on_interrupt));
  for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_IGN));
  std::set_new_handler(on_memory_exhausted);
}

Console standard_console() {
  const bool terminal = isatty(STDERR_FILENO) != 0 && environment("TERM") != "dumb";
  const std::string home = environment("HOME");
  return {std::cout,
          std::cerr,
          terminal,
          terminal && environment("NO_COLOR").empty() ? Colour::On : Colour::Off,
          &std::cin,
          isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0,
          home.empty() ? "" : home + "/.headway_history"};
}

}  // namespace headway::cli
