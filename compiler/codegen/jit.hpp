#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <string>

#include "compiler/codegen/program.hpp"

namespace headway::codegen {

/// runtime/kernel/routines.cpp, as the build compiled it.
std::span<const unsigned char> kernel_bitcode();

/// Compiles plans for the processor that it runs on. LLVM starts up at the first one, so an analytic run never pays for
/// it.
class Jit {
 public:
  Jit();
  ~Jit();
  Jit(const Jit&) = delete;
  Jit& operator=(const Jit&) = delete;

  /// The code lives as long as this does. A program that it has seen before is not compiled again. Several threads may
  /// call it.
  sim::Simulator compile(const graph::Graph& graph, const Plan& plan);
  /// The IR that would be compiled, with the kernel inlined.
  std::string print(const Plan& plan);
  size_t compilations() const;

 private:
  class Engine;
  Engine& engine();

  std::unique_ptr<Engine> engine_;
  std::mutex mutex_;
};

}  // namespace headway::codegen
