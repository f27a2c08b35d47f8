#pragma once

#include <span>
#include <string_view>

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/tree.hpp"

namespace headway::check {

struct LibraryFile {
  /// As it is imported: "std/network".
  std::string_view name;
  std::string_view text;
};

/// The files of stdlib/, which the build puts into the binary.
std::span<const LibraryFile> standard_library();

/// Parses the file and all that it imports, each once, so files may import each other.
syntax::Tree parse_with_imports(Sources& sources, FileId root, Diagnostics& diagnostics);

}  // namespace headway::check
