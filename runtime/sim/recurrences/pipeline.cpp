#include "runtime/sim/recurrences/pipeline.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/base/overloaded.hpp"

namespace headway::sim {

using Lease = StageContext::Lease;

Pipeline::Pipeline(const Simulator& simulator, Memory& memory, uint64_t seed, uint64_t replication)
    : context_(simulator, memory, seed, replication),
      plan_(context_.plan),
      state_(memory.state()),
      clocks_(plan_.sources.size()),
      coming_(plan_.sources.size(), Table(plan_.columns)) {}

void Pipeline::run() {
  // Few enough for the columns to stay in the fastest cache, unless there are many stages to spread the work over.
  const size_t usual = std::min<size_t>(768 + (plan_.stages.size() / 16 * 128), 4096);
  while (state_.events_left > 0 && state_.arrivals_left > 0) {
    const uint64_t before = context_.events;
    const uint64_t each = issued_ == 0 ? 1 + plan_.stages.size() : (before + issued_ - 1) / issued_;
    // What the gates hold is looked at in every round, so the rounds must not be much smaller.
    const size_t wanted = std::clamp<size_t>(static_cast<uint64_t>(state_.events_left) / each, 1,
                                             std::max(usual / widest_, held_ / 2) / kernel::overrun * kernel::overrun);
    const size_t count = issue(wanted, state_.arrivals_left);
    issued_ += count;
    context_.events += count;
    state_.arrivals_left -= count;
    state_.now = horizon_;
    run_stages();
    widest_ = std::clamp<size_t>(context_.pieces.rows() / std::max<size_t>(1, 2 * count), 1, 8);
    state_.events_left -= std::min(state_.events_left, static_cast<int64_t>(context_.events - before));
  }
  settle_mechanisms();
}

void Pipeline::drain() {
  horizon_ = HUGE_VAL;
  run_stages();
  state_.now = std::max(state_.now, last_end_);
  settle_mechanisms();
}

void Pipeline::settle_mechanisms() {
  for (const auto& mechanism : context_.memory.mechanisms()) mechanism->settle(state_.now);
}

std::vector<Pipeline::Queue> Pipeline::queues() const {
  std::vector<Queue> found;
  for (const ServersId id : plan_.servers.ids()) {
    const FreeTimes& servers = context_.servers[id];
    if (state_.now > 0)
      found.push_back(
          {plan_.servers[id].device, servers.wait_at(state_.now) * static_cast<double>(servers.visits) / state_.now});
  }
  return found;
}

void Pipeline::generate(const Recurrences::Source& source, Table& table, double& clock, size_t count) {
  const Lease lease(context_);
  const size_t first = table.rows();
  context_.pieces.resize(count);
  const double* const gaps = context_.evaluate(source.gap, context_.pieces);
  table.resize(first + count);
  double* const times = table[time_column] + first;
  context_.function<void (*)(const double*, double, uint64_t, double*)>(plan_.add_up)(gaps, clock, count, times);
  std::copy_n(times, count, table[start_column] + first);
  clock = times[count - 1];
}

size_t Pipeline::issue(size_t wanted, uint64_t most) {
  if (plan_.sources.size() == 1) {
    wanted = std::min(wanted, most);
    generate(plan_.sources.front(), context_.tables[plan_.sources.front().table], horizon_, wanted);
    return wanted;
  }
  horizon_ = HUGE_VAL;
  // Near the end of a count each gives one at a time, so that the last requests are the earliest.
  wanted = std::clamp<size_t>(most / plan_.sources.size(), 1, wanted);
  for (size_t i = 0; i < coming_.size(); ++i) {
    if (coming_[i].rows() < wanted) generate(plan_.sources[i], coming_[i], clocks_[i], wanted - coming_[i].rows());
    horizon_ = std::min(horizon_, coming_[i][time_column][wanted - 1]);
  }
  size_t count = 0;
  for (size_t i = 0; i < coming_.size(); ++i) {
    double* const times = coming_[i][time_column];
    const size_t due = std::min<size_t>(
        static_cast<size_t>(std::upper_bound(times, times + coming_[i].rows(), horizon_) - times), most - count);
    context_.tables[plan_.sources[i].table].append(coming_[i], due);
    coming_[i].drop_first(due);
    count += due;
  }
  return count;
}

void Pipeline::run_stages() {
  held_ = 0;
  for (const stages::Stage& stage : plan_.stages) run(stage);
}

void Pipeline::run(const stages::Stage& stage) {
  const Lease lease(context_);
  Table& table = context_.tables[stage.table];
  if (table.rows() == 0 && !std::holds_alternative<stages::Serve>(stage.action)) return;
  std::visit(Overloaded{
                 [&](const stages::Set& set) {
                   std::copy_n(context_.evaluate(set.value, table), table.rows(), table[set.column]);
                 },
                 [&](const stages::Pause& pause) { sim::run(context_, table, pause); },
                 [&](const stages::Serve& serve) { sim::run(context_, serve); },
                 [&](const stages::Access& access) { sim::run(context_, table, access); },
                 [&](const auto& action) { run(table, action); },
             },
             stage.action);
}

void Pipeline::run(Table& table, const stages::Fork& fork) {
  const size_t rows = table.rows();
  const size_t branches = fork.arms.size() * fork.copies;
  double* const times = table[time_column];
  double* const starts = context_.scratch(rows);
  std::copy_n(times, rows, starts);
  // The end that counts is the last of the earliest few, or the first of the latest few, whichever are fewer.
  const bool keeps_latest = branches - fork.wait < fork.wait;
  std::vector<double*> kept(keeps_latest ? branches - fork.wait + 1 : fork.wait);
  for (double*& ends : kept) std::fill_n(ends = context_.scratch(rows), rows, keeps_latest ? 0 : HUGE_VAL);
  for (size_t branch = 0; branch < branches; ++branch) {
    if (fork.index) std::fill_n(table[*fork.index], rows, static_cast<double>(branch));
    for (const stages::Stage& stage : fork.arms[branch / fork.copies]) run(stage);
    if (fork.wait < branches) note_ends(table, false);
    for (double* const ends : kept) {
      double* const later = keeps_latest ? ends : times;
      double* const earlier = keeps_latest ? times : ends;
      for (size_t row = 0; row < rows; ++row) {
        const double one = later[row];
        const double other = earlier[row];
        later[row] = std::max(one, other);
        earlier[row] = std::min(one, other);
      }
    }
    std::copy_n(branch + 1 < branches || kept.empty() ? starts : kept.back(), rows, times);
  }
}

template <class Predicate>
size_t Pipeline::divide(size_t rows, Predicate is_first) {
  uint32_t* const first = rows_.with_room(rows);
  uint32_t* const other = other_rows_.with_room(rows);
  size_t count = 0;
  for (uint32_t row = 0; row < rows; ++row) {
    first[count] = other[row - count] = row;
    count += is_first(row) ? 1 : 0;
  }
  return count;
}

void Pipeline::run(Table& table, const stages::Split& split) {
  const size_t rows = table.rows();
  if (!split.arm) {
    context_.tables[split.tables.front()].append(table, rows);
    table.resize(0);
    return;
  }
  const double* const arms = context_.evaluate(*split.arm, table);
  const auto arm_of = [arms](size_t row) { return static_cast<size_t>(static_cast<int64_t>(arms[row])); };
  uint32_t* const grouped = rows_.with_room(rows);
  if (split.tables.size() == 2) {
    const size_t count = divide(rows, [arms](size_t row) { return arms[row] == 0; });
    context_.tables[split.tables[0]].append(table, {rows_.data(), count});
    context_.tables[split.tables[1]].append(table, {other_rows_.data(), rows - count});
    table.resize(0);
    return;
  }
  std::vector<uint32_t> ends(split.tables.size());
  for (size_t row = 0; row < rows; ++row) ++ends[arm_of(row)];
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0U);
  for (uint32_t row = 0; row < rows; ++row) grouped[ends[arm_of(row)]++] = row;
  for (size_t arm = 0; arm < ends.size(); ++arm)
    context_.tables[split.tables[arm]].append(table, {grouped + (arm == 0 ? 0 : ends[arm - 1]), grouped + ends[arm]});
  table.resize(0);
}

