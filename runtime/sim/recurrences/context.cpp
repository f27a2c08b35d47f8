#include "runtime/sim/recurrences/context.hpp"

#include <algorithm>

#include "runtime/sim/host/sampler_setup.hpp"

namespace headway::sim {

void FreeTimes::sink(double* heap, double time) const {
  size_t hole = 0;
  for (size_t child = 1; child < each_; child = (2 * hole) + 1) {
    child += static_cast<size_t>(child + 1 < each_ && heap[child + 1] < heap[child]);
    heap[hole] = heap[child];
    hole = child;
  }
  for (; hole > 0 && time < heap[(hole - 1) / 2]; hole = (hole - 1) / 2) heap[hole] = heap[(hole - 1) / 2];
  heap[hole] = time;
}

double FreeTimes::wait_at(double now) const {
  double sum = 0;
  for (size_t i = 0; i < size_; i += each_) sum += std::max(0.0, times_[i] - now);
  return sum * static_cast<double>(each_) / static_cast<double>(size_);
}

StageContext::StageContext(const Simulator& model, Memory& own, uint64_t seed, uint64_t replication)
    : simulator(model),
      plan(*model.recurrences),
      memory(own),
      tables(plan.tables, Table(plan.columns)),
      pieces(plan.columns + plan.piece_columns().size()) {
  for (const Recurrences::Servers& device : plan.servers) servers.add({device.members, device.each});
  for (const Recurrences::Sampler& sampler : plan.samplers)
    batches_.push_back(seeded_batch(sampler.setup, seed, replication));
}

const double* StageContext::draw(SamplerId id, size_t count) {
  kernel::Batch& batch = batches_[id.index];
  double* const values = scratch(count);
  const size_t left = std::min(count, batch.end - batch.next);
  std::copy_n(&batch.values[batch.next], left, values);
  batch.next += left;
  if (left == count) return values;
  const size_t made = function<kernel::Generate>(plan.samplers[id].generate)(batch, values + left, count - left);
  batch.next = 0;
  batch.end = left + made - count;
  std::copy_n(values + count, batch.end, batch.values.begin());
  return values;
}

const double* StageContext::evaluate(const Expression& expression, Table& table) {
  const size_t rows = table.rows();
  double* const computed = expression.function ? scratch(rows) : nullptr;
  std::optional<Lease> draws;
  if (expression.function) draws.emplace(*this);
  inputs_.clear();
  for (const auto& input : expression.inputs) {
    const auto* sampler = std::get_if<SamplerId>(&input);
    inputs_.push_back(sampler != nullptr ? draw(*sampler, rows) : table[std::get<ColumnId>(input)]);
  }
  if (expression.function)
    function<ColumnFunction> (*expression.function)(computed, inputs_.data(), expression.constants.data(), rows);
  const double* const values = expression.function ? computed : inputs_.front();
  if (const auto& formula = expression.checked) {
    const graph::Bounds bounds = bounds_of(*formula);
    const size_t bad = function<uint64_t (*)(const double*, uint64_t, double, double, bool)>(plan.check)(
        values, rows, bounds.low, bounds.high, bounds.whole);
    if (bad < rows) throw graph::ValueError(*formula, values[bad]);
  }
  return values;
}

void StageContext::tally(kernel::Tally& tally, const double* values, size_t count) {
  function<void (*)(kernel::State&, kernel::Tally&, const double*, uint64_t, uint64_t*)>(plan.tally)(
      memory.state(), tally, values, count, buckets_.with_room(count));
}

void StageContext::account(kernel::Account& account, const double* waits, const double* responses, size_t count) {
  account.completed += count;
  events += count;
  tally(account.wait, waits, count);
  tally(account.response, responses, count);
}

}  // namespace headway::sim
