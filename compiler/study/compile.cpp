#include "compiler/study/compile.hpp"

#include <cmath>

#include "compiler/check/imports.hpp"
#include "compiler/lower/verify_values.hpp"
#include "compiler/syntax/parse.hpp"

namespace headway::study {

bool report_faults(const Sources& sources, Diagnostics& diagnostics, const std::function<void()>& action) {
  try {
    action();
    return true;
  } catch (const graph::ValueError& error) {
    lower::report(error, sources, diagnostics);
  } catch (const ModelError& error) {
    diagnostics.report(Problem::RunFault, error.span, error.what());
  } catch (const DataError& error) {
    diagnostics.report(error);
  } catch (const FileError& error) {
    diagnostics.add({Problem::UnreadableFile, error.what()});
  }
  return false;
}

std::optional<FileId> load_model(Workspace& workspace, const std::string& path) {
  std::optional<FileId> file;
  report_faults(workspace.sources, workspace.diagnostics, [&] { file = workspace.sources.load(path); });
  return file;
}

Model::Model(Workspace& workspace, FileId file, const std::vector<std::string>& settings)
    : sources_(workspace.sources),
      file_(file),
      tree_(check::parse_with_imports(workspace.sources, file, workspace.diagnostics)) {
  for (const std::string& setting : settings) {
    syntax::parse_setting(sources_, workspace.sources.add("--set", setting, Origin::CommandLine), tree_,
                          workspace.diagnostics);
  }
}

std::optional<Variant> Model::compile(const Changes& changes, Diagnostics& diagnostics, check::Extent extent) const {
  Changes all = calibration_;
  for (const syntax::ValueDeclaration& setting : tree_.settings) all.push_back({setting.name, setting.value});
  all.insert(all.end(), changes.begin(), changes.end());
  const check::Model checked = check::check(tree_, all, extent, sources_, diagnostics);
  if (diagnostics.has_errors()) return std::nullopt;
  std::optional<lower::Lowered> lowered = lower::lower(checked, sources_, *tables_, diagnostics, path_metrics_);
  if (!lowered) return std::nullopt;
  return Variant{std::make_shared<const graph::Graph>(std::move(lowered->graph)), std::move(lowered->questions),
                 std::move(lowered->data_files)};
}

Model Model::as_measured() const {
  Model copy = *this;
  std::erase_if(copy.tree_.settings, [&](const syntax::ValueDeclaration& setting) {
    const syntax::Expr& value = tree_.exprs[setting.value];
    const bool is_list = value.kind == syntax::ExprKind::List && !value.operands.empty();
    return (is_list ? tree_.exprs[value.operands.front()] : value).kind != syntax::ExprKind::Text;
  });
  return copy;
}

void Model::adopt_settings() {
  for (const syntax::ValueDeclaration& setting : std::exchange(tree_.settings, {}))
    calibrate({setting.name, setting.value});
}

void Model::add_query(Workspace& workspace, const std::string& text) {
  const FileId file = workspace.sources.add("input", text, Origin::CommandLine);
  if (const auto expr = syntax::parse_value(sources_, file, tree_, workspace.diagnostics))
    tree_.queries.push_back(*expr);
}

std::string Model::describe(const check::Change& change) const {
  if (const auto* number = std::get_if<double>(&change.value)) return fmt::format("{} = {}", change.name.text, *number);
  return fmt::format("{} = {}", change.name.text,
                     sources_.text(tree_.exprs[std::get<syntax::ExprId>(change.value)].span));
}

bool takes_whole_numbers(const Model& model, const Changes& changes, const syntax::Name& parameter,
                         const lower::Range& range) {
  const auto accepts = [&](double value) {
    Changes with_value = changes;
    with_value.push_back({parameter, value});
    Diagnostics ignored;
    return model.compile(with_value, ignored, check::Extent::OneRun).has_value();
  };
  for (const double share : {0.5, 0.25, 0.75, 0.0, 1.0}) {
    for (const double next : {0.0, 1.0}) {
      const double whole = std::floor(std::lerp(range.low, range.high, share)) + next;
      if (whole >= range.low && whole <= range.high && accepts(whole))
        return !accepts(whole + 0.37) && !accepts(whole - 0.37);
    }
  }
  return false;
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
