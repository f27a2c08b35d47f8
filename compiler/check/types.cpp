#include "compiler/check/types.hpp"

#include <algorithm>
#include <array>

#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

constexpr auto word_spellings = std::to_array<std::string_view>(
    {"read",       "write",     "sync_write", "open",       "reopen",  "close",       "release",     "fcfs",  "ps",
     "lcfs",       "sjf",       "priority",   "preemptive", "sector",  "sstf",        "elevator",    "sptf",  "drop",
     "random",     "fewest",    "lru",        "fifo",       "clock",   "lfu",         "arc",         "slru",  "sieve",
     "s3fifo",     "belady",    "greedy",     "raid0",      "raid1",   "raid10",      "raid5",       "raid6", "erasure",
     "contiguous", "scattered", "explicit",   "hybrid",     "block",   "round_robin", "two_choices", "hash",  "msr",
     "spc",        "alibaba",   "twitter",    "mqsim",      "disksim", "blkparse",    "fio"});

}  // namespace

std::optional<Word> find_word(std::string_view name) {
  const auto* found = std::ranges::find(word_spellings, name);
  return found == word_spellings.end() ? std::nullopt
                                       : std::optional(static_cast<Word>(found - word_spellings.begin()));
}

std::vector<std::string> spellings(Words words) {
  std::vector<std::string> names;
  for (const Word word : words.members()) names.emplace_back(word_spellings[static_cast<size_t>(word)]);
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
    case Sort::Preset: item = "a type of device"; break;
    case Sort::Device: item = "a cache"; break;
  }
  if (!type.is_list) return item;
  const bool countable = item.starts_with("a ") && !item.starts_with("a quantity");
  return countable ? "a list of " + item.substr(2) + "s" : "a list, each item " + item;
}

}  // namespace headway::check
