#include "runtime/report/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/report/answers.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/fits.hpp"
#include "runtime/report/parameters.hpp"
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

class Summary {
 public:
  explicit Summary(const results::Run& run)
      : run_(run),
        graph_(*run.graph),
        analytic_(run.analytic && run.analytic->status == Status::Ok ? &*run.analytic : nullptr),
        simulated_(run.simulated && run.simulated->status == Status::Ok ? &*run.simulated : nullptr) {}

  Document write(const results::Study& study) {
    Document document{study.model, heading()};
    const auto add = [&](Section section) {
      if (!section.blocks.empty()) document.sections.push_back(std::move(section));
    };
    for (const results::Fit& fit : study.fits) add(describe_fit(fit));
    if (run_.has_answer()) {
      add(workloads());
      add(devices());
      add(details());
    }
    add(run_.has_answer() ? findings() : no_answer(study.interrupted));
    if (study.scenarios > 0) add(compare_scenarios(study, cells_));
    for (const results::Sweep& sweep : study.sweeps) add(tabulate_sweep(study, sweep, cells_));
    add(describe_answers(study));
    const auto answered = std::ranges::find_if(study.runs, &results::Run::has_answer);
    if (answered != study.runs.end()) add(methods(*answered, study.runs.size() > 1));
    return document;
  }

 private:
  std::string heading() const {
    std::string values = run_.scenario == "base" ? "" : "scenario " + run_.scenario;
    for (const graph::Parameter& parameter : graph_.parameters)
      values += fmt::format("{}{} = {}", values.empty() ? "" : ", ", parameter.name, format_value(parameter));
    return values;
  }

  Section no_answer(bool interrupted) const {
    const results::Answer answer = run_.failure();
    Section section{Topic::Findings};
    if (answer.status == Status::Unsupported && (run_.simulated || interrupted)) {
      section.say(fmt::format("There is no answer: {}.", answer.reason));
    } else if (answer.status == Status::Unsupported) {
      section.say(fmt::format("The analytic engine cannot solve this model: {}. The simulator can: leave out --engine.",
                              answer.reason));
    } else if (answer.status == Status::Deadlock) {
      section.say(fmt::format("There is no answer, because {}.", answer.reason));
      section.say("Have all routes take these in one order, make room, or put the wait in a timeout that cancels.");
    } else {
      section.say(fmt::format("There is no steady state: {}.", answer.reason));
      section.say(
          "Lower the load or add capacity. To see how the backlog builds up, simulate a fixed time with --duration.");
    }
    if (run_.simulated && run_.simulated->metastable) section.say(*run_.simulated->metastable);
    return section;
  }

  void add_cells(Row& row, const MetricKey& key) {
    shown_.push_back(key);
    row.push_back(cells_.alone(run_, analytic_, key));
    row.push_back(cells_.alone(run_, simulated_, key));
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

  Section workloads() {
    std::vector<Row> rows{{"Workload", "", engine_names()[0], engine_names()[1]}};
    for (const graph::WorkloadId id : graph_.workloads.ids()) {
      std::string name = graph_.workloads[id].name;
      for (const Column& line : workload_lines({.workload = id})) {
        const MetricKey key{{.workload = id}, line.quantity, line.statistic};
        if (line.quantity != Quantity::Throughput && !best_estimate(run_, key)) continue;
        add_cells(rows.emplace_back(Row{std::exchange(name, ""), std::string(line.title)}), key);
      }
    }
    for (const graph::OwnMetric& metric : graph_.own_metrics)
      add_cells(rows.emplace_back(Row{metric.name, ""}), metric.key);
    return {Topic::Workloads, {Table{rows}}};
  }

  /// In the model's order, unless there are too many: then the busiest.
  Section devices() {
    constexpr size_t most = 12;
    std::vector<graph::DeviceId> ids;
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (facts_of(graph_.devices[id]).serves) ids.push_back(id);
    }
    if (ids.empty()) return {Topic::Devices};
    const size_t hidden = ids.size() - std::min(ids.size(), most);
    if (hidden > 0)
      std::ranges::sort(ids, {}, [&](graph::DeviceId id) { return std::pair(-load_of(run_, {id}).value_or(0), id); });
    ids.resize(ids.size() - hidden);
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
    Section section{Topic::Devices, {Table{rows, 2}}};
    if (hidden > 0) section.say(fmt::format("and {} less busy; --format json has them all", format_count(hidden)));
    return section;
  }

