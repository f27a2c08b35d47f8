#include "compiler/codegen/device_steps.hpp"

#include "compiler/codegen/device_layout.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::codegen {
namespace {

using graph::Given;

void give(StepWriter& step, const graph::Givens& given) {
  const auto store = [&](Given what, ValueId value) {
    step.call(routines::store_given, {step.request(), step.integer(static_cast<uint64_t>(what)), value});
  };
  for (const auto& [what, formula] : given) store(what, step.evaluate(formula));
  if (given.contains(Given::Size) && !given.contains(Given::Offset)) store(Given::Offset, step.literal(-1));
}

/// The service time, and the place in a ranked line.
void add_demand(StepWriter& step, const graph::Visit& visit, const graph::Queue* queue, Entry& entry) {
  entry.demand = step.evaluate(visit.service);
  if (queue != nullptr && queue->discipline == graph::Discipline::ShortestJobFirst) entry.rank = entry.demand;
  if (visit.priority) entry.rank = step.apply(graph::Op::Negate, {step.evaluate(*visit.priority)});
}

}  // namespace

const DeviceSteps::Layout& DeviceSteps::layout_of(graph::DeviceId id) {
  const auto [entry, is_new] = layouts_.try_emplace(id);
  Layout& layout = entry->second;
  if (!is_new) return layout;
  const graph::Device& device = planner_.graph.devices[id];
  std::vector<StationRun> runs = station_runs(device, planner_.services);
  for (auto& [setup, count] : runs) {
    setup.device = id;
    layout.runs.push_back(planner_.add_stations(device.name, setup, count * device.members));
  }
  layout.stride = runs.empty() ? 0 : runs.front().count;
  layout.state = sim::StateId(planner_.image().states.size());
  for (uint32_t member = 0; is_storage(device) && member < device.members; ++member) {
    sim::StateSetup state{id, member};
    for (size_t i = 0; i < runs.size(); ++i)
      state.stations.emplace_back(layout.runs[i].first.index + (member * runs[i].count));
    planner_.image().states.add(std::move(state));
  }
  return layout;
}

ValueId DeviceSteps::accounts(StepWriter& step, graph::DeviceId id, graph::WorkloadId workload,
                              std::optional<ValueId> member) {
  const graph::Device& device = planner_.graph.devices[id];
  const std::vector<sim::AccountSetup> setups = account_setups(device.kind);
  const auto [entry, is_new] = accounts_.emplace(std::pair(id, workload), planner_.image().accounts.size());
  for (uint32_t i = 0; is_new && i < device.members; ++i) {
    for (sim::AccountSetup setup : setups) {
      std::tie(setup.device, setup.member, setup.workload) = std::tuple(id, i, workload);
      planner_.image().accounts.add(setup);
    }
  }
  const ValueId first = step.field(entry->second);
  return member ? step.call(routines::member_account, {first, *member, step.integer(setups.size())}) : first;
}

void DeviceSteps::visit(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload, const Onward& onward) {
  const graph::Device& device = planner_.graph.devices[visit.device];
  const Stations& stations = layout_of(visit.device).runs.front();
  const std::optional<ValueId> member = device.is_group ? std::optional(step.evaluate(visit.member)) : std::nullopt;
  give(step, visit.given);
  const graph::Queue* queue = queue_in(device);
  const bool blocks = queue != nullptr && queue->blocks;
  if (!blocks) planner_.move_on(step);
  if (!parts_of(device).empty()) {
    pass_through(step, visit, workload, member, onward.next);
    return;
  }
  const ValueId first = step.field(stations.first);
  visit_station(step, visit,
                {stations,
                 member ? step.call(routines::member_station, {first, *member}) : first,
                 accounts(step, visit.device, workload, member),
                 onward.next,
                 {},
                 {},
                 blocks},
                onward);
}

void DeviceSteps::visit_station(StepWriter& step, const graph::Visit& visit, Entry entry, const Onward& onward) {
  const auto* queue = std::get_if<graph::Queue>(&planner_.graph.devices[visit.device].kind);
  add_demand(step, visit, queue, entry);
  const ValueId admitted = planner_.enter(step, entry);
  if (queue != nullptr && queue->drops()) {
    step.exit(admitted, std::nullopt);
    step.go_to(onward.fail());
  } else {
    step.end_event();
  }
}

