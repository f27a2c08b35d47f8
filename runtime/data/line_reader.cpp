#include "runtime/data/line_reader.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {
namespace {

[[noreturn]] void fail_to_read(const std::string& path) {
  throw FileError(fmt::format("cannot read '{}': {}", path, std::generic_category().message(errno)));
}

}  // namespace

void require_readable(const std::string& path) {
  if (access(path.c_str(), R_OK) != 0) fail_to_read(path);
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    throw FileError(fmt::format("cannot read '{}': it is a directory", path));
}

LineReader::LineReader(std::string path) : path_(std::move(path)), file_(std::fopen(path_.c_str(), "rb")) {
  if (!file_) fail_to_read(path_);
  read_block();
  detect_encoding();
}

bool LineReader::read_block() {
  constexpr size_t block = 1U << 16U;
  const size_t kept = raw_.size();
  raw_.resize(kept + block);
  const size_t count = std::fread(raw_.data() + kept, 1, block, file_.get());
  if (std::ferror(file_.get()) != 0) fail_to_read(path_);
  raw_.resize(kept + count);
  return count > 0;
}

void LineReader::detect_encoding() {
  if (raw_.starts_with("\x1F\x8B") || raw_.starts_with("\x28\xB5\x2F\xFD") || raw_.starts_with("PK\x03\x04")) {
    throw DataError(path_, 0, 0, "this file is compressed or a spreadsheet; unpack it, or save it as text");
  }
  if (raw_.starts_with("\xEF\xBB\xBF")) {
    raw_.erase(0, 3);
  } else if (raw_.starts_with("\xFF\xFE") || raw_.starts_with("\xFE\xFF")) {
    encoding_ = raw_[0] == '\xFF' ? Encoding::Utf16Little : Encoding::Utf16Big;
    raw_.erase(0, 2);
  } else if (raw_.size() >= 2 && (raw_[0] == 0) != (raw_[1] == 0)) {
    encoding_ = raw_[1] == 0 ? Encoding::Utf16Little : Encoding::Utf16Big;
  }
}

void LineReader::decode_utf16() {
  const size_t high = encoding_ == Encoding::Utf16Big ? 0 : 1;
  const auto unit = [&](size_t at) -> char32_t {
    return (static_cast<unsigned char>(raw_[at + high]) * 256U) + static_cast<unsigned char>(raw_[at + 1 - high]);
  };
  const auto is_surrogate = [](char32_t value, char32_t first) { return (value & 0xFC00U) == first; };
  size_t at = 0;
  for (; at + 2 <= raw_.size(); at += 2) {
    char32_t code_point = unit(at);
    if (is_surrogate(code_point, 0xD800) && at + 4 > raw_.size()) break;
    if (is_surrogate(code_point, 0xD800) && is_surrogate(unit(at + 2), 0xDC00)) {
      at += 2;
      code_point = 0x10000 + ((code_point - 0xD800) << 10U) + (unit(at) - 0xDC00);
    } else if (is_surrogate(code_point, 0xD800) || is_surrogate(code_point, 0xDC00)) {
      code_point = 0xFFFD;
    }
    append_utf8(decoded_, code_point);
  }
  raw_.erase(0, at);
}

bool LineReader::fill() {
  while (position_ == decoded_.size()) {
    decoded_.clear();
    position_ = 0;
    if (encoding_ == Encoding::Bytes) {
      std::swap(raw_, decoded_);
    } else {
      decode_utf16();
    }
    if (decoded_.empty() && !read_block()) {
      if (!raw_.empty()) throw DataError(path_, line_number_ + 1, 0, "the file ends in the middle of a character");
      return false;
    }
  }
  return true;
}

bool LineReader::next(std::string& line) {
  line.clear();
  if (std::exchange(after_carriage_return_, false) && fill() && decoded_[position_] == '\n') ++position_;
  if (!fill()) return false;
  ++line_number_;
  while (fill()) {
    const std::string_view rest = std::string_view(decoded_).substr(position_);
    const auto* const end = std::ranges::find_if(rest, [](char c) { return c == '\n' || c == '\r' || c == '\0'; });
    line.append(rest.begin(), end);
    position_ += static_cast<size_t>(end - rest.begin());
    if (line.size() > limits::line_bytes) throw DataError(path_, line_number_, 0, "this line is longer than 1 MiB");
    if (end == rest.end()) continue;
    if (*end == '\0') throw DataError(path_, line_number_, 0, "this is not a text file: it has a zero byte here");
    after_carriage_return_ = *end == '\r';
    ++position_;
    break;
  }
  repair_encoding(line);
  return true;
}

}  // namespace headway::data
