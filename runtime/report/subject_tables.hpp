// The tables of one run, with the two engines side by side.
#pragma once

#include "runtime/report/cells.hpp"
#include "runtime/report/document.hpp"
#include "runtime/report/outline.hpp"

namespace headway::report {

/// Each section is empty if the model has nothing of its kind.
class SubjectTables {
 public:
  SubjectTables(const results::Run& run, Cells& cells);

  Section workloads();
  /// The model's own, and those of its states.
  Section metrics();
  Section paths();
  /// Components are followed by their parts. Of many, the busiest come first.
  Section devices();
  /// What the storage devices have of their own.
  Section storage();
  /// Every metric of one subject, and for a component the main ones of its parts.
  Section all_of(const results::Subject& subject);

  /// The metrics for which both engines' figures have been written.
  const std::vector<results::MetricKey>& shown() const { return shown_; }

 private:
  Row header(std::string title) const;
  void add_headlines(Table& table, graph::DeviceId id);
  void add_cells(Row& row, const results::MetricKey& key);
  bool is_above_zero(const results::MetricKey& key) const;
  void add_workload(Table& table, const results::Subject& subject);
  Table device_table(const std::vector<OutlineEntry>& entries);

  const results::Run& run_;
  const graph::Graph& graph_;
  /// Null unless the engine has an answer.
  const results::Answer* analytic_;
  const results::Answer* simulated_;
  Cells& cells_;
  std::vector<results::MetricKey> shown_;
};

/// The summary of a workload, a path, a component, a device, a member or a part. Empty if the run has no metric of it.
Section describe_subject(const results::Run& run, const results::Subject& subject);
/// Its name and its main figures, one on each line.
std::string describe_briefly(const results::Run& run, const results::Subject& subject);

}  // namespace headway::report
