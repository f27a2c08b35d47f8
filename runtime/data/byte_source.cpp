#include "runtime/data/byte_source.hpp"

#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <span>
#include <system_error>
#include <utility>

#include "runtime/base/errors.hpp"

namespace headway::data {
namespace {

using namespace std::string_view_literals;

constexpr size_t block = 1U << 16U;

[[noreturn]] void fail_to_read(const std::string& path) {
  throw FileError(fmt::format("cannot read '{}': {}", path, std::generic_category().message(errno)));
}

std::atomic<bool> streams_are_refused = false;

void require_allowed(const std::string& path) {
  if (streams_are_refused && is_stream(path))
    throw FileError(
        fmt::format("cannot read '{}': a pipe reaches only one of the ranks; save it as a file first", path));
}

class PlainFile : public ByteSource {
 public:
  explicit PlainFile(std::string name) : path(std::move(name)), file_(std::fopen(path.c_str(), "rb")) {
    if (!file_) fail_to_read(path);
    read(first_block_);
  }

  bool starts_with(std::string_view magic) const { return first_block_.starts_with(magic); }

  bool append_to(std::string& bytes) override {
    if (first_block_.empty()) return read(bytes);
    bytes += std::exchange(first_block_, {});
    return true;
  }

  std::string path;

 private:
  struct Close {
    void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
  };

  bool read(std::string& bytes) {
    const size_t kept = bytes.size();
    bytes.resize(kept + block);
    const size_t count = std::fread(bytes.data() + kept, 1, block, file_.get());
    if (std::ferror(file_.get()) != 0) fail_to_read(path);
    bytes.resize(kept + count);
    return count > 0;
  }

  std::unique_ptr<std::FILE, Close> file_;
  std::string first_block_;
};

/// A file of one or more compressed parts.
class Unpacker : public ByteSource {
 public:
  explicit Unpacker(std::unique_ptr<PlainFile> file) : file_(std::move(file)) {}
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;

  bool append_to(std::string& bytes) final {
    const size_t kept = bytes.size();
    bytes.resize(kept + block);
    size_t made = 0;
    while (made == 0) {
      if (taken_ == packed_.size()) {
        packed_.clear();
        taken_ = 0;
        if (!file_->append_to(packed_) && between_parts_) break;
      }
      const Progress progress = unpack(std::span(packed_).subspan(taken_), std::span(bytes).subspan(kept));
      if (progress.taken == 0 && progress.made == 0 && !progress.ends_part) fail("it is cut short");
      taken_ += progress.taken;
      made = progress.made;
      between_parts_ = progress.ends_part;
    }
    bytes.resize(kept + made);
    return made > 0;
  }

 protected:
  struct Progress {
    size_t taken;
    size_t made;
    bool ends_part;
  };

  virtual Progress unpack(std::span<char> from, std::span<char> to) = 0;

  [[noreturn]] void fail(std::string_view cause) const {
    throw DataError(file_->path, 0, 0, fmt::format("this compressed file cannot be unpacked: {}", cause));
  }

 private:
  std::unique_ptr<PlainFile> file_;
  std::string packed_;
  size_t taken_ = 0;
  bool between_parts_ = false;
};

class Gzip final : public Unpacker {
 public:
  explicit Gzip(std::unique_ptr<PlainFile> file) : Unpacker(std::move(file)) {
    constexpr int gzip_header = 16;
    if (inflateInit2(&stream_, MAX_WBITS + gzip_header) != Z_OK) fail("there is not enough memory");
  }
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  Progress unpack(std::span<char> from, std::span<char> to) override {
    stream_.next_in = reinterpret_cast<Bytef*>(from.data());
    stream_.avail_in = static_cast<uInt>(from.size());
    stream_.next_out = reinterpret_cast<Bytef*>(to.data());
    stream_.avail_out = static_cast<uInt>(to.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      fail(stream_.msg != nullptr ? stream_.msg : "it is damaged");
    if (status == Z_STREAM_END) inflateReset(&stream_);
    return {from.size() - stream_.avail_in, to.size() - stream_.avail_out, status == Z_STREAM_END};
  }

  z_stream stream_{};
};

class Zstd final : public Unpacker {
 public:
  explicit Zstd(std::unique_ptr<PlainFile> file) : Unpacker(std::move(file)), context_(ZSTD_createDCtx()) {
    if (context_ == nullptr) fail("there is not enough memory");
  }
  ~Zstd() override { ZSTD_freeDCtx(context_); }

 private:
  Progress unpack(std::span<char> from, std::span<char> to) override {
    ZSTD_inBuffer input{from.data(), from.size(), 0};
    ZSTD_outBuffer output{to.data(), to.size(), 0};
    const size_t left = ZSTD_decompressStream(context_, &output, &input);
    if (ZSTD_isError(left) != 0) fail(ZSTD_getErrorName(left));
    return {input.pos, output.pos, left == 0};
  }

  ZSTD_DCtx* context_;
};

}  // namespace

bool is_stream(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_other(path, ignored);
}

void refuse_streams() { streams_are_refused = true; }

void require_readable(const std::string& path) {
  require_allowed(path);
  if (access(path.c_str(), R_OK) != 0) fail_to_read(path);
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored))
    throw FileError(fmt::format("cannot read '{}': it is a directory", path));
}

std::unique_ptr<ByteSource> open_bytes(const std::string& path) {
  require_allowed(path);
  auto file = std::make_unique<PlainFile>(path);
  if (file->starts_with("\x1F\x8B")) return std::make_unique<Gzip>(std::move(file));
  // The second is a frame to be skipped, with which parallel compressors start.
  if (file->starts_with("\x28\xB5\x2F\xFD") || file->starts_with("\x50\x2A\x4D\x18"))
    return std::make_unique<Zstd>(std::move(file));
  for (const std::string_view magic : {"PK\x03\x04"sv, "\xD0\xCF\x11\xE0"sv, "\xFD\x37zXZ"sv, "BZh91AY"sv}) {
    if (file->starts_with(magic)) {
      throw DataError(path, 0, 0,
                      "this is a spreadsheet, or is compressed with neither gzip nor zstd; save or unpack it as text");
    }
  }
  return file;
}

}  // namespace headway::data
