// A small model as a continuous-time Markov chain. A state says where every request is, and in which phase of its time.
//
// Two users who think for an exponential 1 s and then need an exponential 1 s of one server make three states.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers::markov {

struct Job {
  enum class Doing : uint8_t { Thinking, Pausing, Queueing, Blocked, AwaitingTokens, AwaitingBranches, Moving };
  static constexpr uint8_t unstarted = 255;

  Doing doing = Doing::Moving;
  /// The queue or pool whose line it is in; while it is blocked, the one that it waits for.
  uint16_t line = 0;
  /// Among all the phases of its time.
  uint8_t phase = unstarted;
  /// Or for one that thinks, its workload.
  uint32_t state = 0;
  uint32_t flow = 0;
  /// The flow whose server it keeps while it is blocked, plus 1; and that queue.
  uint32_t kept_flow = 0;
  uint16_t kept_line = 0;
  /// Which copy of a fork's arm it is.
  uint16_t copy = 0;
  /// Numbers from 1: of the fork that it is a branch of, and of the one that it waits for.
  uint8_t parent = 0;
  uint8_t fork = 0;

  friend auto operator<=>(const Job&, const Job&) = default;
};

/// The jobs of one line are in the order of service.
using World = std::vector<Job>;

/// What is counted, for a flow or a workload.
enum class Count : uint8_t { Offered, Dropped, Abandoned, Present, Waiting, Succeeded, Failed, InSystem };
using Counts = std::map<std::pair<Count, uint32_t>, double>;

struct Moves {
  /// With their rates.
  std::vector<std::pair<World, double>> next;
  /// Events per second, and numbers present.
  Counts counts;
};

class Rules {
 public:
  /// Throws Unsupported unless every step and time is one that a chain can follow.
  explicit Rules(Network& network);

  World first() const;
  Moves moves_from(const World& world) const;

 private:
  /// The phases of all the series of a PhaseType, in a row.
  struct Timing {
    std::vector<std::pair<uint8_t, double>> starts;
    std::vector<Phase> phases;
  };
  struct Line {
    CenterId center;
    graph::Queue queue;
  };

  Timing timing_of(const Conditioned& time) const;
  void require_plain_step(StateId id) const;
  const Timing& timing_of(const Job& job) const;
  /// How fast it goes through its phases.
  double speed_of(const World& world, size_t index) const;
  uint32_t kept_at(const World& world, uint16_t line) const;
  uint32_t present_at(const World& world, uint16_t line) const;
  double tokens_held(const World& world, CenterId pool) const;
  void count_present(const World& world, Counts& counts) const;

  // Each of these carries on until nothing more happens at that instant, and adds what comes of it.
  void end_time(World world, size_t index, double rate, Moves& moves) const;
  void settle(World world, double rate, Moves& moves, int depth) const;
  void move(World world, size_t index, double rate, Moves& moves, int depth) const;
  void go_on(const World& world, size_t index, double rate, Moves& moves, int depth) const;
  void arrive(World world, size_t index, uint16_t line, double rate, Moves& moves, int depth) const;
  void finish(World world, size_t index, Count how, double rate, Moves& moves, int depth) const;
  bool admit_one(World& world) const;
  std::vector<std::pair<uint16_t, double>> members_for(const World& world, const Job& job) const;
  void join_line(World& world, size_t index) const;
  World canonical(World world) const;

  Network& network_;
  IdVector<FlowId, Timing> services_;
  IdVector<graph::WorkloadId, Timing> pauses_;
  std::vector<Line> lines_;
  IdVector<CenterId, uint16_t> first_lines_;
};

}  // namespace headway::solvers::markov
