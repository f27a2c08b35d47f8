#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "runtime/base/span.hpp"

namespace headway {

enum class Origin : uint8_t { File, StandardLibrary, CommandLine };

/// Lines and columns count from 1, columns in code points.
struct Position {
  uint64_t line = 0;
  uint32_t column = 0;
};

/// The text of every model file in use, as UTF-8 with plain line feeds.
class Sources {
 public:
  FileId add(std::string path, std::string text, Origin origin);
  /// Throws FileError and DataError.
  FileId load(const std::string& path);

  const std::string& path(FileId file) const { return files_[file].path; }
  Origin origin(FileId file) const { return files_[file].origin; }
  std::string_view text(FileId file) const { return files_[file].text; }
  std::string_view text(Span span) const { return text(span.file).substr(span.begin, span.end - span.begin); }
  /// The text of the span in quotes, shortened to suit a message.
  std::string quote(Span span) const;
  Position position(Span span) const;
  /// The line on which the span begins, without its ending.
  Span line_of(Span span) const;
  /// Of the texts that came from files.
  std::vector<std::string> loaded_paths() const;
  /// A path as written in a file, made relative to where Headway runs.
  std::string resolve(FileId from, std::string_view path) const;

 private:
  struct File {
    std::string path;
    std::string text;
    Origin origin;
  };
  IdVector<FileId, File> files_;
};

}  // namespace headway
