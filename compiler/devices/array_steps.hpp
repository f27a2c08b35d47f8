// An array forks a request into pieces for its members, and joins them: first the reads, and then the writes.
#pragma once

#include "compiler/machine/device_parts.hpp"

namespace headway::devices {

void lay_out_array(machine::DeviceParts& parts);
void expand_array(machine::DeviceStep& at, const graph::Visit& visit, const machine::Onward& onward);

}  // namespace headway::devices
