// Tells an overload that the graph could not prove from a backlog that is only large, or slow to build.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/sim/run/ensemble.hpp"

namespace headway::sim {

class BacklogWatch {
 public:
  /// Before `settling_time` a backlog is expected to grow.
  BacklogWatch(const graph::Graph& graph, const results::Outlook& outlook, Ensemble& replications, double settling_time)
      : graph_(graph), outlook_(outlook), replications_(replications), settling_time_(settling_time) {}

  /// After each round.
  void note();
  /// The mean over the replications, when it was last noted.
  double level() const { return levels_.empty() ? 0 : levels_.back().requests; }
  /// In each of the last rounds.
  bool grows(size_t rounds) const;

  /// These throw Backlog if the evidence is enough. The first is for a model whose offered load suggests an overload.
  void check_suspects(const results::Metrics& metrics);
  void check_growth(size_t rounds);
  /// Of batches the outlook knows only the least load, so it cannot name a suspect.
  void check_batches();
  /// Says where, if some replication has stopped because it could hold no more.
  std::optional<std::string> check_overflow();

 private:
  bool could_be_innocent(double now) const;

  struct Level {
    double requests;
    double events;
  };
  const graph::Graph& graph_;
  const results::Outlook& outlook_;
  Ensemble& replications_;
  double settling_time_;
  std::vector<Level> levels_;
};

}  // namespace headway::sim
