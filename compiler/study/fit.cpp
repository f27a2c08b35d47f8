#include "compiler/study/fit.hpp"

#include <cmath>
#include <numeric>

#include "compiler/study/judge.hpp"
#include "compiler/study/measurements.hpp"
#include "runtime/base/parallel.hpp"
#include "runtime/base/text.hpp"
#include "runtime/math/least_squares.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/sim/simulate.hpp"

namespace headway::study {
namespace {

using math::LeastSquares;
using results::Basis;
using Values = LeastSquares::Values;

/// Declared values whose errors are under this, as a logarithm, are worth descending from without a look elsewhere.
constexpr double close_start = 0.7;

struct Interrupted : std::exception {};

/// A rough simulation is short and starts empty, so it has a value even where the model is overloaded.
enum class Method : uint8_t { Theory, RoughSimulation, Simulation };

/// Of one row. Without readings, there is a reason.
struct Prediction {
  std::vector<results::Reading> readings{};
  std::string reason{};
  /// Theory describes the run that was asked for.
  bool applies = true;
  /// The run has an answer, but not this part of one.
  bool lacks_metric = false;
};

class Fitter {
 public:
  Fitter(const Session& session, const Model& model, const Variant& base, size_t index)
      : session_(session),
        model_(model),
        graph_(*base.graph),
        index_(index),
        fit_(base.questions.fits[index]),
        rows_(read_measurements(fit_, graph_.exprs)) {
    for (const auto& [name, dimension, range] : fit_.unknowns) {
      const bool whole = !range.step && dimension.time == 0 && takes_whole_numbers(model, {}, name, range);
      unknowns_.push_back(whole ? LeastSquares::Unknown{std::ceil(range.low), std::floor(range.high), 1}
                                : LeastSquares::Unknown{range.low, range.high, range.step});
      declared_.push_back(report::parameter_or_blank(graph_, name.text).value.value_or(range.low));
    }
  }

  /// Gives nothing after reporting a fault, or if it is interrupted before any values have answered every row.
  std::optional<results::Fit> run() {
    try {
      return search();
    } catch (const Interrupted&) {
      if (!best_so_far_) return std::nullopt;
      return conclude(best_so_far_->method, best_so_far_->values,
                      {"The fit was interrupted, and these are only the best values so far."});
    }
  }

 private:
  struct Trial {
    Method method;
    Values values;
    double sum_of_squares;
  };

  std::optional<results::Fit> search() {
    const Engines engines = session_.options.engines;
    std::optional<Values> best;
    if (engines == Engines::Analytic || (engines == Engines::Both && theory_has_the_metrics())) {
      LeastSquares theory = problem(Method::Theory);
      best = theory.search(declared_);
      if (best && (engines == Engines::Analytic || is_exact(*best)))
        return conclude(Method::Theory, *best, warnings(theory, *best));
    }
    if (engines != Engines::Analytic) {
      if (!sim::has_fixed_length(graph_, session_.options.simulation)) {
        LeastSquares rough = problem(Method::RoughSimulation);
        if (!best)
          best = error_at(declared_, Method::RoughSimulation) < close_start ? rough.descend(declared_)
                                                                            : rough.search(declared_);
        if (best && refine(*best)) return conclude(Method::Simulation, *best, warnings(rough, *best));
      }
      LeastSquares simulation = problem(Method::Simulation);
      if (best) best = simulation.descend(*best);
      if (!best) best = simulation.search(declared_);
      if (best) return conclude(Method::Simulation, *best, warnings(simulation, *best));
    }
    session_.workspace.diagnostics.report(Problem::RunFault, fit_.span,
                                          "none of the values tried gives an answer for every row; " + first_obstacle_);
    return std::nullopt;
  }

  /// Where it solves the declared model and still lacks one, other values will not help.
  bool theory_has_the_metrics() {
    return std::ranges::none_of(predictions(declared_, Method::Theory), &Prediction::lacks_metric);
  }

  /// The root mean square of the residuals; infinite if some row has no answer.
  double error_at(const Values& values, Method method) {
    const std::optional<Values> all = residuals(values, method);
    return all ? std::sqrt(std::inner_product(all->begin(), all->end(), all->begin(), 0.0) /
                           static_cast<double>(all->size()))
               : HUGE_VAL;
  }

  /// Searches by rough simulations, to each of which is added what a full one at the best values differs by (space
  /// mapping). False if they differ too much for that.
  bool refine(Values& best) {
    constexpr int most_rounds = 4;
    constexpr double most_offset = 0.15;
    for (int round = 0; round < most_rounds; ++round) {
      std::optional<Values> offsets = residuals(best, Method::Simulation);
      const std::optional<Values> rough = residuals(best, Method::RoughSimulation);
      if (!offsets || !rough) return false;
      std::ranges::transform(*offsets, *rough, offsets->begin(), std::minus());
      if (std::inner_product(offsets->begin(), offsets->end(), offsets->begin(), 0.0) >
          most_offset * most_offset * static_cast<double>(offsets->size()))
        return false;
      const Values next = problem(Method::RoughSimulation, *offsets).descend(best).value_or(best);
      const double before = error_at(best, Method::Simulation);
      const double after = error_at(next, Method::Simulation);
      if (after < before) best = next;
      if (after > 0.8 * before) break;
    }
    return true;
  }

