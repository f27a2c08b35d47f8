#pragma once

#include "compiler/codegen/program.hpp"

namespace llvm {
class Function;
class Module;
}  // namespace llvm

namespace headway::codegen {

/// Adds the event loop or the functions of the recurrences to a module that holds the kernel's routines, and gives
/// them.
std::vector<llvm::Function*> emit(const Plan& plan, llvm::Module& module);

}  // namespace headway::codegen
