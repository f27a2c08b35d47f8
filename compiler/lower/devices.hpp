// These throw Abandon.
#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// What all visits to the device share.
graph::Device lower_device(Context& context, const check::Device& device);

/// The time of one turn, from a time or a speed.
double rotation_time(Context& context, check::TermId term);

}  // namespace headway::lower
