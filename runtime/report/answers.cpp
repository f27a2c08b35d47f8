#include "runtime/report/answers.hpp"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "runtime/base/text.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/parameters.hpp"

namespace headway::report {
namespace {

using results::Basis;
using results::Verdict;

std::string describe(const std::vector<results::Reading>& readings) {
  std::vector<std::string> parts;
  for (const results::Reading& reading : readings) {
    const std::string value = Cells().with_interval(reading.estimate, scale_of(reading.key));
    parts.push_back(
        fmt::format("{} is {} ({}{}{})", reading.name, value, name_of(reading.basis),
                    reading.repetitions > 0 ? fmt::format("; the mean of {} such runs", reading.repetitions) : "",
                    reading.counts_failures ? "; failed requests count as infinitely late" : ""));
  }
  return join_words(parts, "and");
}

std::string describe(const results::Expectation& expectation, bool name_the_run) {
  const results::Judgement& judgement = expectation.judgement;
  const std::string why = judgement.reason.empty() ? describe(judgement.readings) : judgement.reason;
  std::string text = fmt::format("{}{}{}{}.", expectation.text, name_the_run ? ", in " + expectation.scenario : "",
                                 why.empty() ? "" : ": ", why);
  if (judgement.verdict == Verdict::TooClose)
    text += " That is too close to call; a smaller --precision simulates for longer.";
  if (!judgement.doubt.empty()) text += fmt::format(" That decides nothing, because {}.", judgement.doubt);
  return text;
}

/// Rounded towards the side on which the condition holds.
std::string format_solution(const results::Found& found, double value) {
  graph::Parameter shown = found.parameter;
  shown.value = value;
  const int digits = found.basis == Basis::Exact ? 4 : 3;
  if (value > 0 && std::abs(value - std::round(value)) > 1e-9 * value) {
    const double unit = std::pow(10, std::floor(std::log10(value)) + 1 - digits);
    shown.value = unit * (found.seeks_most ? std::floor((value / unit) + 1e-4) : std::ceil((value / unit) - 1e-4));
  }
  return format_value(shown, shown.dimension.bytes == 0 ? 9 : digits);
}

std::string describe(const results::Found& found, bool& knows_of_metastability) {
  constexpr auto engines =
      std::to_array<std::string_view>({"exact analysis", "simulation", "an analytic approximation"});
  std::string text = found.text;
  if (found.parameter.value) {
    text = fmt::format("{} = {}, for '{}'", found.parameter.name, format_solution(found, *found.parameter.value),
                       found.text);
    if (!found.readings.empty()) text += ". There " + describe(found.readings);
  }
  text += ".";
  for (const std::string& note : found.notes) {
    const bool is_known = note == found.metastable && std::exchange(knows_of_metastability, true);
    text += " " + (is_known ? "A backlog would never clear there either." : note);
  }
  if (!found.parameter.value && !found.readings.empty()) text += " There " + describe(found.readings) + ".";
  if (found.undecided) return text;
  text += fmt::format(" Decided by {}", engines[static_cast<size_t>(found.basis)]);
  if (found.range && format_solution(found, found.range->low) != format_solution(found, found.range->high))
    text += fmt::format(", which allows anything from {} to {}", format_solution(found, found.range->low),
                        format_solution(found, found.range->high));
  return text + ".";
}

}  // namespace

Section describe_answers(const results::Study& study, bool knows_of_metastability) {
  constexpr auto labels = std::to_array<std::string_view>({"Met", "Missed", "Too close", "Undecided"});
  Section section{Topic::Answers};
  for (const bool is_met : {false, true}) {
    for (const results::Expectation& expectation : study.expectations) {
      if (is_met == (expectation.judgement.verdict == Verdict::Holds))
        section.state(labels[static_cast<size_t>(expectation.judgement.verdict)],
                      describe(expectation, study.scenarios > 0), is_met ? Tone::Good : Tone::Bad);
    }
  }
  for (const results::Found& found : study.finds)
    section.state(found.parameter.value ? "Found" : (found.undecided ? "Undecided" : "Not found"),
                  describe(found, knows_of_metastability), found.parameter.value ? Tone::Good : Tone::Bad);
  if (study.interrupted && study.runs.size() + study.finds.size() > 1)
    section.say("What had not been run by the interruption is left out.");
  return section;
}

std::vector<std::string> unmet_questions(const results::Study& study) {
  std::vector<std::string> lines;
  for (const results::Found& found : study.finds) {
    if (!found.parameter.value) lines.push_back((found.undecided ? "undecided: " : "no solution: ") + found.text);
  }
  for (const results::Expectation& expectation : study.expectations) {
    if (expectation.judgement.verdict != Verdict::Holds)
      lines.push_back("not met: " + describe(expectation, study.scenarios > 0));
  }
  return lines;
}

}  // namespace headway::report
