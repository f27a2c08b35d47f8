#include "compiler/syntax/sources.hpp"

#include <algorithm>
#include <filesystem>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/line_reader.hpp"

namespace headway {

FileId Sources::add(std::string path, std::string text, Origin origin) {
  repair_encoding(text);
  return files_.add({std::move(path), std::move(text), origin});
}

FileId Sources::load(const std::string& path) {
  data::LineReader reader(path);
  std::string text;
  for (std::string_view line; reader.next(line);) {
    text += line;
    text += '\n';
    if (text.size() > limits::model_bytes) throw DataError(path, 0, 0, "a model file can be at most 4 MiB long");
  }
  return add(path, std::move(text), Origin::File);
}

std::string Sources::quote(Span span) const { return "'" + abbreviated(text(span)) + "'"; }

Position Sources::position(Span span) const {
  const uint32_t start = line_of(span).begin;
  const auto lines_before = static_cast<uint64_t>(std::ranges::count(text(span.file).substr(0, start), '\n'));
  return {lines_before + 1, static_cast<uint32_t>(count_code_points(text({span.file, start, span.begin})) + 1)};
}

Span Sources::line_of(Span span) const {
  const std::string_view all = text(span.file);
  const size_t before = all.substr(0, span.begin).rfind('\n');
  const size_t begin = before == std::string_view::npos ? 0 : before + 1;
  const size_t end = std::min(all.find('\n', span.begin), all.size());
  return {span.file, static_cast<uint32_t>(begin), static_cast<uint32_t>(end)};
}

std::vector<std::string> Sources::loaded_paths() const {
  std::vector<std::string> paths;
  for (const File& file : files_) {
    if (file.origin == Origin::File) paths.push_back(file.path);
  }
  return paths;
}

std::string Sources::resolve(FileId from, std::string_view path) const {
  if (origin(from) != Origin::File) return std::string(path);
  while (path.starts_with("./")) path.remove_prefix(2);
  return (std::filesystem::path(files_[from].path).parent_path() / path).string();
}

}  // namespace headway
