#include "compiler/study/compile.hpp"

#include "compiler/check/check.hpp"
#include "compiler/check/imports.hpp"
#include "compiler/lower/lower.hpp"
#include "compiler/syntax/parse.hpp"

namespace headway::study {

std::optional<FileId> load_model(Workspace& workspace, const std::string& path) {
  try {
    return workspace.sources.load(path);
  } catch (const FileError& error) {
    workspace.diagnostics.add({Problem::UnreadableFile, error.what()});
  } catch (const DataError& error) {
    workspace.diagnostics.report(error);
  }
  return std::nullopt;
}

std::shared_ptr<const graph::Graph> compile(Workspace& workspace, FileId model,
                                            const std::vector<std::string>& settings) {
  auto& [sources, diagnostics] = workspace;
  syntax::Tree tree = check::parse_with_imports(sources, model, diagnostics);
  for (const std::string& setting : settings) {
    syntax::parse_setting(sources, sources.add("--set", setting, Origin::CommandLine), tree, diagnostics);
  }
  const check::Model checked = check::check(tree, sources, diagnostics);
  if (diagnostics.has_errors()) return nullptr;
  std::optional<graph::Graph> graph = lower::lower(checked, sources, diagnostics);
  return graph ? std::make_shared<const graph::Graph>(std::move(*graph)) : nullptr;
}

std::optional<double> evaluate_flag(Workspace& workspace, const std::string& flag, const std::string& text,
                                    Dimension dimension) {
  auto& [sources, diagnostics] = workspace;
  const size_t errors_before = diagnostics.error_count();
  syntax::Tree tree;
  const std::optional<syntax::ExprId> expr =
      syntax::parse_value(sources, sources.add(flag, text, Origin::CommandLine), tree, diagnostics);
  if (!expr) return std::nullopt;
  const auto [model, term] =
      check::check_value(tree, *expr, check::types::number(dimension), flag, sources, diagnostics);
  if (diagnostics.error_count() > errors_before) return std::nullopt;
  return lower::lower_constant(model, term, flag, sources, diagnostics);
}

}  // namespace headway::study
