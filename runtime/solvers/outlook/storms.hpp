// Retry storms. Suppose that a device has a large backlog. Every timeout and hedge around a visit to it then expires,
// and unless it cancels, its attempt stays in the queue while the next one is sent. If all those attempts are more than
// the device can do, the backlog never clears, however healthy the model looks from an empty start.
//
// With `timeout(300 ms, retries = 3) { q }` each request makes four attempts, so a q that serves 100/s recovers only
// below 25/s.
#pragma once

#include "runtime/solvers/outlook/offered_load.hpp"

namespace headway::solvers {

/// The note for the device whose storm is worst, if any has one that lasts.
std::optional<std::string> describe_storm(OfferedLoad& offered);

}  // namespace headway::solvers
