#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "compiler/check/check.hpp"
#include "compiler/lower/lower.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::study {

/// The text that a command has read, and what it has found wrong with it.
struct Workspace {
  Sources sources;
  Diagnostics diagnostics;
};

/// Turns what the runtime throws about the user's input into diagnostics. False if it threw.
bool report_faults(const Sources& sources, Diagnostics& diagnostics, const std::function<void()>& action);

/// Gives nothing after reporting why the file cannot be read.
std::optional<FileId> load_model(Workspace& workspace, const std::string& path);

using Changes = std::vector<check::Change>;

/// A model with one set of values for its parameters.
struct Variant {
  std::shared_ptr<const graph::Graph> graph;
  lower::Questions questions;
  std::vector<std::string> data_files{};
};

/// A parsed model, which can be compiled with different values for its parameters.
class Model {
 public:
  /// Each setting is `name = value`. Reports syntax errors to the workspace.
  Model(Workspace& workspace, FileId file, const std::vector<std::string>& settings = {});

  /// Gives nothing if the diagnostics have errors. Several threads may call it, each with its own diagnostics.
  std::optional<Variant> compile(const Changes& changes, Diagnostics& diagnostics,
                                 check::Extent extent = check::Extent::Whole) const;

  /// An expression for the variants to carry along.
  void add_query(Workspace& workspace, const std::string& text);

  /// The model that measurements are of: without the settings, except those that name files.
  Model as_measured() const;
  /// The value applies before the settings do.
  void calibrate(const check::Change& change) { calibration_.push_back(change); }
  /// The settings so far become part of the model that measurements are of.
  void adopt_settings();
  /// Gives all named paths metrics, and not only those that the model asks about.
  void measure_paths() { path_metrics_ = lower::PathMetrics::All; }
  void forget_fits() { tree_.fits.clear(); }
  bool has_fits() const { return !tree_.fits.empty(); }
  size_t setting_count() const { return tree_.settings.size(); }

  const syntax::Tree& tree() const { return tree_; }
  FileId file() const { return file_; }
  const std::vector<syntax::Scenario>& scenarios() const { return tree_.scenarios; }
  /// As `name = value`; a number is in base units.
  std::string describe(const check::Change& change) const;

 private:
  const Sources& sources_;
  FileId file_;
  syntax::Tree tree_;
  Changes calibration_;
  lower::PathMetrics path_metrics_ = lower::PathMetrics::AskedFor;
  std::shared_ptr<lower::EmpiricalTables> tables_ = std::make_shared<lower::EmpiricalTables>();
};

/// Whether the model accepts some whole value of the parameter in the range, but not a little more.
bool takes_whole_numbers(const Model& model, const Changes& changes, const syntax::Name& parameter,
                         const lower::Range& range);

/// The value of a flag such as `--duration 90s`, in base units. Gives nothing after reporting errors.
std::optional<double> evaluate_flag(Workspace& workspace, const std::string& flag, const std::string& text,
                                    Dimension dimension);

}  // namespace headway::study
