#include "compiler/study/search.hpp"

#include <cmath>

#include "compiler/study/judge.hpp"
#include "runtime/sim/simulate.hpp"

namespace headway::study {
namespace {

using results::Basis;
using results::Judgement;
using results::Verdict;

struct Stop : std::exception {};

// Positions run from 0, at the end of the range where the condition is easiest to meet, to `length_` at the end that is
// sought. On a grid they are whole.
class Search {
 public:
  Search(const Session& session, Changes changes, size_t index, lower::Find find)
      : session_(session), changes_(std::move(changes)), index_(index), find_(std::move(find)), range_(find_.range) {
    if (!range_.step && takes_whole_numbers(session.model, changes_, find_.parameter, range_))
      range_ = {std::ceil(range_.low), std::floor(range_.high), 1};
    length_ = range_.step ? std::max(0.0, range_.count() - 1) : 1;
  }

  results::Found run() {
    results::Found found{find_.text, {find_.parameter.text, std::nullopt, find_.dimension, ""}, find_.seeks_most};
    const std::optional<double> start = any_that_holds();
    if (trials_.empty()) {
      session_.workspace.diagnostics = rejected_;
      throw Stop();
    }
    if (!start) {
      for (const auto& [position, judgement] : trials_) found.basis = std::max(found.basis, judgement.basis);
      const Judgement& easiest = trials_.begin()->second;
      found.readings = easiest.readings;
      found.notes.push_back(fmt::format("None of the {} values tried meets the condition, not even {}{}{}.",
                                        trials_.size(), shown(trials_.begin()->first),
                                        easiest.reason.empty() ? "" : ", where ", easiest.reason));
      return found;
    }
    const double position = bisect(*start);
    narrow_doubt(position);
    describe(position, found);
    return found;
  }

 private:
  double value_at(double position) const {
    const double from_low = find_.seeks_most ? position : length_ - position;
    return range_.step ? range_.at(from_low) : std::lerp(range_.low, range_.high, from_low);
  }
  std::string shown(double position) const { return format_quantity(value_at(position), find_.dimension, 4); }

  std::optional<Variant> variant_at(double value, Diagnostics& diagnostics) const {
    Changes changes = changes_;
    changes.push_back({find_.parameter, value});
    return session_.model.compile(changes, diagnostics);
  }

  results::Run run_with(const Variant& variant, const RunOptions& options) const {
    std::optional<results::Run> result = session_.run(variant.graph, options, session_.workspace.diagnostics);
    if (!result || session_.monitor.interrupted) throw Stop();
    return std::move(*result);
  }

  Judgement decide(const Variant& variant) const {
    const lower::Condition& condition = variant.questions.finds[index_].condition;
    RunOptions options = session_.options;
    results::Run theory{"", variant.graph};
    if (options.engines != Engines::Simulator) {
      theory = run_with(variant, {Engines::Analytic});
      Judgement judgement = judge(condition, theory);
      const bool applies =
          !sim::has_fixed_length(*variant.graph, options.simulation) || (theory.analytic && theory.analytic->of_trace);
      const bool certain = applies && judgement.basis == Basis::Exact && judgement.verdict != Verdict::Undecided;
      if (certain || options.engines == Engines::Analytic) return judgement;
    }
    // Far from the limit a rough simulation will do. Between two steps the answer is all or nothing, so it gets more.
    const double precision = std::exchange(options.simulation.precision, 0.2) / (range_.step ? 4 : 1);
    options.simulation.event_cap /= 4;
    options.simulation.is_enough = [&](const results::Answer& so_far) {
      theory.simulated = results::Simulated{so_far};
      theory.simulated->steady_state = true;
      return is_settled(judge(condition, theory), precision);
    };
    return judge(condition, run_with(variant, options));
  }

  /// Gives nothing if the model does not accept the value.
  std::optional<bool> holds(double position) {
    if (!trials_.contains(position)) {
      Diagnostics diagnostics;
      const std::optional<Variant> variant = variant_at(value_at(position), diagnostics);
      if (!variant || !has_load(*variant->graph, diagnostics)) {
        rejected_ = std::move(diagnostics);
        return std::nullopt;
      }
      trials_[position] = decide(*variant);
    }
    return trials_[position].seems_to_hold;
  }

