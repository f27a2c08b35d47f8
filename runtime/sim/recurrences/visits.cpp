#include <algorithm>

#include "runtime/kernel/visit.hpp"
#include "runtime/sim/recurrences/context.hpp"

namespace headway::sim {
namespace {

/// One input of a device, under way.
struct Visits {
  Visits(StageContext& context, Table& table, const Expression& demand, const Member& member)
      : rows(table.rows()),
        times(table[time_column]),
        demands(context.evaluate(demand, table)),
        waits(context.scratch(rows)),
        responses(context.scratch(rows)) {
    if (const auto* each = std::get_if<Expression>(&member)) members = context.evaluate(*each, table);
    if (const auto* fixed = std::get_if<uint32_t>(&member)) common_member = *fixed;
    if (const auto* index = std::get_if<ColumnId>(&member); index != nullptr && rows > 0)
      common_member = static_cast<size_t>(*table[*index]);
  }

  size_t member_of(size_t row) const {
    return members != nullptr ? static_cast<size_t>(static_cast<int64_t>(members[row])) : common_member;
  }

  void serve(FreeTimes& servers, size_t row) const {
    waits[row] = servers.take(member_of(row), times[row], demands[row]);
    responses[row] = waits[row] + demands[row];
    times[row] += responses[row];
  }

  void account(StageContext& context, AccountId first) const {
    kernel::Account* const accounts = &context.memory.account(first);
    if (members == nullptr) {
      context.account(accounts[common_member], waits, responses, rows);
      return;
    }
    context.events += rows;
    kernel::State& state = context.memory.state();
    for (size_t row = 0; row < rows; ++row) record_visit(state, accounts[member_of(row)], responses[row], waits[row]);
  }

  size_t rows;
  double* times;
  const double* demands;
  double* waits;
  double* responses;
  /// Null if all go to the same.
  const double* members = nullptr;
  size_t common_member = 0;
};

void serve_alone(StageContext& context, FreeTimes& servers, const Visits& visits) {
  if (visits.members != nullptr || !servers.has_one_each()) {
    for (size_t row = 0; row < visits.rows; ++row) visits.serve(servers, row);
    return;
  }
  double& free_at = *servers.of(visits.common_member);
  free_at = context.function<double (*)(double*, const double*, double, uint64_t, double*, double*)>(
      context.plan.serve)(visits.times, visits.demands, free_at, visits.rows, visits.waits, visits.responses);
}

void serve_together(FreeTimes& servers, const std::vector<Visits>& inputs) {
  std::vector<size_t> next(inputs.size());
  std::vector<double> heads;
  size_t left = 0;
  for (const Visits& visits : inputs) {
    visits.times[visits.rows] = HUGE_VAL;
    heads.push_back(visits.times[0]);
    left += visits.rows;
  }
  for (; left > 0; --left) {
    size_t first = 0;
    for (size_t i = 1; i < heads.size(); ++i) first = HEADWAY_UNPREDICTABLE(heads[i] < heads[first]) ? i : first;
    inputs[first].serve(servers, next[first]);
    heads[first] = inputs[first].times[++next[first]];
  }
}

}  // namespace

void run(StageContext& context, Table& table, const stages::Pause& pause) {
  const Visits visits(context, table, pause.time, pause.member);
  for (size_t row = 0; row < visits.rows; ++row) visits.times[row] += visits.demands[row];
  if (!pause.account) return;
  std::fill_n(visits.waits, visits.rows, 0);
  std::copy_n(visits.demands, visits.rows, visits.responses);
  visits.account(context, *pause.account);
}

void run(StageContext& context, const stages::Serve& serve) {
  FreeTimes& servers = context.servers[serve.servers];
  std::vector<Visits> inputs;
  for (const stages::Serve::Input& input : serve.inputs) {
    servers.visits += inputs.emplace_back(context, context.tables[input.table], input.demand, input.member).rows;
  }
  if (inputs.size() == 1) {
    serve_alone(context, servers, inputs.front());
  } else {
    serve_together(servers, inputs);
  }
  for (size_t i = 0; i < inputs.size(); ++i) inputs[i].account(context, serve.inputs[i].account);
}

}  // namespace headway::sim
