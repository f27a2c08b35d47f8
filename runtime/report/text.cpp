#include "runtime/report/text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/layout.hpp"
#include "runtime/report/storage.hpp"

namespace headway::report {
namespace {

using results::Estimate;
using results::MetricKey;
using results::Quantity;
using results::Statistic;
using results::Status;

struct Column {
  std::string_view title;
  Quantity quantity;
  Statistic statistic = Statistic::Value;
};

class TextReport {
 public:
  explicit TextReport(const results::Run& run)
      : run_(run),
        graph_(*run.graph),
        analytic_(run.analytic && run.analytic->status == Status::Ok ? &*run.analytic : nullptr),
        simulated_(run.simulated && run.simulated->status == Status::Ok ? &*run.simulated : nullptr) {}

  std::string write(const std::string& model) {
    std::string text = heading(model) + "\n";
    if (!run_.has_answer()) return text + no_answer();
    text += workloads() + "\n";
    if (!devices_to_show().empty()) text += devices() + "\n";
    text += details();
    if (const std::string said = findings(); !said.empty()) text += said + "\n";
    return text + methods();
  }

 private:
  std::string heading(const std::string& model) const {
    std::string values;
    for (const graph::Parameter& parameter : graph_.parameters) {
      const bool as_percent =
          parameter.value && parameter.text.ends_with('%') && parameter.dimension == dimensions::none;
      std::string value =
          parameter.value ? format_quantity(*parameter.value, parameter.dimension, 6) : abbreviated(parameter.text, 40);
      if (as_percent) value = format_percent(*parameter.value, 6);
      values += fmt::format("{}{} = {}", values.empty() ? "" : ", ", parameter.name, value);
    }
    return format_paragraph("", values.empty() ? model : fmt::format("{}: {}", model, values));
  }

  std::string no_answer() const {
    const results::Answer answer =
        run_.simulated ? results::Answer(*run_.simulated) : run_.analytic.value_or(results::Analytic());
    if (answer.status == Status::Unsupported) {
      return format_paragraph(
          "", fmt::format("The analytic engine cannot solve this model: {}. The simulator can: leave out --engine.",
                          answer.reason));
    }
    return format_paragraph("", fmt::format("There is no steady state: {}.", answer.reason)) +
           format_paragraph("",
                            "Lower the load or add capacity. To see how the backlog builds up, simulate a fixed time "
                            "with --duration.");
  }

  std::string analytic_cell(const MetricKey& key) {
    if (analytic_ == nullptr) return "";
    const auto estimate = find(analytic_->metrics, key);
    if (!estimate) return "-";
    shows_approximation_ = shows_approximation_ || !estimate->exact;
    return (estimate->exact ? "" : "~") + format_metric(estimate->value, key.quantity);
  }

  std::string simulated_cell(const MetricKey& key) {
    if (simulated_ == nullptr) return "";
    const auto estimate = find(simulated_->metrics, key);
    if (!estimate) return "-";
    std::string value = format_metric(estimate->value, key.quantity);
    if (!estimate->interval) return value;
    shows_interval_ = true;
    const auto [low, high] = *estimate->interval;
    if (estimate->value == 0)
      return high > 0 ? "<" + format_metric(std::max(high, spec_of(key.quantity).is_share ? 1e-6 : 0), key.quantity)
                      : value;
    const double relative = std::max(high - estimate->value, estimate->value - low) / estimate->value;
    return fmt::format("{} ±{:.{}f}%", value, std::max(0.1, 100 * relative), relative < 0.0995 ? 1 : 0);
  }

  void add_cells(Row& row, const MetricKey& key) {
    shown_.push_back(key);
    row.push_back(analytic_cell(key));
    row.push_back(simulated_cell(key));
  }

  Row engine_names() const {
    return {analytic_ != nullptr ? "analytic" : "", simulated_ != nullptr ? "simulated" : ""};
  }

