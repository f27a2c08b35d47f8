#pragma once

#include "compiler/machine/machine.hpp"

namespace headway::machine {

/// Its parts, and then each step with its effects in order. The arguments that every routine takes are left out.
std::string as_text(const Machine& machine);

}  // namespace headway::machine
