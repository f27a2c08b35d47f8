#include "runtime/report/subject_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/storage.hpp"

namespace headway::report {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;
using results::Subject;

constexpr size_t most_lines_of_subjects = 48;
/// They are shown only where they happen.
constexpr std::array mishaps{Quantity::Failed, Quantity::Retries, Quantity::Fallbacks};

template <class Engine>
const results::Answer* if_answered(const std::optional<Engine>& engine) {
  return engine && engine->status == results::Status::Ok ? &*engine : nullptr;
}

/// "response p99"
std::string title_of(const MetricKey& key, const graph::Graph& graph) {
  std::string title = name_of(key, graph).substr(name_of(key.subject, graph).size() + 1);
  if (const size_t dot = title.find('.'); dot != std::string::npos) title[dot] = ' ';
  return title;
}

std::set<MetricKey> metrics_of(const results::Run& run, const Subject& subject) {
  std::set<MetricKey> keys;
  for (const results::Answer* answer : {if_answered(run.analytic), if_answered(run.simulated)}) {
    if (answer == nullptr) continue;
    for (auto each = answer->metrics.lower_bound({subject, Quantity()});
         each != answer->metrics.end() && each->first.subject == subject; ++each)
      keys.insert(each->first);
  }
  return keys;
}

}  // namespace

SubjectTables::SubjectTables(const results::Run& run, Cells& cells)
    : run_(run),
      graph_(*run.graph),
      analytic_(if_answered(run.analytic)),
      simulated_(if_answered(run.simulated)),
      cells_(cells) {}

Row SubjectTables::header(std::string title) const {
  return {std::move(title), "", analytic_ != nullptr ? "analytic" : "", simulated_ != nullptr ? "simulated" : ""};
}

void SubjectTables::add_cells(Row& row, const MetricKey& key) {
  shown_.push_back(key);
  row.push_back(cells_.alone(run_, analytic_, key));
  row.push_back(cells_.alone(run_, simulated_, key));
}

bool SubjectTables::is_above_zero(const MetricKey& key) const {
  return std::ranges::any_of(std::array{analytic_, simulated_}, [&](const results::Answer* answer) {
    return answer != nullptr && find(answer->metrics, key).value_or(results::Estimate()).value >= 1e-9;
  });
}

void SubjectTables::add_workload(Table& table, const Subject& subject) {
  const bool is_whole = !subject.direction;
  const bool has_room = is_whole && reported_workloads(graph_).size() <= 2;
  const bool is_cut = is_whole && simulated_ != nullptr && !run_.simulated->steady_state;
  std::string name = (is_whole ? "" : "  ") + name_of(subject, graph_);
  const auto add = [&](const MetricKey& key, bool is_wanted) {
    if (is_wanted && best_estimate(run_, key))
      add_cells(table.rows.emplace_back(Row{std::exchange(name, ""), title_of(key, graph_)}), key);
  };
  add({subject, Quantity::Throughput}, true);
  add({subject, Quantity::Response, Statistic::Mean}, true);
  add({subject, Quantity::Response, Statistic::P50}, has_room);
  add({subject, Quantity::Response, Statistic::P99}, true);
  add({subject, Quantity::Response, Statistic::Max}, is_cut && has_room);
  add({subject, Quantity::Arrived}, is_cut);
  add({subject, Quantity::Completed}, is_cut);
  for (const Quantity mishap : mishaps) add({subject, mishap}, is_above_zero({subject, mishap}));
}

Section SubjectTables::workloads() {
  Table table{{header("Workload")}};
  for (const graph::WorkloadId id : reported_workloads(graph_)) {
    add_workload(table, {.workload = id});
    for (const graph::Direction direction : graph::directions)
      add_workload(table, {.workload = id, .direction = direction});
  }
  return {Topic::Workloads, {table}};
}