void Pipeline::run(Table& table, const stages::Gate& gate) {
  double* const times = table[time_column];
  Table& onward = context_.tables[gate.onward];
  if (gate.is_sorted) {
    const auto due = static_cast<size_t>(std::upper_bound(times, times + table.rows(), horizon_) - times);
    onward.append(table, due);
    table.drop_first(due);
  } else {
    const size_t count =
        divide(table.rows(), [times, horizon = horizon_](size_t row) { return times[row] <= horizon; });
    onward.append(table, sorter_.sort(times, {rows_.data(), count}));
    table.keep({other_rows_.data(), table.rows() - count});
  }
  held_ += table.rows();
}

void Pipeline::note_ends(Table& table, bool is_sorted) {
  const double* const times = table[time_column];
  // Rows are about in order, so from the last one back a later end is rare.
  double last = last_end_;
  for (size_t row = table.rows(); row-- > (is_sorted ? table.rows() - 1 : 0);) {
    if (times[row] > last) [[unlikely]]
      last_end_ = last = times[row];
  }
}

void Pipeline::tally_by_direction(kernel::Source& source, const double* ops, const double* responses, size_t rows) {
  const std::array<double*, 2> apart{context_.scratch(rows), context_.scratch(rows)};
  size_t reads = 0;
  for (size_t row = 0; row < rows; ++row) {
    apart[0][reads] = apart[1][row - reads] = responses[row];
    reads += ops[row] == 0 ? 1 : 0;
  }
  for (size_t op = 0; op < apart.size(); ++op) {
    kernel::Account& account = source.by_direction[op];
    const size_t count = op == 0 ? reads : rows - reads;
    const double before = account.response.sum;
    context_.tally(account.response, apart[op], count);
    account.references += count;
    account.completed += count;
    account.inside.balance += account.response.sum - before;
    source.response.sum += account.response.sum - before;
  }
}

void Pipeline::run(Table& table, const stages::Finish& finish) {
  const size_t rows = table.rows();
  kernel::Source& source = context_.memory.source(finish.workload);
  const double before = source.response.sum;
  note_ends(table, finish.is_sorted);
  if (finish.only_visit) {
    source.response = context_.memory.account(*finish.only_visit).response;
  } else {
    double* const responses = table[time_column];
    const double* const starts = table[start_column];
    for (size_t row = 0; row < rows; ++row) responses[row] -= starts[row];
    if (finish.op) {
      tally_by_direction(source, table[*finish.op], responses, rows);
    } else {
      context_.tally(source.response, responses, rows);
    }
  }
  source.issued += rows;
  source.completed += rows;
  source.balance += source.response.sum - before;
  table.resize(0);
}

}  // namespace headway::sim