  graph::Parameter with_value(const syntax::Name& name, double value) const {
    graph::Parameter parameter = report::parameter_or_blank(graph_, name.text);
    parameter.value = value;
    return parameter;
  }

  RunOptions options_for(Method method, unsigned threads) const {
    RunOptions options = session_.options;
    options.engines = method == Method::Theory ? Engines::Analytic : Engines::Simulator;
    options.simulation.threads = threads;
    options.simulation.event_limit = options.simulation.event_cap /= 20;
    if (method != Method::Simulation) options.simulation.ranks = nullptr;
    if (method == Method::RoughSimulation) options.simulation.requests = 10'000;
    return options;
  }

  Prediction predict(const Values& values, const Values& settings, const RunOptions& options) const {
    if (session_.monitor.interrupted) return {};
    Changes changes;
    for (size_t i = 0; i < values.size(); ++i) changes.push_back({fit_.unknowns[i].parameter, values[i]});
    for (size_t i = 0; i < settings.size(); ++i) changes.push_back({fit_.settings[i].parameter, settings[i]});
    Diagnostics faults;
    const std::optional<Variant> variant = model_.compile(changes, faults, check::Extent::OneRun);
    const std::optional<results::Run> run = variant ? session_.run(variant->graph, options, faults) : std::nullopt;
    if (!variant || !run) return {.reason = std::ranges::find(faults.all(), false, &Diagnostic::is_warning)->message};
    Prediction prediction{.applies = !run->analytic || run->analytic->answers_the_question};
    for (const lower::Fit::Target& target : variant->questions.fits[index_].targets) {
      const results::Judgement judgement = evaluate(target.metric, *run);
      if (judgement.readings.empty()) return {.reason = judgement.reason, .lacks_metric = run->has_answer()};
      if (!std::isfinite(judgement.value.value)) return {.reason = target.metric.text + " is infinite"};
      prediction.readings.push_back(judgement.readings.front());
    }
    return prediction;
  }

  /// For each row. Rows with the same settings share one run.
  const std::vector<Prediction>& predictions(const Values& values, Method method) {
    std::vector<Prediction>& result = predictions_[{method, values}];
    if (!result.empty()) return result;
    std::map<Values, Prediction> by_settings;
    std::vector<std::pair<const Values, Prediction>*> runs;
    for (const Measurement& row : rows_) {
      if (const auto [entry, is_new] = by_settings.try_emplace(row.settings); is_new) runs.push_back(&*entry);
    }
    const unsigned threads = session_.options.simulation.threads;
    const unsigned at_once = method == Method::Simulation ? 1 : threads;
    parallel_for(runs.size(), at_once, [&](size_t i) {
      runs[i]->second = predict(values, runs[i]->first, options_for(method, threads / at_once));
    });
    if (session_.monitor.interrupted) throw Interrupted();
    for (const Measurement& row : rows_) result.push_back(by_settings[row.settings]);
    return result;
  }

  /// The logarithm of the ratio. A measured 0 has none, and is compared on the scale of the other rows.
  double residual(double predicted, double measured, size_t target) const {
    if (measured > 0) return std::log(std::max(predicted / measured, 1e-12));
    double largest = 0;
    for (const Measurement& row : rows_) largest = std::max(largest, std::abs(row.measured[target]));
    return (predicted - measured) / (largest > 0 ? largest : 1);
  }

  /// A simulation replaces theory, which it was begun to improve on.
  void remember(Trial trial) {
    if (trial.method == Method::RoughSimulation) return;
    if (!best_so_far_ || best_so_far_->method != trial.method || trial.sum_of_squares < best_so_far_->sum_of_squares)
      best_so_far_ = std::move(trial);
    session_.monitor.has_results = true;
  }

  std::optional<Values> residuals(const Values& values, Method method) {
    Values result;
    const std::vector<Prediction>& all = predictions(values, method);
    for (size_t row = 0; row < rows_.size(); ++row) {
      if (all[row].readings.empty()) {
        if (first_obstacle_.empty())
          first_obstacle_ = fmt::format("with {}, at {}: {}", describe(values), rows_[row].source, all[row].reason);
        return std::nullopt;
      }
      for (size_t i = 0; i < fit_.targets.size(); ++i)
        result.push_back(residual(all[row].readings[i].estimate.value, rows_[row].measured[i], i));
    }
    remember({method, values, std::inner_product(result.begin(), result.end(), result.begin(), 0.0)});
    return result;
  }

  /// The offsets are added to the residuals.
  LeastSquares problem(Method method, const Values& offsets = {}) {
    first_obstacle_.clear();
    const auto shifted = [this, method, offsets](const Values& values) {
      std::optional<Values> result = residuals(values, method);
      for (size_t i = 0; result && i < offsets.size(); ++i) (*result)[i] += offsets[i];
      return result;
    };
    return {unknowns_, shifted,
            method == Method::Theory ? LeastSquares::Surface::Smooth : LeastSquares::Surface::Noisy};
  }

