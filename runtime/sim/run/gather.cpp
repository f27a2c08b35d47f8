#include "runtime/sim/run/gather.hpp"

#include <atomic>

#include "runtime/sim/host/deadlock.hpp"
#include "runtime/sim/host/replication.hpp"

namespace headway::sim {
namespace {

/// How one call ended. Any other exception ends its process's command, and with that every other's.
struct Outcome {
  enum class Kind : uint8_t { NotRun, Done, Backlog, Deadlock, Model, Value, Data, File };
  Kind kind = Kind::NotRun;
  /// The result, or the message.
  std::string bytes{};
  graph::Formula formula{};
  double value = 0;
  std::string path{};
  std::pair<uint64_t, uint32_t> position{};

  static auto members(auto& self) {
    return std::tie(self.kind, self.bytes, self.formula, self.value, self.path, self.position);
  }
};

Outcome attempt(const std::function<std::string(size_t)>& work, size_t index) {
  using Kind = Outcome::Kind;
  try {
    return {Kind::Done, work(index)};
  } catch (const Backlog& error) {
    return {Kind::Backlog, error.what()};
  } catch (const Deadlock& error) {
    return {Kind::Deadlock, error.what()};
  } catch (const ModelError& error) {
    return {Kind::Model, error.what(), {.expr = {}, .span = error.span}};
  } catch (const graph::ValueError& error) {
    return {Kind::Value, "", error.formula, error.value};
  } catch (const DataError& error) {
    return {Kind::Data, error.what(), {}, 0, error.path, {error.line, error.column}};
  } catch (const FileError& error) {
    return {Kind::File, error.what()};
  }
}

std::string result_of(Outcome outcome) {
  using Kind = Outcome::Kind;
  switch (outcome.kind) {
    case Kind::Done: return std::move(outcome.bytes);
    case Kind::Backlog: throw Backlog(outcome.bytes);
    case Kind::Deadlock: throw Deadlock(outcome.bytes);
    case Kind::Model: throw ModelError(outcome.formula.span, outcome.bytes);
    case Kind::Value: throw graph::ValueError(outcome.formula, outcome.value);
    case Kind::Data: throw DataError(outcome.path, outcome.position.first, outcome.position.second, outcome.bytes);
    case Kind::File: throw FileError(outcome.bytes);
    case Kind::NotRun: break;
  }
  throw InternalError("a process left out some of its work");
}

}  // namespace

std::vector<std::string> gather_bytes(Ranks& ranks, size_t count, unsigned threads,
                                      const std::function<std::string(size_t)>& work) {
  const size_t size = ranks.size();
  std::vector<Outcome> ours((count + size - 1 - ranks.rank()) / size);
  std::atomic<size_t> failed = ours.size();
  parallel_for(ours.size(), threads, [&](size_t i) {
    if (i > failed) return;
    ours[i] = attempt(work, (i * size) + ranks.rank());
    if (ours[i].kind != Outcome::Kind::Done) failed = i;
  });
  std::string given;
  packing::pack(given, ours);
  std::vector<std::vector<Outcome>> all;
  for (const std::string& taken : ranks.exchange(given)) {
    std::string_view bytes = taken;
    all.push_back(packing::unpack<std::vector<Outcome>>(bytes));
  }
  std::vector<std::string> results;
  for (size_t index = 0; index < count; ++index)
    results.push_back(result_of(std::move(all[index % size].at(index / size))));
  return results;
}

}  // namespace headway::sim
