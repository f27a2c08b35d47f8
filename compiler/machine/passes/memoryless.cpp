// Where every visit to a shared server brings a fresh exponential time with one mean, any request is as likely as any
// other to finish next. The station then keeps no order (runtime/kernel/memoryless.hpp).
//
//   before  visit.cpu: servers_arrive(cpu, 5 ms × exponential)
//           leave.cpu: servers_complete(cpu)
//   after   visit.cpu: memoryless_arrive(cpu, 5 ms × exponential)
//           leave.cpu: memoryless_complete(cpu, 5 ms × exponential, uniform)
#include <fmt/core.h>

#include "compiler/machine/builder.hpp"
#include "compiler/machine/passes/passes.hpp"

namespace headway::machine {
namespace {

HEADWAY_ROUTINE(memoryless_arrive);
HEADWAY_ROUTINE(memoryless_complete);

/// The places of these among the arguments of an arrival.
constexpr size_t station_argument = 1;
constexpr size_t demand_argument = 6;

std::optional<double> exponential_mean(const Step& step, ValueId id) {
  const Instruction& value = step.code[id];
  if (value.opcode == Opcode::Draw && step.draws[value.immediate].distribution.family == graph::Family::Exponential)
    return 1;
  if (value.opcode != Opcode::Operator || value.op != graph::Op::Multiply) return std::nullopt;
  const auto* factor = step.constant<double>(value.operands[0]);
  const auto mean = factor != nullptr && *factor > 0 ? exponential_mean(step, value.operands[1]) : std::nullopt;
  return mean ? std::optional(*factor * *mean) : std::nullopt;
}

struct Arrivals {
  std::vector<Instruction*> calls;
  std::set<std::optional<double>> means;
};

/// By the first station of their run. A process's own arrivals are under no station.
std::map<std::optional<sim::StationId>, Arrivals> find_arrivals(Machine& machine) {
  std::map<std::optional<sim::StationId>, Arrivals> found;
  for (Step& step : machine.steps) {
    for (Instruction& call : step.code.instructions) {
      if (call.routine != routines::servers_arrive) continue;
      ValueId station = call.operands[station_argument];
      if (step.code[station].routine == routines::station_at) station = step.code[station].operands.front();
      const auto* first = step.constant<sim::StationId>(station);
      Arrivals& arrivals = found[first != nullptr ? std::optional(*first) : std::nullopt];
      arrivals.calls.push_back(&call);
      arrivals.means.insert(exponential_mean(step, call.operands[demand_argument]));
    }
  }
  return found;
}

}  // namespace

std::string forget_order(Machine& machine, const Circumstances& /*circumstances*/) {
  std::map<std::optional<sim::StationId>, Arrivals> arrivals = find_arrivals(machine);
  size_t count = 0;
  for (const RunId id : machine.runs.ids()) {
    StationRun& run = machine.runs[id];
    const kernel::Features features = machine.setup_of(id).features;
    const auto& [calls, means] = arrivals[run.first];
    if (!has(features, kernel::Sharing) ||
        (features & (kernel::Speedup | kernel::Outages | kernel::Tracked | kernel::Varies)) != 0 || run.has_processes ||
        means.size() != 1 || !*means.begin())
      continue;
    ++count;
    run.discipline = {memoryless_arrive, memoryless_complete};
    for (Instruction* call : calls) call->routine = memoryless_arrive;
    for (uint32_t i = 0; i < run.count; ++i)
      machine.image.stations[sim::StationId(run.first.index + i)].kind = sim::StationKind::Memoryless;
    write_departure(machine, id, [&, mean = **means.begin()](StepWriter& step) {
      const graph::StreamKey stream{hash_text("leave " + run.name)};
      return std::vector{step.exponential(mean, substream(stream, 0)), step.uniform(substream(stream, 1))};
    });
  }
  return fmt::format("shared queues that need keep no order: {}", count);
}

}  // namespace headway::machine
