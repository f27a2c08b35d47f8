// Sorts the requests that reach an array into a few kinds, each with one size, direction and place in a row.
#pragma once

#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::array {

class RequestKinds {
 public:
  /// `drive` is null if the members are queues.
  RequestKinds(Network& network, const Center& center, const graph::ArrayGeometry& geometry, Drive* drive);
  RequestKinds(const RequestKinds&) = delete;
  RequestKinds& operator=(const RequestKinds&) = delete;

  /// A read of a whole row, each of whose pieces takes as long as a unit of a rebuild.
  RequestKind rebuild_unit();
  /// Of each kind, from those of the flows.
  std::vector<double> spread(const Rates& rates) const;
  /// Among the times that have been asked for.
  bool has_infinite_variance() const;

  std::vector<RequestKind> kinds;
  /// For each kind, its flow and its share of that flow.
  std::vector<std::pair<size_t, double>> sources;
  /// The kinds are the requests themselves.
  bool exact = true;

 private:
  PieceTime time_of(const Conditioned& service, double size, bool writes);
  Pmf offsets_in_row(FlowId flow, bool writes);
  void add_kinds(size_t index, FlowId flow);

  Network& network_;
  RandomVariables& random_;
  graph::ArrayGeometry geometry_;
  Drive* drive_;
  std::map<std::tuple<Conditioned, std::map<ExprId, double>, double, bool>, PieceTime> times_;
};

}  // namespace headway::solvers::array
