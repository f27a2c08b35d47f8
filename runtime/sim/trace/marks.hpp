// What generated code tells the tracer. Whatever a request was doing ends at its next mark, so a mark has no end.
#pragma once

#include <optional>

#include "runtime/graph/graph.hpp"

namespace headway::sim {

enum class Mark : uint8_t {
  Begin,
  /// Its value is the member, as is that of Batch, Hold and Enter.
  Visit,
  Batch,
  Hold,
  Enter,
  /// Of the innermost Hold or Enter.
  Leave,
  Sleep,
  Backoff,
  // The request is about to start branches.
  Fork,
  /// Its value is the attempt's number.
  Attempt,
  Hedge,
  Async,
  /// Of the branch that runs a batch's path.
  BeginBatch,
  /// Of each member of that batch. Its value is the batch's field.
  InBatch,
  // Of a request or a branch.
  Finish,
  Fail,
};

/// Nothing for a step that takes no time, and for a timeout, whose attempts and backoffs are marked.
std::optional<Mark> mark_of(const graph::Node& node);

}  // namespace headway::sim
