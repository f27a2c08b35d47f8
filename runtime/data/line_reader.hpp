#pragma once

#include <cstdint>
#include <deque>
#include <string_view>

#include "runtime/base/limits.hpp"
#include "runtime/data/byte_source.hpp"

namespace headway::data {

struct Line {
  uint64_t number;
  std::string text;
};

/// Streams a text file as lines of UTF-8. It takes byte-order marks, UTF-16, Windows-1252 and all three kinds of line
/// ending, and is the one place where models and data files are decoded. Throws FileError and DataError.
class LineReader {
 public:
  explicit LineReader(std::string path);

  /// False at the end of the file. The line is valid until the next call.
  bool next(std::string_view& line);
  /// Up to so many of the coming lines, or fewer if they are long. They will still be read.
  const std::deque<Line>& look_ahead(size_t count);
  /// Some of the text that comes next, unless lines have been looked at.
  std::string_view peek();
  /// As long as JSON may be, which is often one line.
  void allow_long_lines() { longest_line_ = limits::json_bytes; }
  /// Of the line read last.
  uint64_t line_number() const { return line_number_; }
  const std::string& path() const { return path_; }
  /// If true, the line read last is ASCII and has no quote.
  bool is_plain() const { return is_plain_; }

 private:
  enum class Encoding : uint8_t { Bytes, Utf16Little, Utf16Big };

  void detect_encoding();
  void decode_utf16();
  /// Adds a block to what is unread, unless the file has ended.
  bool fill();
  /// Where the next such character is, or else the end of the text.
  size_t find(char mark, size_t& known) const;
  bool read(std::string_view& line);

  std::string path_;
  std::unique_ptr<ByteSource> source_;
  Encoding encoding_ = Encoding::Bytes;
  std::string raw_;
  std::string text_;
  size_t longest_line_ = limits::line_bytes;
  size_t position_ = 0;
  size_t line_feed_ = 0;
  size_t carriage_return_ = 0;
  bool after_carriage_return_ = false;
  bool text_is_plain_ = false;
  bool is_plain_ = false;
  std::deque<Line> ahead_;
  std::string copy_;
  uint64_t lines_read_ = 0;
  uint64_t line_number_ = 0;
};

}  // namespace headway::data