  bool is_above_zero(const MetricKey& key) const {
    const auto above = [&](const results::Answer* answer) {
      return answer != nullptr && find(answer->metrics, key).value_or(Estimate()).value >= 1e-9;
    };
    return above(analytic_) || above(simulated_);
  }

  std::vector<Column> workload_lines(const results::Subject& workload) const {
    std::vector<Column> lines{{"throughput", Quantity::Throughput},
                              {"response mean", Quantity::Response, Statistic::Mean}};
    const bool has_room = graph_.workloads.size() <= 2;
    if (has_room) lines.push_back({"response p50", Quantity::Response, Statistic::P50});
    lines.push_back({"response p99", Quantity::Response, Statistic::P99});
    if (simulated_ != nullptr && !simulated_->steady_state) {
      if (has_room) lines.push_back({"response max", Quantity::Response, Statistic::Max});
      lines.push_back({"arrived", Quantity::Arrived});
      lines.push_back({"completed", Quantity::Completed});
    }
    if (is_above_zero({workload, Quantity::Failed})) lines.push_back({"failed", Quantity::Failed});
    return lines;
  }

  std::string workloads() {
    std::vector<Row> rows{{"Workload", "", engine_names()[0], engine_names()[1]}};
    for (const graph::WorkloadId id : graph_.workloads.ids()) {
      std::string name = graph_.workloads[id].name;
      for (const Column& line : workload_lines({.workload = id})) {
        const MetricKey key{{.workload = id}, line.quantity, line.statistic};
        if (line.quantity != Quantity::Throughput && !best_estimate(run_, key)) continue;
        add_cells(rows.emplace_back(Row{std::exchange(name, ""), std::string(line.title)}), key);
      }
    }
    return format_table(rows);
  }

  /// In the model's order, unless there are too many: then the busiest.
  std::vector<graph::DeviceId> devices_to_show() const {
    constexpr size_t most = 12;
    std::vector<graph::DeviceId> ids;
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (!std::holds_alternative<graph::Cache>(graph_.devices[id].kind)) ids.push_back(id);
    }
    if (ids.size() <= most) return ids;
    std::ranges::sort(ids, {}, [&](graph::DeviceId id) { return std::pair(-load_of(run_, {id}).value_or(0), id); });
    ids.resize(most);
    return ids;
  }

  std::string devices() {
    const std::vector<graph::DeviceId> ids = devices_to_show();
    std::vector<Column> columns{{"utilization", Quantity::Utilization},
                                {"response", Quantity::Response, Statistic::Mean}};
    const bool drops =
        std::ranges::any_of(ids, [&](graph::DeviceId id) { return is_above_zero({{id}, Quantity::Dropped}); });
    columns.push_back(drops ? Column{"dropped", Quantity::Dropped} : Column{"throughput", Quantity::Throughput});
    std::vector<Row> rows{{"Device"}, {""}};
    for (const Column& column : columns) {
      const std::string title(column.title);
      rows[0].insert(rows[0].end(), {analytic_ != nullptr ? title : "", analytic_ != nullptr ? "" : title});
      for (const std::string& engine : engine_names()) rows[1].push_back(engine);
    }
    for (const graph::DeviceId id : ids) {
      const graph::Device& device = graph_.devices[id];
      Row& row =
          rows.emplace_back(Row{device.is_group ? fmt::format("{} ×{}", device.name, device.members) : device.name});
      for (const Column& column : columns) add_cells(row, {{id}, column.quantity, column.statistic});
    }
    const auto caches = std::ranges::count_if(
        graph_.devices, [](const graph::Device& device) { return std::holds_alternative<graph::Cache>(device.kind); });
    const size_t hidden = graph_.devices.size() - static_cast<size_t>(caches) - ids.size();
    return format_table(rows) +
           (hidden > 0 ? fmt::format("and {} less busy; --format json has them all\n", format_count(hidden)) : "");
  }

