#include "compiler/repl/draft.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "compiler/syntax/parse.hpp"

namespace headway::repl {
namespace {

namespace fs = std::filesystem;
using syntax::Declared;
using Edits = std::map<Span, std::string>;

syntax::Tree parse(const std::string& text) {
  study::Workspace workspace;
  syntax::Tree tree;
  syntax::parse_model(workspace.sources, workspace.sources.add("", text, Origin::File), tree, workspace.diagnostics);
  return tree;
}

std::string edited(std::string text, const Edits& edits) {
  for (auto edit = edits.rbegin(); edit != edits.rend(); ++edit)  // NOLINT(modernize-loop-convert)
    text.replace(edit->first.begin, edit->first.end - edit->first.begin, edit->second);
  return text;
}

}  // namespace

Draft Draft::with(const std::string& declarations) const {
  const std::vector<Declared> old = parse(text).outline;
  Edits edits;
  std::string added;
  for (const Declared& entry : parse(declarations).outline) {
    const std::string own = declarations.substr(entry.span.begin, entry.span.end - entry.span.begin);
    const auto namesake = std::ranges::find_if(old, [&](const Declared& other) {
      return other.kind == entry.kind && other.name == entry.name && !entry.name.empty();
    });
    if (namesake != old.end()) {
      edits[namesake->span] = own;
    } else {
      added += (entry.kind == Declared::Kind::Route ? "topology { " + own + " }" : own) + "\n";
    }
  }
  return {path, edited(text, edits) + added, settings};
}

Draft Draft::with_value(std::string_view parameter, std::string_view value) const {
  const syntax::Tree tree = parse(text);
  for (const Declared& entry : tree.outline) {
    if (entry.kind == Declared::Kind::Value && entry.name == parameter)
      return {path, edited(text, {{entry.span, "param " + entry.name + " = " + std::string(value)}}), settings};
  }
  Draft changed = *this;
  // A value may be in terms of the one before.
  if (value.find(parameter) == std::string_view::npos)
    std::erase_if(changed.settings, [&](const auto& setting) { return setting.first == parameter; });
  changed.settings.emplace_back(parameter, value);
  return changed;
}

std::vector<std::string> Draft::written_settings() const {
  std::vector<std::string> all;
  for (const auto& [name, value] : settings) all.push_back(fmt::format("{} = {}", name, value));
  return all;
}

Draft Draft::without_questions() const {
  Edits edits;
  for (const Declared& entry : parse(text).outline) {
    if (entry.kind == Declared::Kind::Question) edits[entry.span] = "";
  }
  return {path, edited(text, edits), settings};
}

Draft Draft::moved_to(const std::string& place) const {
  const syntax::Tree tree = parse(text);
  std::vector<syntax::Name> texts = tree.imports;
  for (const syntax::Expr& expr : tree.exprs) {
    if (expr.kind == syntax::ExprKind::Text) texts.push_back(expr.name);
  }
  Edits edits;
  std::error_code error;
  const fs::path folder = fs::absolute(place, error).parent_path();
  for (const syntax::Name& name : texts) {
    const fs::path file = fs::path(path).parent_path() / name.text;
    if (name.text.starts_with("std/") || !fs::is_regular_file(file, error) ||
        fs::equivalent(file, folder / name.text, error))
      continue;
    edits[name.span] = "\"./" + fs::proximate(file, folder, error).string() + "\"";
  }
  return {place, edited(text, edits), settings};
}

}  // namespace headway::repl
