#include "runtime/base/output_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"

namespace headway {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const std::string& path, int code) {
  throw FileError(fmt::format("cannot write '{}': {}", path, std::generic_category().message(code)));
}

/// While it lives, signals that would end the program wait, so that no half-written file is left behind.
class Undisturbed {
 public:
  Undisturbed() {
    sigset_t ending;
    sigemptyset(&ending);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&ending, signal);
    pthread_sigmask(SIG_BLOCK, &ending, &before_);
  }
  Undisturbed(const Undisturbed&) = delete;
  Undisturbed& operator=(const Undisturbed&) = delete;
  ~Undisturbed() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

/// Gives an error number, or 0.
int write_all(const fs::path& path, std::string_view text) {
  std::FILE* const file = std::fopen(path.c_str(), "wb");
  if (file == nullptr) return errno;
  int code = std::fwrite(text.data(), 1, text.size(), file) == text.size() && std::fflush(file) == 0 ? 0 : errno;
  // Some file systems find that they are full only now. Pipes and terminals cannot be synchronised at all.
  if (code == 0 && fsync(fileno(file)) != 0 && errno != EINVAL && errno != EROFS) code = errno;
  return std::fclose(file) == 0 || code != 0 ? code : errno;
}

}  // namespace

void require_writable(const std::string& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) fail(path, EISDIR);
  const fs::path needed = fs::exists(path, ignored) ? fs::path(path) : fs::absolute(path, ignored).parent_path();
  if (access(needed.c_str(), W_OK) != 0) fail(path, errno);
}

bool holds_something(const std::string& path) {
  std::error_code error;
  return fs::file_size(path, error) > 0 && !error;
}

std::optional<std::string> content_to_lose(const std::string& path) {
  if (!holds_something(path)) return std::nullopt;
  std::error_code ignored;
  std::string content(std::min<uintmax_t>(fs::file_size(path, ignored), 4 * limits::model_bytes), '\0');
  if (!std::ifstream(path, std::ios::binary).read(content.data(), std::ssize(content)))
    throw FileError(fmt::format("will not write over '{}', which cannot be read", path));
  return content;
}

void write_file(const std::string& path, std::string_view text) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    if (const int code = write_all(path, text); code != 0) fail(path, code);
    return;
  }
  const fs::path target = fs::exists(status) ? fs::canonical(path, error) : fs::path(path);
  const fs::path draft = fmt::format("{}.{}.part", target.string(), getpid());
  const Undisturbed undisturbed;
  int code = write_all(draft, text);
  if (code == 0 && fs::exists(status)) fs::permissions(draft, status.permissions(), error);
  if (code == 0 && std::rename(draft.c_str(), target.c_str()) != 0) code = errno;
  if (code == 0) return;
  fs::remove(draft, error);
  fail(path, code);
}

}  // namespace headway
