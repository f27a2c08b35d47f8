// The types of values, and the built-in names that are not functions or units.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/check/flag_set.hpp"
#include "runtime/base/quantity.hpp"

namespace headway::check {

/// Names that are understood from where they stand. As a value a word is its number here, so `op` is 0 or 1,
/// and the tasks are in the order of graph::Task.
enum class Word : uint8_t {
  Read,
  Write,
  SyncWrite,
  Open,
  Reopen,
  Close,
  Release,
  Fcfs,
  Ps,
  Lcfs,
  Sjf,
  Priority,
  Preemptive,
  Sector,
  Sstf,
  Elevator,
  Sptf,
  Drop,
  Random,
  Fewest,
  Lru,
  Fifo,
  Clock,
  Lfu,
  Arc,
  Slru,
  Sieve,
  S3Fifo,
  Belady,
  Greedy,
  Raid0,
  Raid1,
  Raid10,
  Raid5,
  Raid6,
  Erasure,
  Contiguous,
  Scattered,
  Explicit,
  Hybrid,
  Block,
  RoundRobin,
  TwoChoices,
  Hash,
  Msr,
  Spc,
  Alibaba,
  Twitter,
  Mqsim,
  Disksim,
  Blkparse,
  Fio,
};
using Words = FlagSet<Word>;

std::optional<Word> find_word(std::string_view name);
std::vector<std::string> spellings(Words words);

/// What an expression can depend on that exists only in some places. The numbers below the first are those of the
/// request's fields.
enum class Variable : uint8_t {
  Distance = 48,
  Cylinder,
  Task,
  Hit,
  Attempt,
  State,
  Live,
  Count,
  Column,
  Sum,
  VisitArgument,
  Metric,
  Cycle,
};
using Variables = FlagSet<Variable>;
/// What is known wherever there is a request. Live stands for the clock, live counts and recent().
constexpr Variables request_variables =
    Variables::all_below(Variable::Distance) | Variables{Variable::Attempt, Variable::State, Variable::Live};
/// What a number of servers, tokens or active members, or a rate of arrivals, may follow.
constexpr Variables of_levels{Variable::Cycle, Variable::State};

enum class Sort : uint8_t {
  /// After an error; it fits anywhere, so that the error is reported once.
  Broken,
  Number,
  Condition,
  Text,
  Word,
  Arrivals,
  /// A type of device, named or written in place.
  Preset,
  /// The name of a device that is looked up, as an argument.
  Device,
};

struct Type {
  Sort sort = Sort::Broken;
  /// Of a Number. Zero has none, since it fits them all; in an expectation none means that any will do.
  std::optional<Dimension> dimension{};
  /// The words that a Word can be.
  Words words{};
  bool is_list = false;
};

namespace types {
constexpr Type number(Dimension dimension) { return {Sort::Number, dimension}; }
constexpr Type one_of(Words words) { return {.sort = Sort::Word, .words = words}; }
constexpr Type list_of(Type item) { return {item.sort, item.dimension, item.words, true}; }
constexpr Type any_number{Sort::Number};
constexpr Type plain = number(dimensions::none);
constexpr Type time = number(dimensions::time);
constexpr Type rate = number(dimensions::rate);
constexpr Type size = number(dimensions::size);
constexpr Type condition{Sort::Condition};
constexpr Type text{Sort::Text};
constexpr Type arrivals{Sort::Arrivals};
constexpr Type operation = one_of({Word::Read, Word::Write});
constexpr Type task =
    one_of({Word::Read, Word::Write, Word::SyncWrite, Word::Open, Word::Reopen, Word::Close, Word::Release});
constexpr Type format =
    one_of({Word::Msr, Word::Spc, Word::Alibaba, Word::Twitter, Word::Mqsim, Word::Disksim, Word::Blkparse, Word::Fio});
constexpr Type bandwidth = number(dimensions::bandwidth);
constexpr Type preset{Sort::Preset};
constexpr Type device{Sort::Device};
}  // namespace types

/// The type of a value that may be either, if there is one.
std::optional<Type> unify(const Type& a, const Type& b);
/// "a time", "a condition", "a list of sizes".
std::string describe(const Type& type);

struct VariableSpec {
  Variable variable;
  std::string name;
  Type type;
  /// Completes "... can only be used".
  std::string_view where;
};

}  // namespace headway::check
