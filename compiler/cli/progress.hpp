#pragma once

#include <ostream>
#include <thread>

#include "runtime/sim/options.hpp"

namespace headway::cli {

/// While it lives, keeps one line of a terminal up to date with a simulation. A short run shows nothing.
class ProgressLine {
 public:
  ProgressLine(std::ostream& terminal, const sim::Monitor& monitor);

 private:
  std::jthread thread_;
};

}  // namespace headway::cli
