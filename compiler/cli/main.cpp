#include "compiler/cli/process.hpp"

int main(int argc, char** argv) {
  static headway::sim::Monitor monitor;
  headway::cli::prepare_process(monitor, monitor.interrupted);
  const std::vector<std::string> words(argv + 1, argv + argc);
  return static_cast<int>(run_command(words, headway::cli::standard_console(), monitor));
}
