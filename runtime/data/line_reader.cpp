#include "runtime/data/line_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {
namespace {

bool is_plain_text(std::string_view text) {
  unsigned char unusual = 0;
  for (const char byte : text)
    unusual |= static_cast<unsigned char>(static_cast<signed char>(byte) <= 0 || byte == '"');
  return unusual == 0;
}

}  // namespace

LineReader::LineReader(std::string path) : path_(std::move(path)), source_(open_bytes(path_)) {
  constexpr size_t longest_mark = 3;
  while (raw_.size() < longest_mark && source_->append_to(raw_)) {
  }
  detect_encoding();
}

void LineReader::detect_encoding() {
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
    append_utf8(text_, code_point);
  }
  raw_.erase(0, at);
}

bool LineReader::fill() {
  text_.erase(0, std::exchange(position_, 0));
  const size_t kept = text_.size();
  bool more = true;
  // Each time, all of the text is searched again, so a long line must grow by more than a block.
  while (more && text_.size() <= (kept > limits::line_bytes ? 2 * kept : kept)) {
    if (encoding_ != Encoding::Bytes) {
      more = source_->append_to(raw_);
      decode_utf16();
    } else if (raw_.empty()) {
      more = source_->append_to(text_);
    } else {
      text_ += std::exchange(raw_, {});
    }
  }
  if (text_.size() == kept && !raw_.empty())
    throw DataError(path_, lines_read_ + 1, 0, "the file ends in the middle of a character");
  text_is_plain_ = is_plain_text(text_);
  line_feed_ = std::min(text_.find('\n'), text_.size());
  carriage_return_ = std::min(text_.find('\r'), text_.size());
  return text_.size() > kept;
}

size_t LineReader::find(char mark, size_t& known) const {
  if (known < position_) known = std::min(std::string_view(text_).find(mark, position_), text_.size());
  return known;
}

bool LineReader::read(std::string_view& line) {
  if (after_carriage_return_ && (position_ < text_.size() || fill()) && text_[position_] == '\n') ++position_;
  size_t end = 0;
  for (bool more = true;; more = fill()) {
    end = std::min(find('\n', line_feed_), find('\r', carriage_return_));
    if (end < text_.size() || !more || end - position_ > longest_line_) break;
  }
  if (position_ == text_.size()) return false;
  ++lines_read_;
  line = std::string_view(text_).substr(position_, end - position_);
  after_carriage_return_ = text_[end] == '\r';
  position_ = std::min(end + 1, text_.size());
  is_plain_ = text_is_plain_;
  if (!is_plain_ && line.find('\0') != std::string_view::npos)
    throw DataError(path_, lines_read_, 0, "this is not a text file: it has a zero byte here");
  if (line.size() > longest_line_)
    throw DataError(path_, lines_read_, 0, fmt::format("this line is longer than {} MiB", longest_line_ >> 20U));
  if (!is_plain_) {
    copy_ = line;
    repair_encoding(copy_);
    line = copy_;
  }
  return true;
}

bool LineReader::next(std::string_view& line) {
  if (ahead_.empty()) {
    const bool found = read(line);
    line_number_ = lines_read_;
    return found;
  }
  line_number_ = ahead_.front().number;
  copy_ = std::move(ahead_.front().text);
  ahead_.pop_front();
  is_plain_ = false;
  line = copy_;
  return true;
}

std::string_view LineReader::peek() {
  if (!ahead_.empty()) return {};
  if (position_ == text_.size()) fill();
  return std::string_view(text_).substr(position_);
}

const std::deque<Line>& LineReader::look_ahead(size_t count) {
  size_t bytes = 0;
  for (std::string_view line; ahead_.size() < count && bytes < 8 * limits::line_bytes && read(line);
       bytes += line.size())
    ahead_.push_back({lines_read_, std::string(line)});
  return ahead_;
}

}  // namespace headway::data
