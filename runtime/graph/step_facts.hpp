// What each step of a route is called, uses and computes.
#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// What a step does to the block that a request is in.
enum class BlockEdge : uint8_t { None, StartsBranches, StartsHolding, StartsRegion, StartsCall, Ends };

struct StepFacts {
  /// "visit", "choose" and so on.
  std::string_view name;
  /// The one that it visits, looks up, takes tokens from or enters.
  std::optional<DeviceId> device{};
  /// What it decides by, besides its formulas.
  std::optional<ExprId> reads{};
  /// The variable that it gives a value to by counting or choosing, and not by its definition.
  std::optional<ExprId> counts{};
  BlockEdge edge = BlockEdge::None;
  bool cancels = false;
  /// It can fail a request, or make a random choice, whatever its device does.
  bool fails = false;
  bool draws = false;
};

StepFacts facts_of(const Node& node);
inline std::string_view kind_of(const Node& node) { return facts_of(node).name; }
inline std::optional<DeviceId> device_of(const Node& node) { return facts_of(node).device; }
inline std::optional<ExprId> counted_variable(const Node& node) { return facts_of(node).counts; }
inline bool starts_branches(const Node& node) { return facts_of(node).edge == BlockEdge::StartsBranches; }

/// Of a visit or a hold; null if it does not give this.
const Formula* given_to(const Node& node, Given what);
/// The formulas whose values must be checked when the node runs.
std::vector<Formula> formulas(const Node& node);
/// The expressions that decide where a request goes and how long it takes; not the definitions of variables.
std::vector<ExprId> effects(const Node& node);

}  // namespace headway::graph
