// The steps that keep servers, tokens, active members and rates at their levels (runtime/kernel/levels.hpp).
//
//   device q : queue { servers = cycle([1, 3], [8 h, 16 h]) }
//
// gets the process `servers.q`, whose step is begin_phase([8 h, 16 h]) and set_servers(q, value_in_phase([1, 3])).
#pragma once

#include "compiler/machine/device_parts.hpp"

namespace headway::machine {

class LevelSteps {
 public:
  explicit LevelSteps(Builder& builder) : builder_(builder) {}

  /// Each adds the processes for the levels that it has. All must be added before any step is written.
  void add(const DeviceParts& parts);
  void add(graph::WorkloadId id);

  /// Ends a step that has written these members of states: the levels that read them follow, and then comes `next`.
  void follow(StepWriter& step, const std::vector<std::pair<graph::DeviceId, ValueId>>& written, StepId next);

  /// Of a group that has `active`. `within` is the member of its component, if that has several.
  ValueId active_in(StepWriter& step, graph::DeviceId group, std::optional<graph::ExprId> within) const;

 private:
  /// Puts the value into effect, for the process at this place in its run.
  using Apply = std::function<void(StepWriter& step, ValueId process, ValueId place, ValueId value)>;

  struct Follower {
    const graph::Level* level;
    RunId processes;
    Apply apply;
    /// The states that it reads, and whether each process reads only the member of its own place.
    std::map<graph::DeviceId, bool> reads_own{};
  };

  RunId add_follower(const std::string& name, const graph::Level& level, uint32_t count, Apply apply);
  /// One for all members, unless they read states of their own.
  uint32_t processes_for(const graph::Device& device, const graph::Level& level) const;
  void update_at(StepWriter& step, const Follower& follower, ValueId place) const;
  StepId update_each(graph::WorkloadId workload, const Follower& follower, StepId next);
  static void update(StepWriter& step, const Follower& follower, ValueId process, ValueId place);

  Builder& builder_;
  std::vector<Follower> followers_;
};

}  // namespace headway::machine
