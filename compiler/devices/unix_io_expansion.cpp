// A call queues at each part of the machine in turn, and a hit leaves after the search. In the hybrid mode it makes one
// pause, for its own times and the waits that the recent load leads one to expect.
#include "compiler/machine/expansion.hpp"
#include "runtime/sim/mechanisms/unix_io.hpp"

namespace headway::machine {
namespace {

using graph::Given;
using graph::Op;

HEADWAY_ROUTINE(call_hits);
HEADWAY_ROUTINE(start_call);
HEADWAY_ROUTINE(expected_call_time);
HEADWAY_ROUTINE(new_request);
HEADWAY_PURE_ROUTINE(no_account);

/// In the order of a call's way. Each has a run of stations, after the probe's, and a cold and a hot account.
enum Stop : uint8_t { Cpu, Search, Backplane, Adapter, Path, Platter, Stops };
constexpr std::array<const char*, Stops> stop_names{"cpu", "search", "backplane", "adapter", "path", "disk"};

/// Exponential jobs. Under processor sharing their length has no effect on the calls' mean times.
void add_other_work(DeviceParts& parts, const graph::UnixIo& io) {
  constexpr double mean = 0.01;
  Builder& builder = parts.builder;
  const StepId done = builder.add_step("other_work_done", {}, [](StepWriter& step) {
    step.call(routines::release_request, {step.state(), step.request()});
    step.end_event();
  });
  const RunId cpus = parts.runs[1 + Cpu];
  const uint64_t stream = hash_text("other work " + parts.device.name);
  builder.add_processes("other_work." + parts.device.name, cpus, kernel::EventClass::Arrival,
                        [=, &builder](StepWriter& step, ValueId timer) {
                          const auto exponential = [&](double scale, uint64_t which) {
                            return step.apply(
                                Op::Multiply,
                                {step.constant(scale), step.draw({}, graph::StreamKey{combine_hash(stream, which)})});
                          };
                          step.set_request(step.call(new_request, {step.state()}));
                          builder.arrive(step, {cpus, step.call(routines::partner_of, {timer}),
                                                step.call(no_account, {step.state()}), exponential(mean, 0), done});
                          return exponential(mean / (io.cpu_load * io.cpus), 1);
                        });
}

std::vector<sim::AccountSetup> accounts_of(const graph::UnixIo& io) {
  using graph::Part;
  const uint32_t cold = io.adapters - io.hot_adapters;
  const bool hot_is_busiest = io.hot_adapters > 0 && io.hot_share * cold >= (1 - io.hot_share) * io.hot_adapters;
  std::vector<sim::AccountSetup> accounts{
      {.kind = sim::AccountKind::Holdings, .servers = 0, .counts_visits = io.hybrid}};
  const auto add = [&](auto part, double cold_servers, double hot_servers) {
    const bool counts = !io.hybrid && part != Part::Backplane;
    for (const double servers : {cold_servers, hot_servers})
      accounts.push_back({.part = part, .servers = servers, .counts_visits = counts});
  };
  const auto add_for_adapters = [&](auto part, double each) {
    add(part, hot_is_busiest ? 0 : cold * each, hot_is_busiest ? io.hot_adapters * each : 0);
  };
  add(Part::Cpu, io.cpus, 0);
  add(Part::Search, 1, 0);
  add(Part::Backplane, 0, 0);
  add_for_adapters(Part::Adapter, 1);
  add_for_adapters(Part::Path, 1);
  add_for_adapters(Part::Disk, io.disks_per_adapter);
  return accounts;
}

FieldId time_field(StepWriter& step, size_t stop) { return step.field(std::string(stop_names.at(stop)) + "_time"); }

void queue_at(DeviceStep& at, const graph::UnixIo& io, size_t stop, StepId next) {
  StepWriter& step = at.step;
  std::optional<ValueId> index;
  ValueId account = step.constant(1.0 + (2.0 * static_cast<double>(stop)));
  if (stop >= Adapter) {
    index = step.load(step.field("disk"));
    const auto each = static_cast<double>(io.disks_per_adapter);
    account = step.apply(Op::Add, {account, step.apply(Op::Less, {*index, step.constant(each * io.hot_adapters)})});
    if (stop != Platter) index = step.apply(Op::Floor, {step.apply(Op::Divide, {*index, step.constant(each)})});
  }
  at.builder.arrive(step, {at.parts.runs[1 + stop], at.station(1 + stop, index), at.account(account),
                           step.load(time_field(step, stop)), next});
  step.end_event();
}

}  // namespace

template <>
void lay_out(DeviceParts& parts, const graph::UnixIo& io) {
  parts.add_probe();
  parts.accounts = accounts_of(io);
  parts.add_mechanism(sim::make_mechanism<sim::UnixIo, graph::UnixIo>);
  if (io.hybrid) return;
  parts.add_queues({graph::Discipline::ProcessorSharing, io.cpus}, 1, stop_names[Cpu]);
  parts.add_queues({}, 1, stop_names[Search]);
  parts.add_stations({.features = kernel::NoLine}, 1, std::nullopt, stop_names[Backplane]);
  parts.add_queues({}, io.adapters, stop_names[Adapter]);
  parts.add_queues({}, io.adapters, stop_names[Path]);
  parts.add_queues({}, io.adapters * io.disks_per_adapter, stop_names[Platter]);
  if (io.cpu_load > 0) add_other_work(parts, io);
}

template <>
void expand_visit(DeviceStep& at, const graph::UnixIo& io, const graph::Visit& visit, const Onward& onward) {
  StepWriter& step = at.step;
  const auto given = [&](Given what) { return at.given(visit.given, what, 0); };
  at.open_probe();
  const ValueId task = given(Given::Task);
  const ValueId hit = step.call(call_hits, {step.state(), at.mechanism(), task});
  const std::array<ValueId, Stops> times{
      step.apply(Op::Pick, {hit, given(Given::CpuOnMiss), given(Given::CpuOnHit)}),
      step.apply(Op::Pick, {hit, given(Given::SearchOnMiss), given(Given::SearchOnHit)}),
      given(Given::Backplane),
      given(Given::Adapter),
      given(Given::Path),
      given(Given::Disk)};
  std::vector<ValueId> call{at.mechanism(), task, io.hit_ratio ? step.literal(0) : given(Given::Size), hit};
  call.insert(call.end(), times.begin(), times.end());
  step.store(step.field("disk"), step.call(start_call, call));
  const StepId done = at.then("done", [next = onward.next](DeviceStep& in) { in.leave(next); });
  if (io.hybrid) {
    at.builder.pause(step, step.call(expected_call_time, {at.mechanism(), step.request(), at.account(step.literal(1))}),
                     done);
    return;
  }
  StepId next = done;
  for (size_t stop = Stops; stop-- > 0;) {
    step.store(time_field(step, stop), times.at(stop));
    const StepId served = at.then(std::string("after_") + stop_names.at(stop), [=](DeviceStep& in) {
      in.add_last_wait();
      if (stop == Search)
        in.step.exit(in.step.apply(Op::Less, {in.step.load(in.step.field("disk")), in.step.literal(0)}), done);
      in.step.go_to(next);
    });
    next = at.then(stop_names.at(stop), [=, &io](DeviceStep& in) { queue_at(in, io, stop, served); });
  }
  step.go_to(next);
}

}  // namespace headway::machine
