#include "compiler/lower/devices.hpp"

#include <fmt/core.h>

#include <cmath>

#include "compiler/lower/settings.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/evaluator.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/laws/calculus.hpp"

namespace headway::lower {
namespace {

using check::DeviceKind;
using check::Property;
using check::Word;

std::optional<graph::Outages> outages_of(const Settings& settings, std::string_view device) {
  if (settings.has(Property::Uptime) != settings.has(Property::Downtime)) {
    settings.fail(Problem::MissingProperty, settings.has(Property::Uptime) ? Property::Uptime : Property::Downtime,
                  "'uptime' and 'downtime' need each other");
  }
  if (!settings.has(Property::Uptime)) return std::nullopt;
  const auto time = [&](Property property) {
    const uint64_t stream =
        combine_hash(hash_text(device), property == Property::Uptime ? hash_text("up") : hash_text("down"));
    return Evaluation(settings.context, {}, stream).formula(settings.term(property), graph::Role::Time);
  };
  const graph::Outages outages{time(Property::Uptime), time(Property::Downtime)};
  const graph::Expressions& exprs = settings.context.graph.exprs;
  if (graph::constant_value(exprs, outages.uptime.expr) == 0)
    settings.fail(Problem::OutOfRange, Property::Uptime, "with an 'uptime' of zero it would never do any work");
  return graph::constant_value(exprs, outages.downtime.expr) == 0 ? std::nullopt : std::optional(outages);
}

graph::Queue lower_queue(const Settings& settings, std::string_view device) {
  using graph::Discipline;
  graph::Queue queue{settings.choice<Discipline>(Property::Discipline, {{Word::Fcfs, Discipline::Fcfs},
                                                                        {Word::Ps, Discipline::ProcessorSharing},
                                                                        {Word::Lcfs, Discipline::Lcfs},
                                                                        {Word::Sjf, Discipline::ShortestJobFirst},
                                                                        {Word::Priority, Discipline::Priority},
                                                                        {Word::Preemptive, Discipline::Preemptive}}),
                     settings.count(Property::Servers, 1, limits::servers).value_or(1),
                     settings.count(Property::Capacity, 1, limits::capacity),
                     settings.list(Property::Speedup, {1e-9, 1e9, "from 1e-9 to 1e9"}),
                     settings.is(Property::WhenFull, Word::Block),
                     outages_of(settings, device)};
  if (queue.capacity && *queue.capacity < queue.servers) {
    settings.fail(Problem::OutOfRange, Property::Capacity,
                  fmt::format("a capacity of {} leaves some of the {} servers unused", *queue.capacity, queue.servers),
                  "'capacity' counts the requests in service as well as those that wait");
  }
  if (!queue.capacity && settings.has(Property::WhenFull))
    settings.fail(Problem::MissingProperty, Property::WhenFull, "'when_full' needs a 'capacity'");
  return queue;
}

std::vector<double> shares_of(const Settings& settings, Property property, std::string_view what) {
  return normalized_weights(settings.context, settings.list(property, Allowed::share()),
                            settings.context.term(settings.term(property)).span, "", what);
}

graph::Drum lower_drum(const Settings& settings) {
  const uint32_t sectors = *settings.count(Property::Sectors, 1, limits::sectors);
  graph::Drum drum{rotation_time(settings.context, settings.term(Property::Rotation)),
                   std::vector<double>(sectors, 1.0 / sectors), !settings.is(Property::Discipline, Word::Fcfs)};
  if (settings.has(Property::Shares)) drum.shares = shares_of(settings, Property::Shares, "shares");
  if (drum.shares.size() != sectors) {
    settings.fail(Problem::ConflictingProperties, Property::Shares,
                  fmt::format("there are {} sectors, but {} shares", sectors, drum.shares.size()));
  }
  return drum;
}

/// From a list of chances, or from a random depth.
std::vector<double> depths_of(const Settings& settings) {
  Context& context = settings.context;
  if (context.term(settings.term(Property::Depths)).type.is_list)
    return shares_of(settings, Property::Depths, "chances of the depths");
  const graph::ExprId depth = Evaluation(context).lower(settings.term(Property::Depths));
  const std::shared_ptr<const solvers::Law> law = solvers::Calculus(context.graph.exprs).law({depth});
  std::vector<double> chances;
  for (const auto& [value, chance] : law->atoms) {
    if (!law->exact || !graph::Bounds{1, limits::stack_depths, true}.allow(value)) {
      settings.fail(
          Problem::OutOfRange, Property::Depths,
          "'depths' must be a list of chances, or a random whole number from 1 up with at most 250,000 values");
    }
    chances.resize(static_cast<size_t>(value));
    chances.back() = chance;
  }
  return chances;
}

graph::Cache lower_cache(const Settings& settings) {
  using graph::Replacement;
  graph::Cache cache;
  cache.in_bytes = settings.has(Property::Capacity) &&
                   settings.context.term(settings.term(Property::Capacity)).type.dimension == dimensions::size;
  cache.capacity = settings.number(Property::Capacity,
                                   cache.in_bytes ? Allowed::at_least(0) : Allowed::count(0, limits::whole_number));
  cache.policy = settings.choice<Replacement>(
      Property::Policy,
      {{Word::Lru, Replacement::Lru}, {Word::Fifo, Replacement::Fifo}, {Word::Clock, Replacement::Clock}});
  cache.block = settings.number(Property::Block, Allowed::at_least(1));
  cache.window = settings.number(Property::Window, Allowed::count(1, 1e15));
  cache.hit_ratio = settings.number(Property::HitRatio, Allowed::share());
  if (settings.has(Property::Depths)) cache.depths = depths_of(settings);
  if (cache.hit_ratio && !cache.depths.empty())
    settings.fail(Problem::ConflictingProperties, Property::HitRatio,
                  "a cache has either 'depths' or a 'hit_ratio', not both");
  if (cache.hit_ratio && cache.window)
    settings.fail(Problem::ConflictingProperties, Property::Window,
                  "with a fixed 'hit_ratio' there are no pages, and so no working set");
  if (!cache.hit_ratio && !cache.capacity)
    settings.fail(Problem::MissingProperty, Property::Capacity, "a cache needs a 'capacity' or a 'hit_ratio'");
  if (cache.in_bytes && cache.block) {
    cache.capacity = std::floor(*cache.capacity / *cache.block);
    cache.in_bytes = false;
  }
  if (cache.in_bytes && !cache.depths.empty())
    settings.fail(Problem::MissingProperty, Property::Capacity,
                  "with 'depths', a capacity in bytes needs a 'block' size");
  return cache;
}

std::shared_ptr<const graph::SeekCurve> seek_curve(const Settings& settings, uint32_t cylinders, double op) {
  using graph::SeekCurve;
  Context& context = settings.context;
  const graph::ExprId distance = context.build.input(0);
  const graph::Formula time = Evaluation(context)
                                  .with(check::Variable::Distance, distance)
                                  .with(check::Variable::Op, context.build.constant(op))
                                  .formula(settings.term(Property::Seek), graph::Role::Time);
  if (!find_all(context.graph.exprs, time.expr, graph::Op::Draw).empty()) {
    settings.fail(Problem::NotFixed, Property::Seek, "'seek' cannot be random, since the disk plans by it",
                  "put the random part in 'overhead'");
  }
  SeekCurve curve{(cylinders / SeekCurve::dense) + 1, {}};
  graph::Evaluator<double> evaluator(context.graph.exprs, time.expr, {&distance, 1});
  while (curve.times.empty() || curve.distance_of(curve.times.size() - 1) < cylinders - 1) {
    const double at = std::min<double>(curve.distance_of(curve.times.size()), cylinders - 1);
    evaluator.set(0, at);
    curve.times.push_back(evaluator.evaluate());
    if (!bounds_of(time).allow(curve.times.back())) {
      settings.fail(Problem::OutOfRange, Property::Seek,
                    fmt::format("at a distance of {} the seek time is {}", format_number(at),
                                format_quantity(curve.times.back(), dimensions::time)));
    }
  }
  return std::make_shared<const SeekCurve>(std::move(curve));
}

graph::Disk lower_disk(const Settings& settings) {
  using graph::Scheduling;
  const double span = settings.number(Property::Span, {1e-9, 1, "more than 0, and at most 100%"}).value_or(1);
  graph::Disk disk;
  disk.cylinders =
      static_cast<uint32_t>(std::max(1.0, std::round(*settings.count(Property::Cylinders, 1, 1e8) * span)));
  disk.rotation = rotation_time(settings.context, settings.term(Property::Rotation));
  const bool by_op = settings.context.term(settings.term(Property::Seek)).variables.has(check::Variable::Op);
  disk.seek[0] = seek_curve(settings, disk.cylinders, 0);
  disk.seek[1] = by_op ? seek_curve(settings, disk.cylinders, 1) : disk.seek[0];
  disk.transfer = *settings.number(Property::Transfer, Allowed::above(0));
  disk.capacity = settings.number(Property::Capacity, Allowed::above(0));
  disk.scheduling = settings.choice<Scheduling>(Property::Discipline, {{Word::Fcfs, Scheduling::Fcfs},
                                                                       {Word::Sstf, Scheduling::ShortestSeek},
                                                                       {Word::Elevator, Scheduling::Elevator},
                                                                       {Word::Sptf, Scheduling::ShortestPositioning}});
  disk.queue_depth = settings.count(Property::QueueDepth, 1, 4096).value_or(disk.queue_depth);
  return disk;
}

void check_geometry(const Settings& settings, const graph::ArrayGeometry& geometry) {
  struct Rule {
    std::string_view name;
    uint32_t least_disks;
    uint32_t most_failed;
  };
  const uint32_t disks = geometry.disks;
  const std::array<Rule, 5> rules{
      {{"RAID 0", 1, 0}, {"RAID 1", 2, disks - 1}, {"RAID 10", 2, disks / 2}, {"RAID 5", 3, 1}, {"RAID 6", 4, 2}}};
  const Rule& rule = rules[static_cast<size_t>(geometry.level)];
  if (disks < rule.least_disks) {
    settings.fail(Problem::OutOfRange, Property::Disks,
                  fmt::format("{} needs at least {} disks, but has {}", rule.name, rule.least_disks, disks));
  }
  if (disks % geometry.copies() != 0)
    settings.fail(Problem::OutOfRange, Property::Disks,
                  fmt::format("RAID 10 needs an even number of disks, but has {}", disks));
  if (geometry.failed > rule.most_failed) {
    const std::string survives = rule.most_failed == 0 ? "no failed disk"
                                                       : fmt::format("at most {} failed disk{}", rule.most_failed,
                                                                     rule.most_failed > 1 ? "s" : "");
    settings.fail(Problem::OutOfRange, Property::Failed,
                  fmt::format("{} on {} disks survives {}, so with {} its data is lost", rule.name, disks, survives,
                              geometry.failed));
  }
}

graph::Array lower_array(const Settings& settings, std::string_view device) {
  using graph::RaidLevel;
  graph::Array array;
  graph::ArrayGeometry& geometry = array.geometry;
  geometry.level = settings.choice<RaidLevel>(Property::Level, {{Word::Raid0, RaidLevel::Raid0},
                                                                {Word::Raid1, RaidLevel::Raid1},
                                                                {Word::Raid10, RaidLevel::Raid10},
                                                                {Word::Raid5, RaidLevel::Raid5},
                                                                {Word::Raid6, RaidLevel::Raid6}});
  geometry.disks = *settings.count(Property::Disks, 1, limits::array_disks);
  geometry.failed = settings.count(Property::Failed, 0, limits::array_disks).value_or(0);
  check_geometry(settings, geometry);
  if (!settings.has(Property::Stripe) && geometry.level != RaidLevel::Raid1)
    settings.fail(Problem::MissingProperty, Property::Stripe, "an array that is not RAID 1 needs a 'stripe'");
  geometry.stripe = settings.number(Property::Stripe, Allowed::at_least(1)).value_or(1);
  array.scattered = settings.is(Property::Placement, Word::Scattered);
  array.reads_fewest = !settings.is(Property::Reads, Word::Random);
  const check::Term& named = settings.context.term(settings.term(Property::Member));
  const check::Preset& preset = settings.context.model.presets[named.preset];
  const Settings member(settings.context, preset.kind, preset.properties, named.span);
  if (preset.kind == DeviceKind::Disk) {
    array.member = lower_disk(member);
    return array;
  }
  if (member.has(Property::Capacity))
    member.fail(Problem::ConflictingProperties, Property::Capacity,
                "a member of an array cannot drop its pieces, so it takes no 'capacity'");
  array.member = lower_queue(member, device);
  return array;
}

graph::UnixIo lower_unix_io(const Settings& settings) {
  graph::UnixIo io;
  const bool sized = settings.has(Property::CacheSize);
  if (sized && settings.has(Property::HitRatio))
    settings.fail(Problem::ConflictingProperties, Property::HitRatio,
                  "give either a 'hit_ratio' or a 'cache_size', not both");
  if (sized != settings.has(Property::ReuseRate)) {
    settings.fail(Problem::MissingProperty, sized ? Property::CacheSize : Property::ReuseRate,
                  "'cache_size' and 'reuse_rate' need each other");
  }
  if (!sized) io.hit_ratio = settings.number(Property::HitRatio, Allowed::share()).value_or(0);
  io.cache_size = settings.number(Property::CacheSize, Allowed::at_least(0)).value_or(0);
  io.reuse_rate = settings.number(Property::ReuseRate, Allowed::at_least(0)).value_or(0);
  io.cpus = settings.count(Property::Cpus, 1, 10'000).value_or(1);
  io.cpu_load = settings.number(Property::CpuLoad, Allowed::share()).value_or(0);
  if (io.cpu_load == 1)
    settings.fail(Problem::OutOfRange, Property::CpuLoad, "other work would take all of the processors");
  io.adapters = settings.count(Property::Adapters, 1, 1000).value_or(1);
  io.disks_per_adapter = settings.count(Property::DisksPerAdapter, 1, 1000).value_or(1);
  io.hot_adapters = settings.count(Property::HotAdapters, 0, 1e9).value_or(0);
  if (io.hot_adapters > io.adapters) {
    settings.fail(Problem::ConflictingProperties, Property::HotAdapters,
                  fmt::format("there are {} hot adapters, but only {} adapters", io.hot_adapters, io.adapters));
  }
  io.hot_share = settings.number(Property::HotShare, Allowed::share())
                     .value_or(static_cast<double>(io.hot_adapters) / io.adapters);
  if (io.hot_adapters == 0 && io.hot_share > 0)
    settings.fail(Problem::ConflictingProperties, Property::HotShare, "there are no hot adapters to take this share");
  if (io.hot_adapters == io.adapters && io.hot_share < 1)
    settings.fail(Problem::ConflictingProperties, Property::HotShare,
                  "every adapter is hot, so none is left for the rest of the calls");
  io.hybrid = settings.is(Property::Mode, Word::Hybrid);
  io.window = settings.number(Property::Window, Allowed::above(0)).value_or(io.window);
  return io;
}

graph::DeviceKind lower_kind(const Settings& settings, const check::Device& device) {
  switch (device.kind) {
    case DeviceKind::Queue: return lower_queue(settings, device.name);
    case DeviceKind::Pool: return graph::Pool{*settings.count(Property::Tokens, 1, limits::tokens)};
    case DeviceKind::Drum: return lower_drum(settings);
    case DeviceKind::Cache: return lower_cache(settings);
    case DeviceKind::Tandem:
      return graph::Tandem{*settings.count(Property::Disks, 1, 10'000),
                           settings.count(Property::Controllers, 1, 10'000).value_or(1)};
    case DeviceKind::Disk: return lower_disk(settings);
    case DeviceKind::Array: return lower_array(settings, device.name);
    case DeviceKind::UnixIo: return lower_unix_io(settings);
    case DeviceKind::Delay: break;
  }
  return graph::Delay{};
}

}  // namespace

double rotation_time(Context& context, check::TermId term) {
  const double value = Evaluation(context).fixed(term, "'rotation'", Allowed::above(0));
  return context.term(term).type.dimension == dimensions::rate ? 1 / value : value;
}

graph::Device lower_device(Context& context, const check::Device& device) {
  graph::Device result{device.name, device.span,
                       lower_kind({context, device.kind, device.properties, device.span}, device),
                       device.members.has_value()};
  if (device.members) {
    result.members = static_cast<uint32_t>(
        Evaluation(context).fixed(*device.members, "the size of a group", Allowed::count(1, limits::devices)));
  }
  return result;
}

}  // namespace headway::lower
