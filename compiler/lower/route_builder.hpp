#pragma once

#include <tuple>

#include "compiler/lower/evaluation.hpp"

namespace headway::lower {

/// Steps are lowered from last to first, so each knows what follows it. A named path is expanded once for each thing
/// that can follow it; one that ends in itself finds its own expansion, and becomes a loop.
class RouteBuilder {
 public:
  using NodeId = graph::NodeId;

  /// Shared, a path that is used in several places is expanded once and called. Only the simulator can run that.
  enum class Paths : uint8_t { WrittenOut, Shared };
  /// Written out, they are.
  struct TooLarge : std::exception {};

  RouteBuilder(Context& context, graph::WorkloadId id, Paths paths)
      : context_(context), build_(context.build), id_(id), workload_(context.model.workloads[id]), paths_(paths) {}

  /// Adds the nodes of the workload's route and gives the first. The devices and the workload's source must be in the
  /// graph already. Throws Abandon.
  NodeId build();

 private:
  using Expansion = std::tuple<check::PathId, Request, NodeId>;

  /// A request with new values in its fields, and the steps that give them to it.
  struct Change {
    Request request;
    std::vector<graph::Assign> assignments{};
  };

  NodeId add(decltype(graph::Node::step) step, Span span);
  uint64_t stream(std::string_view purpose);
  Evaluation evaluation(const Request& request, std::string_view purpose);
  void bind(Change& change, check::FieldId id, graph::ExprId value, Span span);
  graph::ExprId operation_from_share(Evaluation& values, graph::ExprId share, Span span);
  void set(Change& change, const check::FieldSetting& setting, const Request& before);
  void take_traced_fields(Change& change);
  /// All the new values are computed from the old ones.
  Change changed(const Request& request, const check::FieldSettings& settings);
  NodeId apply(const Change& change, NodeId next);
  NodeId path(const check::Path& steps, const Request& request, NodeId next);

  static NodeId lower(const check::Skip& skip, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Visit& visit, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Sleep& sleep, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Fail& fail, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Set& set, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Choose& choose, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Branch& branch, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Repeat& repeat, Span span, const Request& request, NodeId next);
  NodeId lower(const check::With& with, Span span, const Request& request, NodeId next);
  /// Makes the value the same at each use.
  graph::ExprId pinned(Change& change, const std::string& name, const graph::Formula& value);
  /// The member's number among all of its device's. The change gains the steps that check its indices.
  graph::Formula member_of(const check::Target& target, Span span, const Request& request, Change& change,
                           std::optional<graph::ExprId> own_index = std::nullopt);
  const graph::Device& device_of(graph::DeviceId id) const;

  // In named_paths.cpp.
  NodeId lower(const check::Follow& follow, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Enter& enter, Span span, const Request& request, NodeId next);
  graph::Formula member_of(const check::NamedPath& path, Change& change);
  graph::Counted counted(Change& change);
  /// It forgets what the path cannot use, so that more uses share an expansion.
  Request request_inside(check::PathId id, Request request) const;
  void note_members(Request& request, const check::Target* component) const;
  NodeId measured(check::PathId id, Request request, NodeId next);
  NodeId label(const Expansion& expansion);
  void expand_paths();

  // In lookup_routes.cpp.
  NodeId lower(const check::Lookup& lookup, Span span, const Request& request, NodeId next);
  void add_evictions(graph::Lookup& lookup, const check::Path& steps, Span span, const Request& request);

  // In batch_routes.cpp.
  NodeId lower(const check::Batch& batch, Span span, const Request& request, NodeId next);

  // In service_routes.cpp.
  NodeId lower(const check::Any& any, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Fork& fork, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Hold& hold, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Timeout& timeout, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Hedge& hedge, Span span, const Request& request, NodeId next);
  NodeId lower(const check::Async& async, Span span, const Request& request, NodeId next);
  /// The member's index, and the step that must first pick it, if it needs one.
  std::pair<graph::ExprId, std::optional<graph::Balance>> any_member(const check::Target& group,
                                                                     std::optional<check::TermId> policy, Span span,
                                                                     Change& change);
  /// Of a group in a group of components, the member of the component.
  std::optional<graph::ExprId> component_around(const check::Target& group, Span span, Change& change);
  void count_copies(graph::Fork& fork, check::TermId copies, const Request& request);
  /// A variable that a step gives some whole number in this range.
  graph::ExprId counter(double low, double high);
  bool is_set(std::optional<check::TermId> flag, const Request& request);

  Context& context_;
  graph::ExprBuilder& build_;
  graph::WorkloadId id_;
  const check::Workload& workload_;
  Paths paths_;
  /// The one that is being expanded.
  std::optional<check::PathId> path_;
  std::map<uint64_t, uint64_t> streams_;
  std::map<Expansion, NodeId> entrances_;
  /// The ends of shared bodies.
  std::map<std::pair<check::PathId, Request>, NodeId> returns_;
  /// Equal constants are one expression, so that paths which are given them can be shared.
  std::map<double, graph::ExprId> constants_;
  std::map<Expansion, NodeId> labels_;
  std::vector<Expansion> unexpanded_;
};

}  // namespace headway::lower