Section SubjectTables::metrics() {
  Table table{{header("Metric")}};
  for (const graph::OwnMetric& metric : graph_.own_metrics)
    add_cells(table.rows.emplace_back(Row{metric.name, ""}), metric.key);
  const std::set<graph::DeviceId> stamps = time_stamps(graph_);
  for (const graph::DeviceId id : graph_.devices.ids()) {
    const bool is_inner = graph_.devices[id].owner || stamps.contains(id);
    if (!is_state(graph_.devices[id]) || (is_inner && !graph_.named_metrics.has(Subject{id}))) continue;
    std::string name = graph_.devices[id].name;
    for (const Statistic statistic : spec_of(Quantity::Level).statistics) {
      const MetricKey key = level_of(graph_, {id}, statistic);
      if (best_estimate(run_, key))
        add_cells(table.rows.emplace_back(Row{std::exchange(name, ""), title_of(key, graph_)}), key);
    }
  }
  return table.rows.size() > 1 ? Section{Topic::Metrics, {table}} : Section{Topic::Metrics};
}

Section SubjectTables::paths() {
  std::vector<Subject> paths;
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (is_path(graph_.devices[id]) && best_estimate(run_, {{id}, Quantity::Throughput})) paths.push_back({id});
  }
  if (paths.empty()) return {Topic::Paths};
  std::vector<MetricKey> columns{{paths.front(), Quantity::Throughput},
                                 {paths.front(), Quantity::Response, Statistic::Mean},
                                 {paths.front(), Quantity::Response, Statistic::P99}};
  for (const Quantity mishap : mishaps) {
    if (std::ranges::any_of(paths, [&](const Subject& path) { return is_above_zero({path, mishap}); }))
      columns.push_back({paths.front(), mishap});
  }
  Table table{.rows = {{"Path"}}, .most_lines = most_lines_of_subjects};
  for (const MetricKey& column : columns) table.rows[0].push_back(title_of(column, graph_));
  for (const Subject& path : paths) {
    Row& row = table.rows.emplace_back(Row{name_of(path, graph_)});
    for (MetricKey key : columns) {
      key.subject = path;
      const results::Answer* answer = best_answer(run_, key);
      const bool is_unseen = std::ranges::count(mishaps, key.quantity) > 0 && !is_above_zero(key);
      row.push_back(answer == nullptr ? "-" : (is_unseen ? "none seen" : cells_.alone(run_, answer, key)));
    }
  }
  return {Topic::Paths, {table}};
}

Table SubjectTables::device_table(const std::vector<OutlineEntry>& entries) {
  std::vector<MetricKey> columns{{{}, Quantity::Utilization}, {{}, Quantity::Response, Statistic::Mean}};
  for (const Quantity share : {Quantity::Dropped, Quantity::Abandoned, Quantity::Cold}) {
    if (std::ranges::any_of(entries, [&](const OutlineEntry& entry) { return is_above_zero({{entry.device}, share}); }))
      columns.push_back({{}, share});
  }
  if (columns.size() == 2) columns.push_back({{}, Quantity::Throughput});
  Table table{{{"Device"}, {""}}, 2, most_lines_of_subjects};
  const Row engines = header("");
  for (const MetricKey& column : columns) {
    const std::string title(spec_of(column.quantity).name);
    table.rows[0].insert(table.rows[0].end(), {analytic_ != nullptr ? title : "", analytic_ != nullptr ? "" : title});
    table.rows[1].insert(table.rows[1].end(), engines.end() - 2, engines.end());
  }
  for (const auto [id, depth] : entries) {
    Row& row =
        table.rows.emplace_back(Row{std::string(2 * depth, ' ') + graph_.devices[id].name + times_members(graph_, id)});
    for (MetricKey key : columns) {
      key.subject = {id};
      if (is_component(graph_.devices[id]) && !best_estimate(run_, key)) {
        row.resize(row.size() + 2);
      } else {
        add_cells(row, key);
      }
    }
  }
  return table;
}