  /// What the storage devices have of their own.
  Section details() {
    constexpr size_t most_devices = 6;
    std::vector<Row> rows{{"Storage", "", engine_names()[0], engine_names()[1]}};
    Section section{Topic::Storage};
    size_t devices = 0;
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (!is_storage(graph_.devices[id]) || ++devices > most_devices) continue;
      std::string name = graph_.devices[id].name;
      for (const MetricKey& key : headline_metrics(run_, id)) {
        add_cells(rows.emplace_back(
                      Row{std::exchange(name, ""), name_of(key, graph_).substr(graph_.devices[id].name.size() + 1)}),
                  key);
      }
      for (const std::string& line : describe_curves(run_, id)) section.say(line);
    }
    if (rows.size() > 1) section.blocks.insert(section.blocks.begin(), Table{rows});
    return section;
  }

  Section findings() const {
    constexpr size_t most_remarks = 3;
    Section section{Topic::Findings};
    if (const auto bottleneck = describe_bottleneck(run_)) section.say(*bottleneck);
    const std::vector<std::string> remarks = describe_disagreements(run_, shown_);
    if (!remarks.empty()) {
      section.say(remarks.size() > most_remarks
                      ? fmt::format("The engines disagree on {} of these figures, most of all:", remarks.size())
                      : "The engines disagree:");
    }
    for (size_t i = 0; i < std::min(remarks.size(), most_remarks); ++i) section.say(remarks[i], "  ");
    if (analytic_ != nullptr && !analytic_->of_trace && simulated_ != nullptr && !simulated_->steady_state)
      section.say(
          "The analytic figures are for the steady state, the simulated ones for this run from an empty system.");
    if (analytic_ != nullptr && analytic_->of_trace && !analytic_->answers_the_question)
      section.say("The analytic figures are for the whole trace, with no warm-up.");
    for (const results::Answer* answer : std::initializer_list<const results::Answer*>{analytic_, simulated_}) {
      for (size_t i = 0; answer != nullptr && i < answer->notes.size(); ++i) section.say(answer->notes[i]);
    }
    return section;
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
                              cells_.shows_interval ? " ± is a 95% interval, relative to the value." : "");
  }

  Section methods(const results::Run& run, bool among_others) const {
    Section section{Topic::Method};
    if (run.analytic) {
      const std::string_view marks =
          cells_.shows_approximation ? "~ marks an approximation; the rest is exact." : "The figures shown are exact.";
      section.say(run.analytic->status == Status::Ok ? fmt::format("{}. {}", run.analytic->method, marks)
                                                     : without_answer(*run.analytic),
                  "Analytic:   ");
    }
    if (run.simulated)
      section.say(
          run.simulated->status == Status::Ok ? simulation_method(*run.simulated) : without_answer(*run.simulated),
          "Simulated:  ");
    if (among_others && run.analytic && run.simulated)
      section.say("where one figure is shown, it is exact if theory has it, and otherwise simulated.", "Other runs: ");
    return section;
  }

  const results::Run& run_;
  const graph::Graph& graph_;
  /// Null unless the engine has an answer.
  const results::Analytic* analytic_;
  const results::Simulated* simulated_;
  std::vector<MetricKey> shown_;
  Cells cells_;
};

}  // namespace

Document summarize(const results::Study& study) { return Summary(study.runs.front()).write(study); }

}  // namespace headway::report