  /// What the storage devices have of their own.
  std::string details() {
    constexpr size_t most_devices = 6;
    std::vector<Row> rows{{"Storage", "", engine_names()[0], engine_names()[1]}};
    std::string curves;
    size_t devices = 0;
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (!is_storage(graph_.devices[id]) || ++devices > most_devices) continue;
      std::string name = graph_.devices[id].name;
      for (const MetricKey& key : headline_metrics(run_, id)) {
        add_cells(rows.emplace_back(
                      Row{std::exchange(name, ""), name_of(key, graph_).substr(graph_.devices[id].name.size() + 1)}),
                  key);
      }
      for (const std::string& line : describe_curves(run_, id)) curves += format_paragraph("", line);
    }
    return rows.size() == 1 ? "" : format_table(rows) + curves + "\n";
  }

  std::string findings() const {
    constexpr size_t most_remarks = 3;
    std::string text;
    if (const auto bottleneck = describe_bottleneck(run_)) text += format_paragraph("", *bottleneck);
    const std::vector<std::string> remarks = describe_disagreements(run_, shown_);
    if (!remarks.empty()) {
      text += remarks.size() > most_remarks
                  ? fmt::format("The engines disagree on {} of these figures, most of all:\n", remarks.size())
                  : "The engines disagree:\n";
    }
    for (size_t i = 0; i < std::min(remarks.size(), most_remarks); ++i) text += format_paragraph("  ", remarks[i]);
    if (analytic_ != nullptr && !analytic_->of_trace && simulated_ != nullptr && !simulated_->steady_state) {
      text += format_paragraph(
          "", "The analytic figures are for the steady state, the simulated ones for this run from an empty system.");
    }
    for (const results::Answer* answer : std::initializer_list<const results::Answer*>{analytic_, simulated_}) {
      for (size_t i = 0; answer != nullptr && i < answer->notes.size(); ++i)
        text += format_paragraph("", answer->notes[i]);
    }
    return text;
  }

  static std::string without_answer(const results::Answer& answer) {
    return fmt::format("{}: {}.", answer.status == Status::Unstable ? "no steady state" : "no answer", answer.reason);
  }

  std::string simulation_method(const results::Simulated& simulated) const {
    std::string text = simulated.method + ": ";
    if (simulated.replications > 1) text += fmt::format("{} × ", format_count(simulated.replications));
    text += format_quantity(simulated.duration, dimensions::time);
    if (simulated.visits > 0) text += fmt::format(", {} visits", format_count(simulated.visits));
    if (!is_random(graph_)) return text + ". Nothing in the model is random.";
    return text + fmt::format(", seed {}.{}", simulated.seed,
                              shows_interval_ ? " ± is a 95% interval, relative to the value." : "");
  }

  std::string methods() const {
    std::string text;
    if (run_.analytic) {
      const std::string_view marks =
          shows_approximation_ ? "~ marks an approximation; the rest is exact." : "The figures shown are exact.";
      text += format_paragraph("Analytic:   ", analytic_ != nullptr ? fmt::format("{}. {}", analytic_->method, marks)
                                                                    : without_answer(*run_.analytic));
    }
    if (run_.simulated)
      text += format_paragraph(
          "Simulated:  ", simulated_ != nullptr ? simulation_method(*simulated_) : without_answer(*run_.simulated));
    return text;
  }

  const results::Run& run_;
  const graph::Graph& graph_;
  /// Null unless the engine has an answer.
  const results::Analytic* analytic_;
  const results::Simulated* simulated_;
  std::vector<MetricKey> shown_;
  bool shows_approximation_ = false;
  bool shows_interval_ = false;
};

}  // namespace

std::string as_text(const results::Study& study) {
  std::string text;
  for (const results::Run& run : study.runs) text += TextReport(run).write(study.model);
  return text;
}

}  // namespace headway::report