Section SubjectTables::devices() {
  const auto listed = [&](bool by_load) {
    std::vector<OutlineEntry> entries =
        outline_of(graph_, [&](graph::DeviceId id) { return by_load ? load_of(run_, {id}).value_or(0) : 0; });
    std::erase_if(entries, [&](const OutlineEntry& entry) {
      const graph::Device& device = graph_.devices[entry.device];
      if (!is_component(device)) return !facts_of(device).serves;
      const auto is_its_part = [&](const graph::Device& each) {
        return owner_of(each) == entry.device && !is_state(each);
      };
      return !is_above_zero({{entry.device}, Quantity::Throughput}) &&
             std::ranges::none_of(graph_.devices, is_its_part);
    });
    return entries;
  };
  const std::vector<OutlineEntry> entries = listed(listed(false).size() > 12);
  if (entries.empty()) return {Topic::Devices};
  Section section{Topic::Devices, {device_table(entries)}};
  Table batchers{.rows = {header("Batcher")}, .most_lines = most_lines_of_subjects};
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (std::holds_alternative<graph::Batcher>(graph_.devices[id].kind)) add_headlines(batchers, id);
  }
  if (batchers.rows.size() > 1) section.blocks.emplace_back(batchers);
  return section;
}

void SubjectTables::add_headlines(Table& table, graph::DeviceId id) {
  std::string name = graph_.devices[id].name;
  for (const MetricKey& key : headline_metrics(run_, id)) {
    const std::string title = name_of(key, graph_).substr(graph_.devices[id].name.size() + 1);
    add_cells(table.rows.emplace_back(Row{std::exchange(name, ""), title}), key);
  }
}

Section SubjectTables::storage() {
  constexpr size_t most_with_curves = 6;
  Table table{.rows = {header("Storage")}, .most_lines = most_lines_of_subjects};
  Section section{Topic::Storage};
  size_t devices = 0;
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (!is_storage(graph_.devices[id])) continue;
    add_headlines(table, id);
    if (++devices > most_with_curves) continue;
    for (const std::string& line : describe_curves(run_, id)) section.say(line);
  }
  if (table.rows.size() > 1) section.blocks.insert(section.blocks.begin(), table);
  return section;
}

Section SubjectTables::all_of(const Subject& subject) {
  Table table{{header(name_of(subject, graph_))}};
  for (const MetricKey& key : metrics_of(run_, subject))
    add_cells(table.rows.emplace_back(Row{name_of(key, graph_).substr(table.rows[0][0].size() + 1), ""}), key);
  if (table.rows.size() == 1) return {Topic::Devices};
  Section section{Topic::Devices, {table}};
  if (!subject.device || subject != Subject{subject.device}) return section;
  std::vector<OutlineEntry> parts;
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (owner_of(graph_.devices[id]) == subject.device &&
        best_estimate(run_, {{id}, Quantity::Response, Statistic::Mean}))
      parts.push_back({id});
  }
  if (!parts.empty()) section.blocks.emplace_back(device_table(parts));
  return section;
}

Section describe_subject(const results::Run& run, const Subject& subject) {
  Cells cells;
  Section section = SubjectTables(run, cells).all_of(subject);
  if (subject.device && subject == Subject{subject.device}) {
    for (const std::string& line : describe_curves(run, *subject.device)) section.say(line);
  }
  return section;
}

std::string describe_briefly(const results::Run& run, const Subject& subject) {
  std::string text = name_of(subject, *run.graph);
  for (const MetricKey& key : metrics_of(run, subject)) {
    const bool is_main =
        key.statistic == Statistic::Value || key.statistic == Statistic::Mean || key.statistic == Statistic::P99;
    if (is_main && best_value(run, key) > 0)
      text += fmt::format("\n{}: {}", title_of(key, *run.graph), Cells().alone(run, best_answer(run, key), key));
  }
  return text;
}

}  // namespace headway::report
