#include "runtime/base/invariant.hpp"

#include <fmt/core.h>

#include "runtime/base/errors.hpp"

namespace headway {

void report_broken_invariant(std::string_view invariant, std::source_location place) {
  const std::string_view path = place.file_name();
  throw InternalError(
      fmt::format("it should hold that {} ({}:{})", invariant, path.substr(path.rfind('/') + 1), place.line()));
}

}  // namespace headway
