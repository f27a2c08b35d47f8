// What the runtime throws. A fault in the user's input and a fault in Headway are different types.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

#include "runtime/base/span.hpp"

namespace headway {

/// A file cannot be opened or read at all.
struct FileError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A file's content is at fault. Lines and columns count from 1; 0 means the file or line as a whole.
struct DataError : std::runtime_error {
  DataError(std::string file, uint64_t line_number, uint32_t column_number, const std::string& cause)
      : std::runtime_error(cause), path(std::move(file)), line(line_number), column(column_number) {}
  std::string path;
  uint64_t line;
  uint32_t column;
};

/// The model is at fault, in a way that shows only when it runs.
struct ModelError : std::runtime_error {
  ModelError(Span place, const std::string& cause) : std::runtime_error(cause), span(place) {}
  Span span;
};

/// A bug in Headway.
struct InternalError : std::logic_error {
  using std::logic_error::logic_error;
};

}  // namespace headway
