#include "compiler/study/search.hpp"

#include <cmath>

#include "compiler/study/judge.hpp"

namespace headway::study {
namespace {

using results::Basis;
using results::Judgement;
using results::Verdict;

struct Stop : std::exception {};

struct Trial : Judgement {
  /// Its run's note on that.
  std::optional<std::string> metastable{};

  const std::string& why_undecided() const { return doubt.empty() ? reason : doubt; }
};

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
    const double position = start ? bisect(*start) : 0;
    if (start) narrow_doubt(position);
    if (count(Verdict::Holds) > 0) {
      describe(position, found);
    } else {
      describe_failure(found);
    }
    return found;
  }

 private:
  double value_at(double position) const {
    const double from_low = find_.seeks_most ? position : length_ - position;
    return range_.step ? range_.at(from_low) : std::lerp(range_.low, range_.high, from_low);
  }
  std::string shown(double position) const { return format_quantity(value_at(position), find_.dimension, 4); }

  results::Run run_with(const Variant& variant, const RunOptions& options) const {
    std::optional<results::Run> result = session_.run(variant.graph, options, session_.workspace.diagnostics);
    if (!result || session_.monitor.interrupted) throw Stop();
    return std::move(*result);
  }

  ptrdiff_t count(Verdict verdict) const {
    return std::ranges::count_if(trials_, [&](const auto& trial) { return trial.second.verdict == verdict; });
  }

  Trial decide(const Variant& variant) const {
    const lower::Condition& condition = variant.questions.finds[index_].condition;
    RunOptions options = session_.options;
    if (options.engines != Engines::Simulator) {
      const Judgement theory = judge(condition, run_with(variant, {Engines::Analytic, options.simulation}));
      const bool certain = theory.basis == Basis::Exact && theory.verdict != Verdict::Undecided;
      if (certain || options.engines == Engines::Analytic) return {theory};
    }
    // Far from the limit a rough simulation will do. Between two steps the answer is all or nothing, so it gets more.
    const double precision = std::exchange(options.simulation.precision, 0.2) / (range_.step ? 4 : 1);
    options.simulation.event_cap /= 4;
    options.is_enough = [&](const results::Run& so_far) { return is_settled(condition, so_far, precision); };
    const results::Run run = run_with(variant, options);
    return {judge(condition, run, Margin::ManyLooks), run.simulated->metastable};
  }

  /// Gives nothing if the model does not accept the value.
  std::optional<bool> holds(double position) {
    if (!trials_.contains(position)) {
      Changes changes = changes_;
      changes.push_back({find_.parameter, value_at(position)});
      Diagnostics diagnostics;
      const std::optional<Variant> variant = session_.model.compile(changes, diagnostics, check::Extent::OneRun);
      if (!variant || !has_load(*variant->graph, diagnostics)) {
        rejected_ = std::move(diagnostics);
        return std::nullopt;
      }
      trials_[position] = decide(*variant);
    }
    return trials_[position].seems_to_hold && trials_[position].verdict != Verdict::Undecided;
  }

  /// The ends and the middle come first. A condition that fails at all three may still hold in between.
  std::optional<double> any_that_holds() {
    std::vector<double> shares{1, 0.5, 0};
    constexpr int parts = 16;
    for (int part = parts - 1; part > 0; --part) shares.push_back(static_cast<double>(part) / parts);
    for (int power = 5; power <= 11; power += 2)
      shares.push_back(find_.seeks_most ? std::ldexp(1, -power) : 1 - std::ldexp(1, -power));
    for (const double share : shares) {
      const double position = range_.step ? std::round(share * length_) : share;
      if (holds(position).value_or(false)) return position;
      // What keeps a few simulations from a verdict would keep the rest from it too.
      if (session_.options.engines != Engines::Analytic && count(Verdict::Undecided) >= 3) break;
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
      if (judgement.verdict == Verdict::Fails && at > position) ends.second = std::min(ends.second, at);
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

  void describe_failure(results::Found& found) const {
    for (const auto& [position, trial] : trials_) found.basis = std::max(found.basis, trial.basis);
    const auto open =
        std::ranges::find_if(trials_, [](const auto& trial) { return trial.second.verdict != Verdict::Fails; });
    found.undecided = open != trials_.end();
    const auto& [position, trial] = found.undecided ? *open : *trials_.begin();
    found.readings = trial.readings;
    if (!found.undecided) {
      found.notes.push_back(fmt::format("None of the {} values tried meets the condition, not even {}{}{}.",
                                        trials_.size(), shown(position), trial.reason.empty() ? "" : ", where ",
                                        trial.reason));
      return;
    }
    found.notes.push_back(fmt::format(
        "None of the {} values tried is known to meet the condition. At {} {}.", trials_.size(), shown(position),
        trial.verdict == Verdict::TooClose ? "it is too close to call" : trial.why_undecided()));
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
      const auto first_error = std::ranges::find(rejected_.all(), false, &Diagnostic::is_warning);
      found.notes.push_back(fmt::format("The model accepts nothing beyond it: {}.", first_error->message));
    } else if (next != trials_.end() && next->second.verdict == Verdict::Undecided) {
      found.notes.push_back(fmt::format("The condition may hold beyond it too, but at {} {}.", shown(next->first),
                                        next->second.why_undecided()));
    }
    found.metastable = answer->second.metastable;
    if (found.metastable) found.notes.push_back(*found.metastable);
    const bool in_doubt = count(Verdict::TooClose) + count(Verdict::Undecided) > 0;
    const auto [surely, not_at] = certain_around(position);
    const auto [low, high] = std::minmax({value_at(surely), value_at(range_.step ? not_at - 1 : not_at)});
    if (low < high && (in_doubt || (found.basis == Basis::Simulated && !range_.step))) found.range = {low, high};
  }

  const Session& session_;
  Changes changes_;
  size_t index_;
  lower::Find find_;
  lower::Range range_;
  double length_ = 1;
  std::map<double, Trial> trials_;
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
