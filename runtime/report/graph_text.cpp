#include "runtime/report/graph_text.hpp"

#include <fmt/core.h>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/expression_text.hpp"

namespace headway::report {

namespace {

template <class Enum, size_t Count>
std::string_view word(Enum value, const std::array<std::string_view, Count>& words) {
  return words[static_cast<size_t>(value)];
}

std::string describe(const graph::Queue& queue) {
  std::string text =
      fmt::format("queue, {}, servers {}",
                  word<graph::Discipline, 6>(queue.discipline, {"fcfs", "ps", "lcfs", "sjf", "priority", "preemptive"}),
                  queue.servers);
  if (queue.capacity) text += fmt::format(", capacity {}", *queue.capacity);
  if (queue.blocks) text += ", blocks";
  if (queue.outages) text += ", with outages";
  if (!queue.speedup.empty()) text += ", speedup";
  for (const double speed : queue.speedup) text += fmt::format(" {:g}", speed);
  return text;
}

std::string describe(const graph::Delay& /*delay*/) { return "delay"; }
std::string describe(const graph::Pool& pool) { return fmt::format("pool, tokens {}", pool.tokens); }

std::string describe(const graph::Drum& drum) {
  return fmt::format("drum, {}, sectors {}, rotation {:g}", drum.queue_per_sector ? "sector" : "fcfs",
                     drum.shares.size(), drum.rotation);
}

std::string describe(const graph::Cache& cache) {
  if (cache.hit_ratio) return fmt::format("cache, hit ratio {:g}", *cache.hit_ratio);
  return fmt::format("cache, {}, capacity {:g} {}, by {}",
                     word<graph::Replacement, 3>(cache.policy, {"lru", "fifo", "clock"}), cache.capacity.value_or(0),
                     cache.in_bytes ? "bytes" : "entries",
                     cache.depths.empty() ? (cache.block ? "blocks" : "keys") : "stack depths");
}

std::string describe(const graph::Tandem& tandem) {
  return fmt::format("tandem, disks {}, controllers {}", tandem.disks, tandem.controllers);
}

std::string describe(const graph::Disk& disk) {
  return fmt::format("disk, {}, cylinders {}, rotation {:g}, longest seek {:g}, transfer {:g}",
                     word<graph::Scheduling, 4>(disk.scheduling, {"fcfs", "sstf", "elevator", "sptf"}), disk.cylinders,
                     disk.rotation, disk.seek[0]->times.back(), disk.transfer);
}

std::string describe(const graph::Array& array) {
  const graph::ArrayGeometry& geometry = array.geometry;
  return fmt::format("array, {}, disks {}, failed {}, stripe {:g}, {}, of {}",
                     word<graph::RaidLevel, 5>(geometry.level, {"raid0", "raid1", "raid10", "raid5", "raid6"}),
                     geometry.disks, geometry.failed, geometry.stripe, array.scattered ? "scattered" : "contiguous",
                     std::visit([](const auto& member) { return describe(member); }, array.member));
}

std::string describe(const graph::UnixIo& io) {
  return fmt::format("unix_io, {}, cpus {}, adapters {}, disks per adapter {}", io.hybrid ? "hybrid" : "explicit",
                     io.cpus, io.adapters, io.disks_per_adapter);
}

std::string describe(const graph::Graph& graph, const graph::Givens& given) {
  constexpr auto names =
      std::to_array<std::string_view>({"size", "key", "offset", "op", "transfer", "task", "cpu on hit", "cpu on miss",
                                       "search on hit", "search on miss", "backplane", "adapter", "path", "disk"});
  std::string text;
  for (const auto& [what, formula] : given)
    text += fmt::format("; {} {}", word(what, names), expression_text(graph.exprs, formula.expr));
  return text;
}

}  // namespace

std::string describe_device(const graph::Device& device) {
  return (device.is_group ? fmt::format("{}[{}]", device.name, device.members) : device.name) + ": " +
         std::visit([](const auto& kind) { return describe(kind); }, device.kind);
}

std::string describe_source(const graph::Graph& graph, const graph::Workload& workload) {
  return workload.name + ": " +
         std::visit(
             Overloaded{
                 [](const graph::Idle&) { return std::string("idle"); },
                 [&](const graph::Renewal& renewal) {
                   return "arrivals every " + expression_text(graph.exprs, renewal.gap.expr);
                 },
                 [&](const graph::Users& users) {
                   return fmt::format("{} users, think {}", users.count,
                                      expression_text(graph.exprs, users.think.expr));
                 },
                 [](const graph::Modulated& load) {
                   std::string text = load.bursts ? "bursts" : "a cycle";
                   for (size_t i = 0; i < load.rates.size(); ++i)
                     text += fmt::format("{} {:g}/s for {:g}", i > 0 ? "," : " of", load.rates[i], load.durations[i]);
                   return text;
                 },
                 [](const graph::Schedule& schedule) {
                   return fmt::format("{} arrivals at set times", schedule.times.size());
                 },
                 [](const graph::Trace& trace) {
                   return fmt::format("trace \"{}\"{}", trace.file.path, trace.time ? "" : ", one record at a time");
                 },
             },
             workload.source);
}

std::string describe_node(const graph::Graph& graph, const graph::Node& node) {
  const auto text = [&](graph::ExprId expr) { return expression_text(graph.exprs, expr); };
  const auto cancels = [](bool cancel) { return cancel ? ", cancel" : ""; };
  const std::string detail = std::visit(
      Overloaded{
          [&](const graph::Visit& visit) {
            const graph::Device& device = graph.devices[visit.device];
            return fmt::format("{}{} for {}{}", device.name, device.is_group ? "[" + text(visit.member.expr) + "]" : "",
                               text(visit.service.expr),
                               visit.priority ? " at priority " + text(*visit.priority) : "") +
                   describe(graph, visit.given);
          },
          [&](const graph::Lookup& lookup) { return graph.devices[lookup.cache].name + describe(graph, lookup.given); },
          [&](const graph::Sleep& sleep) { return text(sleep.time.expr); },
          [&](const graph::Assign& assign) {
            return fmt::format("{} {} = {}", assign.name, text(assign.variable), text(assign.value.expr));
          },
          [&](const graph::Branch& branch) { return text(branch.condition); },
          [&](const graph::Repeat& repeat) { return text(repeat.count.expr); },
          [&](const graph::Fork& fork) {
            return fmt::format("{}wait for {} of {}{}", fork.index ? "as " + text(*fork.index) + ", " : "", fork.wait,
                               fork.branches(), cancels(fork.cancel));
          },
          [&](const graph::Timeout& timeout) {
            return fmt::format("{}, {} retries as {}, backoff {}{}", text(timeout.time.expr), timeout.retries,
                               text(timeout.attempt), text(timeout.backoff.expr), cancels(timeout.cancel));
          },
          [&](const graph::Hedge& hedge) {
            return fmt::format("after {}{}", text(hedge.after.expr), cancels(hedge.cancel));
          },
          [&](const graph::Hold& hold) {
            const graph::Device& pool = graph.devices[hold.pool];
            return fmt::format("{} of {}{}", text(hold.tokens.expr), pool.name,
                               pool.is_group ? "[" + text(hold.member.expr) + "]" : "");
          },
          [&](const graph::Balance& balance) {
            return fmt::format("{} as {} by {}", graph.devices[balance.group].name, text(balance.index),
                               word<graph::Policy, 3>(balance.policy, {"round_robin", "fewest", "two_choices"}));
          },
          [](const graph::Label& label) { return label.name; },
          [](const auto&) { return std::string(); },
      },
      node.step);
  return std::string(kind_of(node)) + (detail.empty() ? "" : " " + detail);
}

std::vector<std::string> describe_exits(const graph::Node& node) {
  if (std::holds_alternative<graph::Branch>(node.step)) return {"then", "else"};
  if (std::holds_alternative<graph::Lookup>(node.step)) return {"hit", "miss"};
  if (std::holds_alternative<graph::Loop>(node.step)) return {"again", "done"};
  if (std::holds_alternative<graph::Timeout>(node.step)) return {"try", "else"};
  if (std::holds_alternative<graph::Async>(node.step)) return {"start", "go on"};
  std::vector<std::string> labels(successors(node).size());
  if (const auto* choose = std::get_if<graph::Choose>(&node.step)) {
    for (size_t i = 0; i < labels.size(); ++i) labels[i] = format_percent(choose->probabilities[i], 6);
  }
  return labels;
}

std::string graph_as_text(const graph::Graph& graph) {
  std::string text;
  for (const graph::Device& device : graph.devices) text += "device " + printable(describe_device(device)) + "\n";
  IdVector<graph::WorkloadId, std::string> routes(graph.workloads.size());
  for (const auto& component : strong_components(control_flow(graph, graph::Arms::All))) {
    for (const uint32_t member : component) {
      const graph::Node& node = graph.nodes[graph::NodeId(member)];
      std::string line = fmt::format("  n{}: {}", member, describe_node(graph, node));
      const std::vector<std::string> labels = describe_exits(node);
      const std::vector<graph::NodeId> next = successors(node);
      for (size_t i = 0; i < next.size(); ++i)
        line += fmt::format("{} {}{}-> n{}", i > 0 ? "," : "", labels[i], labels[i].empty() ? "" : " ", next[i].index);
      routes[node.workload] += printable(line) + "\n";
    }
  }
  for (const graph::WorkloadId id : graph.workloads.ids()) {
    const graph::Workload& workload = graph.workloads[id];
    text += fmt::format("\nworkload {} -> n{}\n{}", printable(describe_source(graph, workload)), workload.entry.index,
                        routes[id]);
  }
  return text;
}

}  // namespace headway::report
