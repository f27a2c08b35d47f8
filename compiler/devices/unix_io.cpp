// The path of a Unix I/O call: processor, buffer search, backplane, adapter, data path and disk.
//
//   device host : unix_io { hit_ratio = 80%, cpu_time = if hit then 1 ms else 3 ms }
//
// becomes a graph::UnixIo with the sizes and shares. Each visit brings its task and its time at each part; here
// Given::CpuOnHit is 1 ms and Given::CpuOnMiss 3 ms.
#include <fmt/core.h>

#include "compiler/devices/visit_writer.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/mechanisms/unix_io.hpp"

namespace headway::devices {
namespace {

namespace unix_io {
constexpr check::Variables per_call = check::per_visit | check::Variables{check::Variable::Task, check::Variable::Hit};
constexpr PropertySpec task{"task", types::task, "the call (default: the request's op)", check::per_visit};
constexpr PropertySpec hit_ratio{"hit_ratio", types::plain, "of reads, in the memory cache (default 0)"};
constexpr PropertySpec cache_size{"cache_size", types::size, "with reuse_rate, it gives the hit ratio"};
constexpr PropertySpec reuse_rate{"reuse_rate", types::bandwidth, "the rate at which data is used again"};
constexpr PropertySpec cpus{"cpus", types::plain, "processors (default 1)"};
constexpr PropertySpec cpu_load{"cpu_load", types::plain, "their utilization by other work (default 0)"};
constexpr PropertySpec cpu_time{"cpu_time", types::time, "for each call; this and the other times default to 0",
                                per_call};
constexpr PropertySpec search_time{"search_time", types::time, "to search a whole buffer queue", per_call};
constexpr PropertySpec backplane_time{"backplane_time", types::time, "on the backplane, where nobody waits", per_call};
constexpr PropertySpec adapters{"adapters", types::plain, "host adapters, each with a data path (default 1)"};
constexpr PropertySpec hot_adapters{"hot_adapters", types::plain, "how many of them share hot_share (default 0)"};
constexpr PropertySpec hot_share{"hot_share", types::plain, "of the calls that reach an adapter"};
constexpr PropertySpec adapter_time{"adapter_time", types::time, "in an adapter", per_call};
constexpr PropertySpec path_time{"path_time", types::time, "on a data path", per_call};
constexpr PropertySpec disks_per_adapter{"disks_per_adapter", types::plain, "(default 1)"};
constexpr PropertySpec rotation = rotation_property("of the disks: the time of one turn, or the speed");
constexpr PropertySpec short_seek{"short_seek", types::time, "a seek to a track nearby", per_call};
constexpr PropertySpec long_seek{"long_seek", types::time, "any other seek", per_call};
constexpr PropertySpec short_seek_share{"short_seek_share", types::plain, "of the seeks (default 0)"};
constexpr PropertySpec disk_rate{"disk_rate", types::bandwidth, "of transfers from the platter"};
constexpr PropertySpec disk_hit_ratio{"disk_hit_ratio", types::plain, "of reads, in the disk's own cache (default 0)"};
constexpr PropertySpec disk_hit_time{"disk_hit_time", types::time, "for such a read, and for a sync_write", per_call};
constexpr PropertySpec mode{"mode", types::one_of({Word::Explicit, Word::Hybrid}),
                            "simulate every queue (default), or add expected waits"};
constexpr PropertySpec window{"window", types::time, "over which the load is averaged (default 10 s)"};
}  // namespace unix_io

graph::DeviceKind lower_unix_io(const Settings& settings) {
  graph::UnixIo io;
  const bool sized = settings.has(unix_io::cache_size);
  if (sized && settings.has(unix_io::hit_ratio))
    settings.fail(Problem::ConflictingProperties, unix_io::hit_ratio,
                  "give either a 'hit_ratio' or a 'cache_size', not both");
  settings.require_together(unix_io::cache_size, unix_io::reuse_rate);
  if (!sized) io.hit_ratio = settings.number(unix_io::hit_ratio, Allowed::share()).value_or(0);
  io.cache_size = settings.number(unix_io::cache_size, Allowed::at_least(0)).value_or(0);
  io.reuse_rate = settings.number(unix_io::reuse_rate, Allowed::at_least(0)).value_or(0);
  io.cpus = settings.count(unix_io::cpus, 1, 10'000).value_or(1);
  io.cpu_load = settings.number(unix_io::cpu_load, Allowed::share()).value_or(0);
  if (io.cpu_load == 1)
    settings.fail(Problem::OutOfRange, unix_io::cpu_load, "other work would take all of the processors");
  io.adapters = settings.count(unix_io::adapters, 1, 1000).value_or(1);
  io.disks_per_adapter = settings.count(unix_io::disks_per_adapter, 1, 1000).value_or(1);
  io.hot_adapters = settings.count(unix_io::hot_adapters, 0, 1e9).value_or(0);
  if (io.hot_adapters > io.adapters) {
    settings.fail(Problem::ConflictingProperties, unix_io::hot_adapters,
                  fmt::format("there are {} hot adapters, but only {} adapters", io.hot_adapters, io.adapters));
  }
  io.hot_share = settings.number(unix_io::hot_share, Allowed::share())
                     .value_or(static_cast<double>(io.hot_adapters) / io.adapters);
  if (io.hot_adapters == 0 && io.hot_share > 0)
    settings.fail(Problem::ConflictingProperties, unix_io::hot_share, "there are no hot adapters to take this share");
  if (io.hot_adapters == io.adapters && io.hot_share < 1)
    settings.fail(Problem::ConflictingProperties, unix_io::hot_share,
                  "every adapter is hot, so none is left for the rest of the calls");
  io.hybrid = settings.is(unix_io::mode, Word::Hybrid);
  io.window = settings.number(unix_io::window, Allowed::above(0)).value_or(io.window);
  return io;
}

class UnixCallWriter {
 public:
  using ExprId = graph::ExprId;
  using Formula = graph::Formula;

  explicit UnixCallWriter(VisitWriter& writer) : writer_(writer), context_(writer.context), build_(context_.build) {}

  void write() {
    graph::Givens& given = writer_.visit.given;
    const auto chosen = writer_.properties.find(unix_io::task);
    task_ = chosen ? writer_.evaluation().lower(*chosen) : writer_.carried(fields::op, Role::Number).expr;
    // All the times must see the same task.
    if (chosen && !graph::constant_value(context_.graph.exprs, task_)) {
      const Formula value{task_, Role::Number, context_.term(*chosen).span};
      writer_.assignments.push_back({"task", task_ = build_.variable(task_), value, {}});
    }
    given[Given::Task] = {task_, Role::Number, writer_.span};
    if (writer_.properties.has(unix_io::cache_size)) given[Given::Size] = writer_.carried(fields::size, Role::Size);
    given[Given::CpuOnHit] = call_time(unix_io::cpu_time, true);
    given[Given::CpuOnMiss] = call_time(unix_io::cpu_time, false);
    given[Given::SearchOnMiss] = call_time(unix_io::search_time, false);
    Formula& search = given[Given::SearchOnHit] = call_time(unix_io::search_time, true);
    search.expr = build_.multiply(search.expr, unit_uniform());
    given[Given::Backplane] = call_time(unix_io::backplane_time, false);
    given[Given::Adapter] = call_time(unix_io::adapter_time, false);
    given[Given::Path] = call_time(unix_io::path_time, false);
    given[Given::Disk] = disk_time();
  }

 private:
  Evaluation next_evaluation() { return writer_.evaluation(++evaluations_); }
  ExprId unit_uniform() { return next_evaluation().draw({.family = graph::Family::Uniform, .high = 1}, writer_.span); }

  Formula call_time(const PropertySpec& property, bool hit) {
    const auto term = writer_.properties.find(property);
    if (!term) return {build_.constant(0), Role::Time, writer_.span};
    return next_evaluation()
        .with(check::Variable::Task, task_)
        .with(check::Variable::Hit, build_.constant(hit ? 1 : 0))
        .formula(*term, Role::Time);
  }

  /// 1 with the chance that the property gives.
  ExprId happens(const PropertySpec& share, std::string_view what) {
    const auto term = writer_.properties.find(share);
    const double chance = term ? Evaluation(context_).fixed(*term, what, Allowed::share()) : 0;
    return next_evaluation().draw(graph::tabulated({0, 1}, {1 - chance, chance}), writer_.span);
  }

  Formula disk_time() {
    const auto is = [&](graph::Task task) {
      return build_.binary(Op::Equal, task_, build_.constant(static_cast<double>(task)));
    };
    const ExprId long_seek = call_time(unix_io::long_seek, false).expr;
    const ExprId short_seek = call_time(unix_io::short_seek, false).expr;
    ExprId from_platter =
        build_.pick(happens(unix_io::short_seek_share, "'short_seek_share'"), {long_seek, short_seek});
    if (const auto rotation = writer_.properties.find(unix_io::rotation)) {
      from_platter = build_.add(from_platter,
                                build_.multiply(build_.constant(rotation_time(context_, *rotation)), unit_uniform()));
    }
    if (const auto rate = writer_.properties.find(unix_io::disk_rate)) {
      const ExprId speed = build_.constant(Evaluation(context_).fixed(*rate, "'disk_rate'", Allowed::above(0)));
      from_platter = build_.add(from_platter, build_.divide(writer_.carried(fields::size, Role::Size).expr, speed));
    }
    const ExprId cached = build_.binary(
        Op::Or, is(graph::Task::SyncWrite),
        build_.binary(Op::And, is(graph::Task::Read), happens(unix_io::disk_hit_ratio, "'disk_hit_ratio'")));
    return {build_.pick(cached, {from_platter, call_time(unix_io::disk_hit_time, false).expr}), Role::Time,
            writer_.span};
  }

  VisitWriter& writer_;
  Context& context_;
  graph::ExprBuilder& build_;
  ExprId task_;
  uint64_t evaluations_ = 1;
};

// A call queues at each part of the machine in turn, and a hit leaves after the search. In the hybrid mode it makes one
// pause, for its own times and the waits that the recent load leads one to expect.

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
  const graph::StreamKey stream{hash_text("other work " + parts.device.name)};
  const auto start_job = [=, &builder](StepWriter& step, ValueId timer) {
    step.set_request(step.call(new_request, {step.state()}));
    builder.arrive(step, {cpus, step.call(routines::partner_of, {timer}), step.call(no_account, {step.state()}),
                          step.exponential(mean, substream(stream, 0)), done});
    return step.exponential(mean / (io.cpu_load * io.cpus), substream(stream, 1));
  };
  builder.add_processes("other_work." + parts.device.name, cpus, kernel::EventClass::Arrival, start_job);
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

void lay_out_unix_io(DeviceParts& parts) {
  const auto& io = std::get<graph::UnixIo>(parts.device.kind);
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

void expand_unix_io(DeviceStep& at, const graph::Visit& visit, const Onward& onward) {
  const auto& io = std::get<graph::UnixIo>(at.parts.device.kind);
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

}  // namespace

KindSpec define(KindTag<graph::UnixIo> /*kind*/) {
  using namespace unix_io;
  constexpr std::string_view where = "in the times of a unix_io device";
  return {.name = "unix_io",
          .help = "the path of a Unix I/O call",
          .properties = {task,
                         hit_ratio,
                         cache_size,
                         reuse_rate,
                         cpus,
                         cpu_load,
                         cpu_time,
                         search_time,
                         backplane_time,
                         adapters,
                         hot_adapters,
                         hot_share,
                         adapter_time,
                         path_time,
                         disks_per_adapter,
                         rotation,
                         short_seek,
                         long_seek,
                         short_seek_share,
                         disk_rate,
                         disk_hit_ratio,
                         disk_hit_time,
                         mode,
                         window},
          .variables = {{check::Variable::Task, "task", types::task, where},
                        {check::Variable::Hit, "hit", types::condition, where}},
          .lower = lower_unix_io,
          .write_visit = [](VisitWriter& writer) { UnixCallWriter(writer).write(); },
          .lay_out = lay_out_unix_io,
          .expand_visit = expand_unix_io};
}

}  // namespace headway::devices
