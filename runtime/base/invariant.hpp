#pragma once

#include <source_location>
#include <string_view>

namespace headway {

/// Throws InternalError, which the command reports as a bug in Headway.
[[noreturn]] void report_broken_invariant(std::string_view invariant,
                                          std::source_location place = std::source_location::current());

/// States what Headway's own code guarantees at this point, whatever the input. It is checked in every build.
inline void invariant(bool holds, std::string_view what, std::source_location place = std::source_location::current()) {
  if (!holds) [[unlikely]]
    report_broken_invariant(what, place);
}

}  // namespace headway
