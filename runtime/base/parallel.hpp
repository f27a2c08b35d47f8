#pragma once

#include <cstddef>
#include <functional>

namespace headway {

/// Calls `work` for each index below `count`, on up to this many threads. If some calls throw, the exception of the
/// lowest index is rethrown, so that the outcome does not depend on the threads.
void parallel_for(size_t count, unsigned threads, const std::function<void(size_t)>& work);

/// The cores that this process may use.
unsigned available_cores();

}  // namespace headway
