#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <new>
#include <string_view>
#include <vector>

#include "compiler/cli/command.hpp"

namespace {

using headway::cli::ExitStatus;

headway::sim::Monitor monitor;

/// A simulation under way stops and reports. Otherwise there is nothing to save, and a second Ctrl-C always ends it.
extern "C" void on_interrupt(int /*signal*/) {
  const bool again = monitor.interrupted.exchange(true);
  if (!monitor.outlasts_interrupts && (monitor.events == 0 || again)) _exit(static_cast<int>(ExitStatus::Interrupted));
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

int main(int argc, char** argv) {
  static_cast<void>(std::signal(SIGINT, on_interrupt));
  std::set_new_handler(on_memory_exhausted);
  const bool terminal = isatty(STDERR_FILENO) != 0 && environment("TERM") != "dumb";
  const headway::Colour colour =
      terminal && environment("NO_COLOR").empty() ? headway::Colour::On : headway::Colour::Off;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const std::string home = environment("HOME");
  const headway::cli::Console console{std::cout,
                                      std::cerr,
                                      terminal,
                                      colour,
                                      &std::cin,
                                      isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0,
                                      home.empty() ? "" : home + "/.headway_history"};
  return static_cast<int>(headway::cli::run_command(words, console, monitor));
}
