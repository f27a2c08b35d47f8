// Pools of tokens, strictly first come, first served: a request that needs many holds back those that need few.
//
// A pool is a station whose servers are its tokens. Those present wait in its line or hold tokens. A holder goes on
// along its route, so what its `hold` must remember is in a spare Request, on the holder's list of holdings.
#pragma once

#include "runtime/kernel/services.hpp"

namespace headway::sim {

enum class Ending : uint8_t { Completed, Cancelled };

void return_all_tokens(kernel::State& state, kernel::Request* request, Ending ending);
void stop_waiting_for_tokens(kernel::State& state, kernel::Request* request);

}  // namespace headway::sim