  bool is_exact(const Values& values) {
    return std::ranges::all_of(predictions(values, Method::Theory), [](const Prediction& prediction) {
      return prediction.applies && std::ranges::count(prediction.readings, Basis::Exact, &results::Reading::basis) ==
                                       std::ssize(prediction.readings);
    });
  }

  std::string describe(const Values& values) const {
    std::vector<std::string> parts;
    for (size_t i = 0; i < values.size(); ++i) {
      const graph::Parameter each = with_value(fit_.unknowns[i].parameter, values[i]);
      parts.push_back(each.name + " = " + report::format_value(each, 4));
    }
    return join_words(parts, "and");
  }

  std::vector<std::string> warnings(LeastSquares& problem, const Values& values) const {
    const auto name = [&](size_t index) { return "'" + fit_.unknowns[index].parameter.text + "'"; };
    std::vector<std::string> lines;
    const LeastSquares::Doubts doubts = problem.doubts_at(values);
    for (const size_t index : doubts.without_effect)
      lines.push_back(fmt::format("The data cannot determine {}: it has almost no effect on these rows.", name(index)));
    for (const std::vector<size_t>& group : doubts.interchangeable) {
      std::vector<std::string> names;
      std::ranges::transform(group, std::back_inserter(names), name);
      lines.push_back(
          fmt::format("The data cannot tell {} apart: other values fit as well. Fix one, or add rows or metrics.",
                      join_words(names, "and")));
    }
    for (size_t i = 0; i < values.size(); ++i) {
      const auto [low, high, step] = unknowns_[i];
      const bool at_top = values[i] + (step.value_or(0) * 0.999) >= high - (1e-6 * std::abs(high));
      const bool at_bottom = values[i] <= low + (1e-6 * (low != 0 ? std::abs(low) : high / 1000));
      if (at_top == at_bottom || std::ranges::count(doubts.without_effect, i) > 0) continue;
      lines.push_back(fmt::format("{} sits on its {} bound. Widen the range, or the model lacks something.", name(i),
                                  at_top ? "upper" : "lower"));
    }
    return lines;
  }

  results::Fit conclude(Method method, const Values& values, std::vector<std::string> doubts) {
    results::Fit result{.text = fit_.text, .warnings = std::move(doubts)};
    for (size_t i = 0; i < values.size(); ++i) {
      result.parameters.push_back(with_value(fit_.unknowns[i].parameter, values[i]));
      result.parameters.back().dimension = fit_.unknowns[i].dimension;
    }
    const std::vector<Prediction>& all = predictions(values, method);
    for (size_t index = 0; index < rows_.size(); ++index) {
      results::Fit::Row& row = result.rows.emplace_back(results::Fit::Row{rows_[index].source});
      for (size_t i = 0; i < fit_.settings.size(); ++i)
        row.settings.push_back(with_value(fit_.settings[i].parameter, rows_[index].settings[i]));
      for (size_t i = 0; i < fit_.targets.size(); ++i) {
        row.matches.push_back({rows_[index].measured[i], all[index].readings[i]});
        result.basis = std::max(result.basis, all[index].readings[i].basis);
      }
    }
    return result;
  }

  const Session& session_;
  const Model& model_;
  const graph::Graph& graph_;
  size_t index_;
  const lower::Fit& fit_;
  std::vector<Measurement> rows_;
  std::vector<LeastSquares::Unknown> unknowns_;
  Values declared_;
  std::map<std::pair<Method, Values>, std::vector<Prediction>> predictions_;
  std::string first_obstacle_;
  std::optional<Trial> best_so_far_;
};

}  // namespace

std::optional<std::vector<results::Fit>> calibrate(const Session& session, Model& calibrated) {
  Model measured = session.model.as_measured();
  std::vector<results::Fit> fits;
  for (bool more = true; more;) {
    Diagnostics faults;
    const std::optional<Variant> base = measured.compile({}, faults);
    if (!base) {
      session.workspace.diagnostics = faults;
      return std::nullopt;
    }
    const lower::Fit& asked = base->questions.fits[fits.size()];
    std::optional<results::Fit> fit;
    report_faults(session.workspace.sources, session.workspace.diagnostics,
                  [&] { fit = Fitter(session, measured, *base, fits.size()).run(); });
    if (session.workspace.diagnostics.has_errors()) return std::nullopt;
    if (!fit) break;
    for (size_t i = 0; i < asked.unknowns.size(); ++i) {
      for (Model* model : {&measured, &calibrated})
        model->calibrate({asked.unknowns[i].parameter, fit->parameters[i].value.value_or(0)});
    }
    if (measured.setting_count() < calibrated.setting_count())
      fit->notes.emplace_back("The fit is of the model as it is written; --set applies afterwards.");
    fits.push_back(std::move(*fit));
    more = fits.size() < base->questions.fits.size() && !session.monitor.interrupted;
  }
  return fits;
}

}  // namespace headway::study