void DeviceSteps::pass_through(StepWriter& step, const graph::Visit& visit, graph::WorkloadId workload,
                               std::optional<ValueId> member, sim::RecordId next) {
  const graph::Device& device = planner_.graph.devices[visit.device];
  const Layout& layout = layout_of(visit.device);
  const auto* array = std::get_if<graph::Array>(&device.kind);
  const auto send_pieces =
      array != nullptr ? std::optional(planner_.reserve_step("next_piece." + device.name)) : std::nullopt;
  const sim::RecordId inside =
      planner_.add_step("inside." + device.name, workload, [next, send_pieces](StepWriter& advance) {
        advance.exit(advance.set_request(advance.call(routines::device_advance, {advance.state(), advance.request()})),
                     next);
        advance.exit(std::nullopt, send_pieces);
      });
  if (send_pieces) {
    const sim::RecordId send =
        planner_.add_step("piece." + device.name, workload, [=, this, &visit, &layout](StepWriter& piece) {
          Entry entry{layout.runs.front(), piece.call(routines::piece_station, {piece.request()}),
                      piece.call(routines::piece_account, {piece.request()}), inside};
          add_demand(piece, visit, std::get_if<graph::Queue>(&array->member), entry);
          planner_.enter(piece, entry);
          piece.go_to(*send_pieces);
        });
    planner_.write_later(*send_pieces, workload, [send](StepWriter& loop) {
      loop.go_to_if(loop.set_request(loop.call(routines::take_spawned, {loop.state()})), send);
    });
  } else {
    for (const Stations& run : layout.runs) planner_.expect_return(run, inside);
  }
  const ValueId state =
      step.call(routines::member_state, {step.field(layout.state), member ? *member : step.literal(0)});
  step.call(routines::device_enter,
            {step.state(), state, step.request(), accounts(step, visit.device, workload, member), step.field(inside),
             array != nullptr ? step.literal(0) : step.evaluate(visit.service)});
  step.exit(std::nullopt, send_pieces);
}

void DeviceSteps::hold(StepWriter& step, const graph::Hold& hold, graph::WorkloadId workload, sim::RecordId body) {
  const ValueId member = step.evaluate(hold.member);
  const ValueId pool =
      step.call(routines::member_station, {step.field(layout_of(hold.pool).runs.front().first), member});
  step.go_to_if(
      step.call(routines::take_tokens, {step.state(), pool, step.request(), accounts(step, hold.pool, workload, member),
                                        step.field(planner_.ready_at(body)), step.evaluate(hold.tokens)}),
      body);
}

ValueId DeviceSteps::balance(StepWriter& step, const graph::Balance& balance) {
  const graph::Device& group = planner_.graph.devices[balance.group];
  const Layout& layout = layout_of(balance.group);
  std::vector<ValueId> arguments{step.field(layout.runs.front().first), step.field(static_cast<double>(group.members))};
  if (balance.policy == graph::Policy::RoundRobin) return step.call(routines::round_robin, arguments);
  arguments.insert(arguments.end(),
                   {step.field(static_cast<double>(layout.stride)), step.integer(parts_of(group).empty() ? 0 : 1)});
  if (balance.policy == graph::Policy::Fewest) return step.call(routines::fewest, arguments);
  for (const uint64_t which : {0U, 1U}) {
    const graph::StreamKey stream{combine_hash(static_cast<uint64_t>(balance.stream), which)};
    arguments.push_back(step.draw({.family = graph::Family::Uniform, .high = 1}, stream));
  }
  return step.call(routines::two_choices, arguments);
}

ValueId DeviceSteps::lookup(StepWriter& step, const graph::Lookup& lookup, graph::WorkloadId workload) {
  give(step, lookup.given);
  if (lookup.given.contains(Given::Size) && !lookup.given.contains(Given::Op))
    step.call(routines::store_given,
              {step.request(), step.integer(static_cast<uint64_t>(Given::Op)), step.literal(-1)});
  const ValueId state = step.call(routines::member_state, {step.field(layout_of(lookup.cache).state), step.literal(0)});
  return step.call(routines::cache_lookup,
                   {state, step.request(), accounts(step, lookup.cache, workload, std::nullopt)});
}

}  // namespace headway::codegen
