#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>

namespace headway::data {

/// Throws FileError unless the path leads to something to read. It does not open it, since it may be a pipe.
void require_readable(const std::string& path);

/// Streams a text file as lines of UTF-8. It takes byte-order marks, UTF-16, Windows-1252 and all three kinds of line
/// ending, and is the one place where models and data files are decoded. Throws FileError and DataError.
class LineReader {
 public:
  explicit LineReader(std::string path);

  /// False at the end of the file.
  bool next(std::string& line);
  /// Of the line read last.
  uint64_t line_number() const { return line_number_; }
  const std::string& path() const { return path_; }

 private:
  enum class Encoding : uint8_t { Bytes, Utf16Little, Utf16Big };
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  bool read_block();
  void detect_encoding();
  void decode_utf16();
  /// Makes `decoded_` hold something unread, unless the file has ended.
  bool fill();

  std::string path_;
  std::unique_ptr<std::FILE, Close> file_;
  Encoding encoding_ = Encoding::Bytes;
  std::string raw_;
  std::string decoded_;
  size_t position_ = 0;
  bool after_carriage_return_ = false;
  uint64_t line_number_ = 0;
};

}  // namespace headway::data
