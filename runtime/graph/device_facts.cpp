// Each kind has an overload of kind_facts() and one of settings_text(); a kind that lacks either does not compile.
#include "runtime/graph/device_facts.hpp"

#include <fmt/core.h>

namespace headway::graph {
namespace {

template <class Enum>
std::string_view word_for(Enum value, std::initializer_list<std::string_view> words) {
  return words.begin()[static_cast<size_t>(value)];
}

std::string_view name_of(Discipline discipline) {
  return word_for(discipline, {"fcfs", "ps", "lcfs", "sjf", "priority", "preemptive"});
}

std::string level_text(const Level& level) {
  std::string text = level.values.empty() ? "that follow states" : "";
  for (size_t i = 0; i < level.values.size(); ++i) {
    text += fmt::format("{}{:g}", i > 0 ? " then " : "", level.values[i]);
    if (!level.durations.empty()) text += fmt::format(" for {:g}", level.durations[i]);
  }
  return text;
}

std::string count_text(uint32_t count, const std::optional<Level>& level) {
  return level ? level_text(*level) : std::to_string(count);
}

DeviceFacts kind_facts(const Queue& queue) {
  static constexpr std::array own{Quantity::Abandoned};
  return {.is_storage = false,
          .queue = &queue,
          .level = queue.level ? &*queue.level : nullptr,
          .drops = queue.drops(),
          .abandons = queue.abandons,
          .quantities = own};
}

std::string settings_text(const Queue& queue) {
  std::string text =
      fmt::format("queue, {}, servers {}", name_of(queue.discipline), count_text(queue.servers, queue.level));
  if (queue.capacity) text += fmt::format(", capacity {}", *queue.capacity);
  if (queue.blocks) text += ", blocks";
  if (queue.outages) text += ", with outages";
  if (!queue.speedup.empty()) text += ", speedup";
  for (const double speed : queue.speedup) text += fmt::format(" {:g}", speed);
  return text;
}

DeviceFacts kind_facts(const Delay& /*delay*/) { return {.is_storage = false, .is_unlimited = true}; }
std::string settings_text(const Delay& /*delay*/) { return "delay"; }

DeviceFacts kind_facts(const Pool& pool) {
  static constexpr std::array own{Quantity::Abandoned, Quantity::Cold};
  return {.is_storage = false,
          .level = pool.level ? &*pool.level : nullptr,
          .drops = pool.capacity.has_value(),
          .abandons = pool.abandons,
          .starts_cold = pool.keep_warm.has_value(),
          .quantities = own};
}

std::string settings_text(const Pool& pool) {
  std::string text = "pool, tokens " + count_text(pool.tokens, pool.level);
  if (pool.discipline != Discipline::Fcfs) text += fmt::format(", {}", name_of(pool.discipline));
  if (pool.capacity) text += fmt::format(", capacity {}", *pool.capacity);
  if (pool.keep_warm) text += fmt::format(", keep warm {:g}", *pool.keep_warm);
  return text;
}

DeviceFacts kind_facts(const Batcher& /*batcher*/) {
  static constexpr std::array own{Quantity::Count};
  static constexpr std::array headlines{Headline{Quantity::Count, Statistic::Mean},
                                        Headline{Quantity::Wait, Statistic::Mean}};
  return {.is_storage = false, .quantities = own, .headlines = headlines};
}

std::string settings_text(const Batcher& batcher) {
  return fmt::format("batcher, limit {:g}{}, in flight {}", batcher.limit, batcher.in_bytes ? " bytes" : "",
                     batcher.in_flight);
}

DeviceFacts kind_facts(const Drum& drum) {
  using enum Quantity;
  using enum Statistic::Kind;
  static constexpr std::array own{SectorQueue, SectorEmpty, SectorIdle};
  static constexpr auto headlines = std::to_array<Headline>({{SectorQueue, Mean},
                                                             {SectorQueue, Poisson},
                                                             {SectorQueue, Diffusion},
                                                             {SectorQueue, Empirical},
                                                             {SectorEmpty},
                                                             {SectorIdle, Mean}});
  const Draws draws = drum.shares.size() > 1 ? Draws::Always : Draws::Never;
  return {.sectors = drum.shares.size(), .draws = draws, .rotates = true, .quantities = own, .headlines = headlines};
}

std::string settings_text(const Drum& drum) {
  return fmt::format("drum, {}, sectors {}, rotation {:g}", drum.queue_per_sector ? "sector" : "fcfs",
                     drum.shares.size(), drum.rotation);
}

DeviceFacts kind_facts(const Cache& cache) {
  using enum Quantity;
  using enum Statistic::Kind;
  static constexpr std::array own{Throughput, MissRatio, HitRatio, Misses, Headway, WorkingSet, Writebacks};
  static constexpr auto headlines = std::to_array<Headline>({{MissRatio},
                                                             {Misses},
                                                             {Headway, Mean},
                                                             {WorkingSet, Mean},
                                                             {WorkingSet, Statistic::P1},
                                                             {WorkingSet, Statistic::P99},
                                                             {Writebacks}});
  const Draws draws = cache.is_driven_by_keys() && cache.policy != Replacement::Random ? Draws::Never : Draws::Always;
  return {.serves = false,
          .draws = draws,
          .quantities = own,
          .headlines = std::span(headlines).first(headlines.size() - (cache.writes_back ? 0 : 1))};
}

std::string settings_text(const Cache& cache) {
  if (cache.hit_ratio) return fmt::format("cache, hit ratio {:g}", *cache.hit_ratio);
  return fmt::format(
      "cache, {}, capacity {:g} {}, by {}{}",
      word_for(cache.policy, {"lru", "fifo", "clock", "lfu", "arc", "slru", "sieve", "s3fifo", "random", "belady"}),
      cache.capacity.value_or(0), cache.in_bytes ? "bytes" : "entries",
      cache.depths.empty() ? (cache.block ? "blocks" : "keys") : "stack depths",
      cache.ttl ? fmt::format(", ttl {:g}", *cache.ttl) : "");
}

DeviceFacts kind_facts(const Tandem& /*tandem*/) {
  static constexpr std::array parts{Part::Controller};
  return {.parts = parts};
}

std::string settings_text(const Tandem& tandem) {
  return fmt::format("tandem, disks {}, controllers {}", tandem.disks, tandem.controllers);
}

DeviceFacts kind_facts(const Disk& disk) {
  static constexpr std::array own{Quantity::HitRatio};
  static constexpr std::array headlines{Headline{Quantity::Service, Statistic::Mean}, Headline{Quantity::HitRatio}};
  return {.capacity = disk.capacity,
          .draws = Draws::WithoutOffset,
          .rotates = true,
          .reorders = disk.scheduling != Scheduling::Fcfs,
          .quantities = own,
          .headlines = headlines};
}

std::string settings_text(const Disk& disk) {
  std::string text = fmt::format("disk, {}, cylinders {}, rotation {:g}, longest seek {:g}, transfer {:g}",
                                 word_for(disk.scheduling, {"fcfs", "sstf", "elevator", "sptf"}), disk.cylinders,
                                 disk.rotation, disk.seek[0]->times.back(), disk.zones.front().transfer);
  if (disk.zones.size() > 1) text += fmt::format(" to {:g}", disk.zones.back().transfer);
  if (std::isfinite(disk.bus)) text += fmt::format(", bus {:g}", disk.bus);
  if (disk.buffer > 0) text += fmt::format(", buffer {:g}{}", disk.buffer, disk.write_back ? ", write-back" : "");
  return text;
}

constexpr std::array parts_of_flash_array{Part::Member, Part::Die, Part::Channel, Part::Controller, Part::Bus};

DeviceFacts kind_facts(const Flash& flash) {
  static constexpr std::array own{Quantity::WriteAmplification};
  static constexpr std::array headlines{Headline{Quantity::WriteAmplification}};
  return {.queues = 1 + (flash.dies / 64),
          .capacity = flash.capacity,
          .draws = Draws::Always,
          .rotates = true,
          .parts = std::span(parts_of_flash_array).subspan(1),
          .is_only_its_parts = true,
          .quantities = own,
          .headlines = headlines};
}

std::string settings_text(const Flash& flash) {
  return fmt::format("flash, {}, capacity {:g}, spare {:g}, page {:g}, dies {}, channels {}, buffered pages {}{}",
                     word_for(flash.cleaning, {"greedy", "fifo"}), flash.capacity, flash.spare, flash.page, flash.dies,
                     flash.channels, flash.buffer_pages, flash.suspends ? ", suspends" : "");
}

DeviceFacts kind_facts(const Array& array) {
  using enum Quantity;
  using enum Statistic::Kind;
  static constexpr std::array own{HitRatio, RebuildTime, WriteAmplification};
  static constexpr auto headlines = std::to_array<Headline>({{RebuildTime},
                                                             {WriteAmplification},
                                                             {HitRatio},
                                                             {Response, ClosedForm},
                                                             {Response, UpperBound},
                                                             {Response, Independent}});
  const DeviceFacts member = std::visit([](const auto& kind) { return kind_facts(kind); }, array.member);
  return {.queue = member.queue,
          .queues = array.geometry.disks * member.queues,
          .capacity = member.capacity ? std::optional(*member.capacity * array.geometry.width()) : std::nullopt,
          .draws = Draws::Always,
          .rotates = member.rotates,
          .reorders = member.reorders,
          .rebuild = array.rebuild ? &*array.rebuild : nullptr,
          .parts = std::span(parts_of_flash_array).first(1 + member.parts.size()),
          .is_only_its_parts = member.is_only_its_parts,
          .quantities = std::span(own).subspan(std::holds_alternative<Disk>(array.member) ? 0 : 1,
                                               member.queue != nullptr ? 1 : 2),
          .headlines = headlines};
}

std::string settings_text(const Array& array) {
  const ArrayGeometry& geometry = array.geometry;
  std::string level(word_for(geometry.level, {"raid0", "raid1", "raid10", "raid5", "raid6", "erasure"}));
  if (geometry.level == RaidLevel::Erasure) level += fmt::format(" {}+{}", geometry.width(), geometry.parities);
  return fmt::format("array, {}, disks {}, failed {}{}, stripe {:g}, {}, of {}", level, geometry.disks, geometry.failed,
                     array.rebuild ? fmt::format(", rebuild {:g}", array.rebuild->rate) : "", geometry.stripe,
                     array.scattered ? "scattered" : "contiguous",
                     std::visit([](const auto& member) { return settings_text(member); }, array.member));
}

DeviceFacts kind_facts(const UnixIo& io) {
  static constexpr std::array parts{Part::Cpu, Part::Search, Part::Backplane, Part::Adapter, Part::Path, Part::Disk};
  static constexpr std::array own{Quantity::HitRatio, Quantity::Overloaded};
  static constexpr std::array headlines{Headline{Quantity::HitRatio},
                                        Headline{Quantity::Response, Statistic::ClosedForm}};
  return {.queues = size_t{io.adapters} * (2 + io.disks_per_adapter),
          .draws = Draws::Always,
          .parts = parts,
          .is_only_its_parts = true,
          .other_work = std::pair(Part::Cpu, io.cpu_load),
          .quantities = own,
          .headlines = headlines};
}

std::string settings_text(const UnixIo& io) {
  return fmt::format("unix_io, {}, cpus {}, adapters {}, disks per adapter {}", io.hybrid ? "hybrid" : "explicit",
                     io.cpus, io.adapters, io.disks_per_adapter);
}

DeviceFacts kind_facts(const Region& region) {
  using enum Quantity;
  static constexpr std::array own{Throughput, Population, Response, Failed, Cancelled, Elapsed, Retries, Fallbacks};
  constexpr size_t of_paths_only = 3;
  return {.is_storage = false,
          .serves = false,
          .region = &region,
          .is_unlimited = true,
          .quantities = std::span(own).first(own.size() - (region.role == Region::Role::Path ? 0 : of_paths_only))};
}

std::string settings_text(const Region& region) { return std::string(word_for(region.role, {"component", "path"})); }

DeviceFacts kind_facts(const State& /*state*/) {
  static constexpr std::array own{Quantity::Level};
  return {.is_storage = false, .serves = false, .quantities = own};
}

std::string settings_text(const State& state) { return fmt::format("state, at first {:g}", state.initial); }

}  // namespace

DeviceFacts facts_of(const Device& device) {
  return std::visit([](const auto& kind) { return kind_facts(kind); }, device.kind);
}

std::string describe_kind(const Device& device) {
  return std::visit([](const auto& kind) { return settings_text(kind); }, device.kind) +
         (device.active ? ", active " + level_text(*device.active) : "");
}

bool has_changing_duty(const Graph& graph, DeviceId device) {
  const Device& own = graph.devices[device];
  return facts_of(own).level != nullptr || own.active || (own.owner && has_changing_duty(graph, own.owner->component));
}

std::string name_of_member(const Graph& graph, DeviceId device, uint32_t member) {
  const Device& own = graph.devices[device];
  if (!own.is_group) return own.name;
  if (!own.owner) return fmt::format("{}[{}]", own.name, member);
  const auto [component, each, is_group] = *own.owner;
  return name_of_member(graph, component, member / each) + own.name.substr(graph.devices[component].name.size()) +
         (is_group ? fmt::format("[{}]", member % each) : "");
}

const std::vector<PartScope>& built_in_parts() {
  static const std::vector<PartScope> table{{"member", true}, {"controller"}, {"cpu"},  {"search"},
                                            {"backplane"},    {"adapter"},    {"path"}, {"disk"},
                                            {"die"},          {"channel"},    {"bus"}};
  return table;
}

}  // namespace headway::graph
