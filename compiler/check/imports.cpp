#include "compiler/check/imports.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <set>

#include "compiler/syntax/parse.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

std::string identity(const std::string& path) {
  std::error_code error;
  const std::filesystem::path canonical = std::filesystem::weakly_canonical(path, error);
  return error ? path : canonical.string();
}

std::optional<FileId> open_library(Sources& sources, const syntax::Name& import, Diagnostics& diagnostics) {
  std::vector<std::string> names;
  for (const LibraryFile& file : standard_library()) {
    if (file.name == import.text) return sources.add(import.text, std::string(file.text), Origin::StandardLibrary);
    names.emplace_back(file.name);
  }
  diagnostics.report(Problem::UnknownName, import.span, fmt::format("the standard library has no '{}'", import.text))
      .suggest(import.text, names, "it has " + join_words(names, "and"));
  return std::nullopt;
}

std::optional<FileId> open_file(Sources& sources, const std::string& path, Span place, Diagnostics& diagnostics) {
  try {
    return sources.load(path);
  } catch (const FileError& error) {
    diagnostics.report(Problem::UnreadableFile, place, error.what());
  } catch (const DataError& error) {
    diagnostics.report(error).label(place, "imported here");
  }
  return std::nullopt;
}

}  // namespace

syntax::Tree parse_with_imports(Sources& sources, FileId root, Diagnostics& diagnostics) {
  syntax::Tree tree;
  syntax::parse_model(sources, root, tree, diagnostics);
  std::set<std::string> seen{identity(sources.path(root))};
  for (size_t next = 0; next < tree.imports.size(); ++next) {
    const syntax::Name import = tree.imports[next];
    const bool from_library = import.text.starts_with("std/");
    const std::string path = from_library ? import.text : sources.resolve(import.span.file, import.text);
    if (!seen.insert(from_library ? path : identity(path)).second) continue;
    if (seen.size() > limits::imports) {
      diagnostics.report(Problem::OverLimit, import.span,
                         fmt::format("a model can import at most {} files", limits::imports));
      tree.incomplete = true;
      break;
    }
    const std::optional<FileId> file =
        from_library ? open_library(sources, import, diagnostics) : open_file(sources, path, import.span, diagnostics);
    tree.incomplete = tree.incomplete || !file;
    if (file) syntax::parse_model(sources, *file, tree, diagnostics);
  }
  return tree;
}

}  // namespace headway::check
