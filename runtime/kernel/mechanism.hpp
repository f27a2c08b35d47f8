#pragma once

#include <optional>
#include <string>

#include "runtime/kernel/visit.hpp"

namespace headway::sim {
struct Sample;
}

namespace headway::kernel {

/// The private state of one device in one replication, such as an arm or the contents of a cache. Generated code works
/// on it through routines that the JIT inlines. What allocates or is rare stays on the host, behind these functions.
class Mechanism {
 public:
  Mechanism() = default;
  Mechanism(const Mechanism&) = delete;
  Mechanism& operator=(const Mechanism&) = delete;
  virtual ~Mechanism() = default;

  /// Growth and other upkeep, which a routine asks for through headway_maintain().
  virtual void maintain(double /*now*/) {}

  // For one that runs a station.
  /// A request has been taken out of the station.
  virtual void withdraw(State& /*state*/, Request* /*request*/, Place /*from*/) {}
  /// A server that a request had kept is free.
  virtual void carry_on(State& /*state*/) {}

  // For measuring.
  virtual void restart(double /*now*/) {}
  /// Recurrences have no events, so they say when everything up to a time has happened.
  virtual void settle(double /*now*/) {}
  virtual void read(double /*now*/, sim::Sample& /*sample*/) const {}
  /// Asked each time the warm-up has doubled in length.
  virtual bool has_warmed_up() { return true; }
  /// When the warm-up of a steady run ends: undoes what a common start has left in step.
  virtual void forget_start(double /*now*/) {}
  virtual bool is_rebuilding() const { return false; }
  /// What the reader of a run of fixed length should know. It completes "At 'name', ".
  virtual std::optional<std::string> remark() const { return std::nullopt; }
};

}  // namespace headway::kernel
