#pragma once

#include "compiler/machine/device_parts.hpp"

namespace headway::machine {

/// How one kind of device becomes parts and steps. compiler/devices defines these for each kind.
template <class Kind>
void lay_out(DeviceParts& parts, const Kind& kind);
/// The step is the first of the visit, and must be given its exits.
template <class Kind>
void expand_visit(DeviceStep& at, const Kind& kind, const graph::Visit& visit, const Onward& onward);
/// Gives whether it is a hit.
ValueId expand_lookup(DeviceStep& at, const graph::Lookup& lookup);

}  // namespace headway::machine
