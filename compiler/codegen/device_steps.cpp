#include "compiler/codegen/device_steps.hpp"

namespace headway::codegen {
namespace {

using graph::Discipline;

kernel::Features features_of(Discipline discipline) {
  switch (discipline) {
    case Discipline::Fcfs: return 0;
    case Discipline::ProcessorSharing: return kernel::NoLine | kernel::Sharing;
    case Discipline::Lcfs: return kernel::Ranked | kernel::LastInFirstOut;
    case Discipline::Preemptive: return kernel::Ranked | kernel::Preemptive;
    default: return kernel::Ranked;
  }
}

sim::StationSetup setup_of(const graph::Device& device) {
  const auto* queue = std::get_if<graph::Queue>(&device.kind);
  if (queue == nullptr) return {.features = kernel::NoLine};
  kernel::Features features = features_of(queue->discipline);
  if (queue->capacity) features |= kernel::Bounded;
  if (!queue->speedup.empty()) features |= kernel::Speedup;
  const bool plain = (features & (kernel::Sharing | kernel::Preemptive | kernel::Speedup)) == 0;
  return {queue->servers == 1 && plain ? sim::Mechanism::SingleServer : sim::Mechanism::Servers, features,
          queue->servers, queue->capacity.value_or(0), queue->speedup};
}

}  // namespace

void DeviceSteps::visit(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload, const Onward& onward) {
  const graph::Device& device = planner_.graph.devices[visit.device];
  if (!stations_.contains(visit.device)) {
    sim::StationSetup setup = setup_of(device);
    setup.device = visit.device;
    stations_.emplace(visit.device, planner_.add_stations(device.name, setup, device.members));
  }
  Entry entry{.stations = stations_.at(visit.device),
              .account = planner_.accounts_for(visit.device, workload),
              .resume = onward.next};
  if (device.is_group) entry.member = step.evaluate(visit.member);
  entry.demand = step.evaluate(visit.service);
  const auto* queue = std::get_if<graph::Queue>(&device.kind);
  if (queue != nullptr && queue->discipline == Discipline::ShortestJobFirst) entry.rank = entry.demand;
  if (visit.priority) entry.rank = step.apply(graph::Op::Negate, {step.evaluate(*visit.priority)});
  const ValueId admitted = planner_.enter(step, entry);
  if (queue != nullptr && queue->capacity) {
    step.exit(admitted, std::nullopt);
    step.go_to(onward.fail());
  } else {
    step.end_event();
  }
}

}  // namespace headway::codegen
