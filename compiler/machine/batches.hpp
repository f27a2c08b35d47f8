#pragma once

#include "compiler/machine/device_parts.hpp"

namespace headway::machine {

/// Writes a member's arrival at a batcher, and the steps by which a batch that it leads starts `body` and ends.
void expand_batch(DeviceStep& at, graph::NodeId node, StepId body, const Onward& onward);

}  // namespace headway::machine