  /// The two ends come first. A condition that fails at both may still hold in between.
  std::optional<double> any_that_holds() {
    std::vector<double> shares{1, 0};
    constexpr int parts = 16;
    for (int part = parts - 1; part > 0; --part) shares.push_back(static_cast<double>(part) / parts);
    for (int power = 5; power <= 11; power += 2)
      shares.push_back(find_.seeks_most ? std::ldexp(1, -power) : 1 - std::ldexp(1, -power));
    for (const double share : shares) {
      const double position = range_.step ? std::round(share * length_) : share;
      if (holds(position).value_or(false)) return position;
    }
    return std::nullopt;
  }

  bool is_narrow(double good, double bad) const {
    if (range_.step) return bad - good <= 1;
    const bool is_simulated = trials_.at(good).basis == Basis::Simulated;
    const double tolerance = is_simulated ? session_.options.simulation.precision / 4 : 1e-9;
    return bad - good < 1e-13 || std::abs(value_at(bad) - value_at(good)) <= tolerance * std::abs(value_at(good));
  }

  double bisect(double good) {
    const auto beyond = trials_.upper_bound(good);
    double bad = beyond == trials_.end() ? length_ : beyond->first;
    while (good < bad && !is_narrow(good, bad)) {
      const double middle = range_.step ? std::floor((good + bad) / 2) : (good + bad) / 2;
      // Some models accept only every other value, or every fourth.
      double tried = middle;
      std::optional<bool> result = holds(tried);
      while (!result && range_.step && tried + 1 < std::min(bad, middle + 8)) result = holds(++tried);
      if (result.value_or(false)) {
        good = tried;
      } else {
        bad = middle;
      }
    }
    return good;
  }

  /// The nearest positions on either side at which the verdict is clear.
  std::pair<double, double> certain_around(double position) const {
    std::pair<double, double> ends{0, length_ + (range_.step ? 1 : 0)};
    for (const auto& [at, judgement] : trials_) {
      if (judgement.verdict == Verdict::Holds && at <= position) ends.first = at;
      if (judgement.verdict != Verdict::TooClose && !judgement.seems_to_hold && at > position)
        ends.second = std::min(ends.second, at);
    }
    return ends;
  }

  /// Bisection may have jumped from a clear verdict far away to one that is too close to call.
  void narrow_doubt(double position) {
    const double reach =
        range_.step ? 1
                    : session_.options.simulation.precision * std::abs(value_at(position)) / (range_.high - range_.low);
    for (const double side : {-1.0, 1.0}) {
      for (const double times : {1.0, range_.step ? 2.0 : 3.0}) {
        const auto [below, above] = certain_around(position);
        const double at = position + (side * times * reach);
        const double room = side < 0 ? at - below : above - at;
        if (room > reach / 2 && trials_.at(position).basis == Basis::Simulated) holds(at);
      }
    }
  }

  void describe(double position, results::Found& found) const {
    const auto answer = trials_.find(position);
    const auto next = std::next(answer);
    found.parameter.value = value_at(position);
    found.readings = answer->second.readings;
    found.basis = std::max(answer->second.basis, next == trials_.end() ? Basis::Exact : next->second.basis);
    if (position == length_) {
      found.notes.emplace_back("That is the end of the range; the condition may hold beyond it too.");
    } else if (next == trials_.end() && rejected_.has_errors()) {
      found.notes.push_back(fmt::format("The model accepts nothing beyond it: {}.", first_error(rejected_)));
    } else if (next != trials_.end() && next->second.verdict == Verdict::Undecided) {
      found.notes.push_back(
          fmt::format("The condition may hold beyond it too, but at {} {}.", shown(next->first), next->second.reason));
    }
    const bool in_doubt =
        std::ranges::any_of(trials_, [](const auto& trial) { return trial.second.verdict == Verdict::TooClose; });
    const auto [surely, not_at] = certain_around(position);
    const auto [low, high] = std::minmax({value_at(surely), value_at(range_.step ? not_at - 1 : not_at)});
    if (low < high && (in_doubt || (found.basis == Basis::Simulated && !range_.step))) found.range = {low, high};
  }

  static std::string first_error(const Diagnostics& diagnostics) {
    return std::ranges::find(diagnostics.all(), false, &Diagnostic::is_warning)->message;
  }

  const Session& session_;
  Changes changes_;
  size_t index_;
  lower::Find find_;
  lower::Range range_;
  double length_ = 1;
  std::map<double, Judgement> trials_;
  /// Of the last value that the model did not accept.
  Diagnostics rejected_;
};

}  // namespace

std::optional<results::Found> search(const Session& session, const Changes& changes, const Variant& variant,
                                     size_t index) {
  try {
    return Search(session, changes, index, variant.questions.finds[index]).run();
  } catch (const Stop&) {
    return std::nullopt;
  }
}

}  // namespace headway::study
