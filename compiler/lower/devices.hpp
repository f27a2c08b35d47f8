#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// What all visits to the device share. Throws Abandon.
graph::Device lower_device(Context& context, const check::Device& device);

}  // namespace headway::lower
