#include "compiler/check/types.hpp"

#include <algorithm>
#include <array>

#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

constexpr auto word_spellings = std::to_array<std::string_view>(
    {"read",   "write",      "sync_write", "open",       "reopen", "close",   "release",     "fcfs",        "ps",
     "lcfs",   "sjf",        "priority",   "preemptive", "sector", "sstf",    "elevator",    "sptf",        "drop",
     "random", "fewest",     "lru",        "fifo",       "clock",  "raid0",   "raid1",       "raid10",      "raid5",
     "raid6",  "contiguous", "scattered",  "explicit",   "hybrid", "block",   "round_robin", "two_choices", "hash",
     "msr",    "spc",        "alibaba",    "twitter",    "mqsim",  "disksim", "blkparse",    "fio"});

constexpr std::string_view with_a_request =
    "where there is a request: in a service time, a step of a route, or another thing that the request carries";

constexpr auto variables = std::to_array<VariableSpec>({
    {Variable::Size, "size", types::size, with_a_request},
    {Variable::Key, "key", types::plain, with_a_request},
    {Variable::Offset, "offset", types::size, with_a_request},
    {Variable::Op, "op", types::operation, with_a_request},
    {Variable::Distance, "distance", types::plain, "in the 'seek' of a disk"},
    {Variable::Task, "task", types::task, "in the times of a unix_io device"},
    {Variable::Hit, "hit", types::condition, "in the times of a unix_io device"},
    {Variable::Attempt, "attempt", types::plain, "in the time and the backoff of timeout()"},
    {Variable::Column, "column()", types::plain, "inside trace(), empirical() and 'fit'"},
    {Variable::VisitArgument,
     "a visit's argument",
     {},
     "in the time that the visit takes, not in what all visits share"},
    {Variable::Metric, "a metric", types::plain, "in the condition of 'find' or 'expect', or before an '=' in 'fit'"},
});

}  // namespace

std::string_view spelling(Word word) { return word_spellings[static_cast<size_t>(word)]; }

std::optional<Word> find_word(std::string_view name) {
  const auto* found = std::ranges::find(word_spellings, name);
  return found == word_spellings.end() ? std::nullopt
                                       : std::optional(static_cast<Word>(found - word_spellings.begin()));
}

std::vector<std::string> spellings(Words words) {
  std::vector<std::string> names;
  for (const Word word : words.members()) names.emplace_back(spelling(word));
  return names;
}

std::optional<Type> unify(const Type& a, const Type& b) {
  if (a.sort == Sort::Broken || b.sort == Sort::Broken) return Type{};
  if (a.sort != b.sort || a.is_list != b.is_list) return std::nullopt;
  if (a.dimension && b.dimension && a.dimension != b.dimension) return std::nullopt;
  return Type{a.sort, a.dimension ? a.dimension : b.dimension, a.words | b.words, a.is_list};
}

std::string describe(const Type& type) {
  std::string item;
  switch (type.sort) {
    case Sort::Broken: item = "a value"; break;
    case Sort::Number: item = type.dimension ? describe(*type.dimension) : "a number"; break;
    case Sort::Condition: item = "a condition"; break;
    case Sort::Text: item = "a text"; break;
    case Sort::Word: item = join_words(spellings(type.words), "or"); break;
    case Sort::Arrivals: item = "an arrival process"; break;
    case Sort::Profile: item = "a cycle of rates"; break;
    case Sort::Preset: item = "a type of device"; break;
    case Sort::Cache: item = "a cache"; break;
  }
  if (!type.is_list) return item;
  const bool countable = item.starts_with("a ") && !item.starts_with("a quantity");
  return countable ? "a list of " + item.substr(2) + "s" : "a list, each item " + item;
}

const VariableSpec& spec_of(Variable variable) {
  return *std::ranges::find(variables, variable, &VariableSpec::variable);
}

const VariableSpec* find_variable(std::string_view name) {
  const auto* found = std::ranges::find(variables, name, &VariableSpec::name);
  return found == variables.end() ? nullptr : found;
}

}  // namespace headway::check
