#pragma once

#include "runtime/base/id.hpp"

namespace headway {

using FileId = Id<struct FileTag>;

/// A range of bytes in a model's text. The runtime only carries it; the compiler turns it into a line and a caret.
struct Span {
  FileId file;
  uint32_t begin = 0;
  uint32_t end = 0;

  friend std::strong_ordering operator<=>(const Span&, const Span&) = default;
};

}  // namespace headway
