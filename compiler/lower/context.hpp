#pragma once

#include <exception>
#include <map>
#include <set>

#include "compiler/check/model.hpp"
#include "compiler/lower/empirical_tables.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/builder.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::lower {

/// Abandons the declaration or step being lowered, after its error has been reported.
struct Abandon : std::exception {};

/// What the parts of lowering share.
struct Context {
  Context(const check::Model& checked, const Sources& files, EmpiricalTables& shared, Diagnostics& problems)
      : model(checked), sources(files), tables(shared), diagnostics(problems), build(graph.exprs) {}

  const check::Term& term(check::TermId id) const { return model.terms[id]; }

  [[noreturn]] void fail(Problem problem, Span span, std::string message, std::string hint = "") {
    diagnostics.report(problem, span, std::move(message)).help(std::move(hint));
    throw Abandon();
  }

  /// Runs an action that reads a data file, and reports what is wrong with that.
  template <class Action>
  auto reading(Span place, Action action) {
    try {
      return action();
    } catch (const DataError& error) {
      diagnostics.report(error).label(place, "the file is read here");
      throw Abandon();
    } catch (const FileError& error) {
      fail(Problem::UnreadableFile, place, error.what());
    }
  }

  const check::Model& model;
  const Sources& sources;
  EmpiricalTables& tables;
  Diagnostics& diagnostics;
  graph::Graph graph;
  graph::ExprBuilder build;
  std::set<std::string> data_files;
  /// So that a file is read, or a working set found, once however many visits use it.
  std::map<check::TermId, graph::Distribution> empirical;
  /// Of the named paths that are measured, by their subjects.
  std::map<check::PathId, graph::DeviceId> path_regions;
  /// The variables that keep Periodic::looks_back, for the `every` route that is being lowered.
  std::vector<graph::ExprId> recents;
  /// The path that each node has come from.
  IdVector<graph::NodeId, std::optional<check::PathId>> paths_of_nodes;
  /// Those with an error that has been reported. Visits to them are passed over.
  std::set<check::DeviceId> broken_devices;
  /// Caches that headway() or working_set() is being worked out for.
  std::set<check::DeviceId> caches_under_way;
  /// By the terms that define them.
  std::map<check::TermId, graph::MetricKey> own_metrics;
};

/// Runs the action and says whether it got to its end, so that lowering can go on to find more errors.
template <class Action>
bool attempt(Action action) {
  try {
    action();
    return true;
  } catch (const Abandon&) {
    return false;
  }
}

/// What a request carries at some point of its route.
struct Request {
  std::optional<graph::WorkloadId> workload{};
  /// For each field that it has, a Variable or a Constant.
  std::map<check::FieldId, graph::ExprId> fields{};
  /// Of the blocks that it is in; likewise.
  std::map<check::TermId, graph::ExprId> locals{};
  /// The cycle of the named path that it is in, and the measured paths of that cycle that it has entered.
  std::optional<uint32_t> cycle{};
  std::set<check::PathId> entered{};
  /// Its retries and fallbacks count for a named path and not for the workload; for this one, if that is measured.
  struct Counts {
    bool is_in_path = false;
    std::optional<check::PathId> path{};

    friend std::strong_ordering operator<=>(const Counts&, const Counts&) = default;
  };
  Counts counts{};
  /// As they were before it took a component's own path. They hold again in the caller's block.
  std::optional<Counts> callers_counts{};
  /// The number of the attempt, inside a timeout.
  std::optional<graph::ExprId> attempt{};
  /// For each group of components whose states and parts it can name, the member. They point into the model.
  std::map<graph::DeviceId, const check::Target*> members{};
  /// Of the innermost batch that it is in: the Variables for `count`, and for each call of sum().
  std::optional<graph::ExprId> count{};
  std::map<check::TermId, graph::ExprId> sums{};

  friend std::strong_ordering operator<=>(const Request&, const Request&) = default;
};

}  // namespace headway::lower
