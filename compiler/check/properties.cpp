#include "compiler/check/properties.hpp"

#include <algorithm>

namespace headway::check {
namespace {

constexpr Variables per_visit = request_variables | Variables{Variable::VisitArgument};

PropertyTable queue_properties() {
  constexpr Words disciplines{Word::Fcfs, Word::Ps, Word::Lcfs, Word::Sjf, Word::Priority, Word::Preemptive};
  return {
      {Property::Service, "service", types::time, "the time that one visit needs from a server", per_visit},
      {Property::Servers, "servers", types::plain, "how many are served at once (default 1)"},
      {Property::Discipline, "discipline", types::one_of(disciplines), "who is served next (default fcfs)"},
      {Property::Capacity, "capacity", types::plain, "places, those in service included (default unlimited)"},
      {Property::WhenFull, "when_full", types::one_of({Word::Drop, Word::Block}),
       "an arrival with no place fails (default), or waits where it is"},
      {Property::Speedup, "speedup", types::list_of(types::plain), "the total speed with 1, 2, ... present"},
      {Property::Uptime, "uptime", types::time, "the time from one outage to the next", {}, {}, true},
      {Property::Downtime, "downtime", types::time, "the length of an outage, in which all work pauses", {}, {}, true},
  };
}

PropertySpec rotation(std::string_view help) {
  return {Property::Rotation, "rotation", types::time, help, {}, types::rate};
}

PropertyTable drum_properties() {
  return {
      {Property::Sectors, "sectors", types::plain, "pages around the drum"},
      rotation("the time of one turn, or the speed"),
      {Property::Shares, "shares", types::list_of(types::plain), "of the requests, for each sector (default equal)"},
      {Property::Discipline, "discipline", types::one_of({Word::Sector, Word::Fcfs}),
       "a queue for each sector (default), or one for all"},
  };
}

PropertyTable cache_properties() {
  return {
      {Property::Capacity, "capacity", types::plain, "in entries, or as a size", {}, types::size},
      {Property::Policy, "policy", types::one_of({Word::Lru, Word::Fifo, Word::Clock}),
       "which entry makes room (default lru)"},
      {Property::Block, "block", types::size, "splits requests into blocks of this size, by their offset"},
      {Property::Window, "window", types::plain, "references over which the working set is taken"},
      {Property::Depths,
       "depths",
       types::list_of(types::plain),
       "the distribution of LRU stack depths, in place of keys",
       {},
       types::plain},
      {Property::HitRatio, "hit_ratio", types::plain, "a fixed chance of a hit, in place of keys"},
  };
}

PropertyTable tandem_properties() {
  return {
      {Property::Disks, "disks", types::plain, "a request holds any one throughout"},
      {Property::Controllers, "controllers", types::plain, "a transfer needs one (default 1)"},
      {Property::Seek, "seek", types::time, "the time on a disk alone", per_visit},
      {Property::Transfer, "transfer", types::time, "the time on a disk and a controller", per_visit},
  };
}

PropertyTable disk_properties() {
  constexpr Words disciplines{Word::Fcfs, Word::Sstf, Word::Elevator, Word::Sptf};
  return {
      {Property::Cylinders, "cylinders", types::plain, "positions of the arm"},
      rotation("the time of one turn, or the speed"),
      {Property::Seek,
       "seek",
       types::time,
       "the time to move by 'distance' cylinders; it may use 'op'",
       {Variable::Distance, Variable::Op}},
      {Property::Transfer, "transfer", types::bandwidth, "the rate at which data passes the head"},
      {Property::Overhead, "overhead", types::time, "spent on each request before the arm moves (default 0)",
       per_visit},
      {Property::Capacity, "capacity", types::size, "needed if requests have an offset"},
      {Property::Span, "span", types::plain, "the share of the cylinders in use (default 100%)"},
      {Property::Discipline, "discipline", types::one_of(disciplines), "who is served next (default fcfs)"},
      {Property::QueueDepth, "queue_depth", types::plain, "how many requests it chooses among (default 256)"},
  };
}

PropertyTable array_properties() {
  constexpr Words levels{Word::Raid0, Word::Raid1, Word::Raid10, Word::Raid5, Word::Raid6};
  return {
      {Property::Disks, "disks", types::plain, "members, failed ones included"},
      {Property::Member, "member", types::preset, "a disk or queue type, named or written in place"},
      {Property::Stripe, "stripe", types::size, "one disk's chunk"},
      {Property::Level, "level", types::one_of(levels), "the RAID level (default raid0)"},
      {Property::Placement, "placement", types::one_of({Word::Contiguous, Word::Scattered}),
       "pieces go to neighbouring disks (default), or to random ones"},
      {Property::Failed, "failed", types::plain, "disks that are out of service (default 0)"},
      {Property::Reads, "reads", types::one_of({Word::Fewest, Word::Random}),
       "which mirror a read goes to (default fewest)"},
  };
}

PropertyTable unix_io_properties() {
  constexpr Variables per_call = per_visit | Variables{Variable::Task, Variable::Hit};
  return {
      {Property::Task, "task", types::task, "the call (default: the request's op)", per_visit},
      {Property::HitRatio, "hit_ratio", types::plain, "of reads, in the memory cache (default 0)"},
      {Property::CacheSize, "cache_size", types::size, "with reuse_rate, it gives the hit ratio"},
      {Property::ReuseRate, "reuse_rate", types::bandwidth, "the rate at which data is used again"},
      {Property::Cpus, "cpus", types::plain, "processors (default 1)"},
      {Property::CpuLoad, "cpu_load", types::plain, "their utilization by other work (default 0)"},
      {Property::CpuTime, "cpu_time", types::time, "for each call; this and the other times default to 0", per_call},
      {Property::SearchTime, "search_time", types::time, "to search a whole buffer queue", per_call},
      {Property::BackplaneTime, "backplane_time", types::time, "on the backplane, where nobody waits", per_call},
      {Property::Adapters, "adapters", types::plain, "host adapters, each with a data path (default 1)"},
      {Property::HotAdapters, "hot_adapters", types::plain, "how many of them share hot_share (default 0)"},
      {Property::HotShare, "hot_share", types::plain, "of the calls that reach an adapter"},
      {Property::AdapterTime, "adapter_time", types::time, "in an adapter", per_call},
      {Property::PathTime, "path_time", types::time, "on a data path", per_call},
      {Property::DisksPerAdapter, "disks_per_adapter", types::plain, "(default 1)"},
      rotation("of the disks: the time of one turn, or the speed"),
      {Property::ShortSeek, "short_seek", types::time, "a seek to a track nearby", per_call},
      {Property::LongSeek, "long_seek", types::time, "any other seek", per_call},
      {Property::ShortSeekShare, "short_seek_share", types::plain, "of the seeks (default 0)"},
      {Property::DiskRate, "disk_rate", types::bandwidth, "of transfers from the platter"},
      {Property::DiskHitRatio, "disk_hit_ratio", types::plain, "of reads, in the disk's own cache (default 0)"},
      {Property::DiskHitTime, "disk_hit_time", types::time, "for such a read, and for a sync_write", per_call},
      {Property::Mode, "mode", types::one_of({Word::Explicit, Word::Hybrid}),
       "simulate every queue (default), or add expected waits"},
      {Property::Window, "window", types::time, "over which the load is averaged (default 10 s)"},
  };
}

}  // namespace

const std::vector<KindSpec>& device_kinds() {
  static const std::vector<KindSpec> table{
      {DeviceKind::Queue, "queue", "servers with a waiting line", queue_properties()},
      {DeviceKind::Delay,
       "delay",
       "a time for which nobody waits",
       {{Property::Service, "service", types::time, "the time that one visit takes", per_visit}}},
      {DeviceKind::Pool,
       "pool",
       "tokens for hold(), first come first served",
       {{Property::Tokens, "tokens", types::plain, "how many there are"}},
       {Property::Tokens}},
      {DeviceKind::Drum, "drum", "a paging drum", drum_properties(), {Property::Sectors, Property::Rotation}},
      {DeviceKind::Cache, "cache", "for lookup(), headway() and working_set()", cache_properties()},
      {DeviceKind::Tandem,
       "tandem",
       "disks that share controllers",
       tandem_properties(),
       {Property::Disks, Property::Seek, Property::Transfer}},
      {DeviceKind::Disk,
       "disk",
       "an arm and a platter",
       disk_properties(),
       {Property::Cylinders, Property::Rotation, Property::Seek, Property::Transfer}},
      {DeviceKind::Array, "array", "a RAID", array_properties(), {Property::Disks, Property::Member}},
      {DeviceKind::UnixIo, "unix_io", "the path of a Unix I/O call", unix_io_properties()},
  };
  return table;
}

const KindSpec& spec_of(DeviceKind kind) { return *std::ranges::find(device_kinds(), kind, &KindSpec::kind); }

const PropertyTable& request_properties() {
  static const PropertyTable table{
      {Property::Size, "size", types::size, "the request's size", request_variables},
      {Property::Key, "key", types::plain, "a whole number that says what the request is for", request_variables},
      {Property::Offset, "offset", types::size, "the request's place on a device", request_variables},
      {Property::Op, "op", types::operation, "read or write", request_variables},
      {Property::Writes, "writes", types::plain, "the share of writes, or the condition for one (default 0)",
       request_variables, types::condition},
      {Property::Priority, "priority", types::plain, "the higher goes first (default 1)", request_variables},
  };
  return table;
}

const PropertyTable& workload_properties() {
  static const PropertyTable table = [] {
    PropertyTable all{
        {Property::Arrivals, "arrivals", types::arrivals, "open load: poisson(), mmpp(), every(), at() or trace()"},
        {Property::Users, "users", types::plain, "closed load: each user waits for one request before the next"},
        {Property::Think, "think", types::time, "a user's pause between requests (default 0)"},
    };
    for (PropertySpec spec : request_properties()) {
      // A new request has no earlier value for a property to build on.
      if (const auto own = variable_set_by(spec.property)) spec.variables = spec.variables - Variables{*own};
      all.push_back(spec);
    }
    return all;
  }();
  return table;
}

const PropertySpec* find_property(const PropertyTable& table, std::string_view name) {
  const auto found = std::ranges::find(table, name, &PropertySpec::name);
  return found == table.end() ? nullptr : &*found;
}

std::vector<std::string> property_names(const PropertyTable& table) {
  std::vector<std::string> names;
  for (const PropertySpec& spec : table) names.emplace_back(spec.name);
  return names;
}

std::optional<Variable> variable_set_by(Property property) {
  switch (property) {
    case Property::Size: return Variable::Size;
    case Property::Key: return Variable::Key;
    case Property::Offset: return Variable::Offset;
    case Property::Op:
    case Property::Writes: return Variable::Op;
    default: return std::nullopt;
  }
}

}  // namespace headway::check
