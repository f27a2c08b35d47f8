#include "runtime/report/summary.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/report/answers.hpp"
#include "runtime/report/causes.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/fits.hpp"
#include "runtime/report/overview.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/report/subject_tables.hpp"

namespace headway::report {
namespace {

using results::Status;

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
    add(describe_answers(study, run_.simulated && run_.simulated->metastable));
    add(give_overview(study));
    for (const results::Fit& fit : study.fits) add(describe_fit(fit));
    if (run_.has_answer()) {
      SubjectTables tables(run_, cells_);
      add(notes());
      add(tabulate_causes(run_));
      add(tabulate_experiments(run_));
      add(tables.workloads());
      add(tables.metrics());
      add(tables.paths());
      add(tables.devices());
      add(tables.storage());
      add(compare_engines(tables.shown()));
    }
    if (study.scenarios > 0) add(compare_scenarios(study, cells_));
    for (const results::Sweep& sweep : study.sweeps) add(tabulate_sweep(study, sweep, cells_));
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

  Section compare_engines(const std::vector<results::MetricKey>& shown) const {
    constexpr size_t most_remarks = 3;
    Section section{Topic::Engines};
    const std::vector<std::string> remarks = describe_disagreements(run_, shown);
    if (!remarks.empty()) {
      section.say(remarks.size() > most_remarks
                      ? fmt::format("The engines disagree on {} of these figures, most of all:", remarks.size())
                      : "The engines disagree:");
    }
    for (size_t i = 0; i < std::min(remarks.size(), most_remarks); ++i) section.say(remarks[i], "  ");
    if (analytic_ != nullptr && !analytic_->of_trace && simulated_ != nullptr && !simulated_->steady_state &&
        !longest_rebuild(graph_))
      section.say(
          "The analytic figures are for the steady state, the simulated ones for this run from an empty system.");
    if (analytic_ != nullptr && analytic_->of_trace && !analytic_->answers_the_question)
      section.say("The analytic figures are for the whole trace, with no warm-up.");
    return section;
  }

  Section notes() const {
    Section section{Topic::Notes};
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
    if (run.simulated && run.simulated->explanation && !run.simulated->explanation->notes.empty())
      section.state("Traced", fmt::format("{}", fmt::join(run.simulated->explanation->notes, " ")));
    if (among_others && run.analytic && run.simulated)
      section.say("where one figure is shown, it is exact if theory has it, and otherwise simulated.", "Other runs: ");
    return section;
  }

  const results::Run& run_;
  const graph::Graph& graph_;
  /// Null unless the engine has an answer.
  const results::Analytic* analytic_;
  const results::Simulated* simulated_;
  Cells cells_;
};

}  // namespace

Document summarize(const results::Study& study) { return Summary(study.runs.front()).write(study); }

}  // namespace headway::report
