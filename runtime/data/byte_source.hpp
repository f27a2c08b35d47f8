#pragma once

#include <memory>
#include <string>

namespace headway::data {

/// Throws FileError unless the path leads to something to read. It does not open it, since it may be a pipe.
void require_readable(const std::string& path);

/// Whether it is a pipe, a terminal or the like, which can be read only once.
bool is_stream(const std::string& path);
/// From now on, this process takes a stream for an unreadable file. It is for ranks that must all read the same.
void refuse_streams();

/// The content of a file, block by block.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Appends the next block. False at the end. Throws FileError and DataError.
  virtual bool append_to(std::string& bytes) = 0;
};

/// Unpacks gzip and zstd, which it knows by their first bytes. Throws FileError and DataError.
std::unique_ptr<ByteSource> open_bytes(const std::string& path);

}  // namespace headway::data
