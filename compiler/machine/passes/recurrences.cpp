// A model with only renewal arrivals, queues that serve in order and drop nobody, and no way for a request to affect an
// earlier one needs no events. Its requests go through each step in blocks, as columns of numbers.
//
//   w -> a -> b   becomes   times = running sum of gaps;  at a, and then at b: times = max(times, free) + service
//
// That is Lindley's recurrence. The machine's accounts and mechanisms stay.
#include <fmt/core.h>

#include <algorithm>

#include "compiler/machine/passes/column_writer.hpp"
#include "compiler/machine/passes/feed_forward.hpp"
#include "compiler/machine/passes/passes.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/graph/spread.hpp"
#include "runtime/shared/striping.hpp"

namespace headway::machine {
namespace {

using graph::NodeId;
namespace stages = sim::stages;
using Stages = std::vector<stages::Stage>;

/// How the times of different requests are related, from the loosest to the closest. Recurrences add times up in plain
/// doubles and know no order within an instant, so they must leave ties to events.
enum class Timing : uint8_t {
  /// Each has a continuous random time of its own behind it.
  Apart,
  /// They have waited for each other's exact times at a queue.
  InStep,
  /// ... and then gone different ways, so that they can meet.
  Meeting,
  /// They have kept to exact times ever since their source.
  Regular,
};

/// The requests that come to a step.
struct Stream {
  sim::TableId table;
  /// They are in order of time, from round to round too.
  bool is_sorted = true;
  /// The stages that have taken any of their time, and the account if that is just one visit.
  size_t delays = 0;
  std::optional<sim::AccountId> only_visit{};
  Timing timing = Timing::Apart;

  Timing timing_after_parting() const { return timing == Timing::InStep ? Timing::Meeting : timing; }
};

class StageWriter {
 public:
  StageWriter(const Machine& machine, ColumnWriter& columns, sim::Recurrences& result)
      : graph_(*machine.graph),
        image_(machine.image),
        counts_within_((machine.traits & kernel::CountsWithin) != 0),
        columns_(columns),
        result_(result),
        proof_(prove_feed_forward(machine)),
        spreads_(spreads_of(graph_.exprs)) {
    for (const sim::AccountId id : image_.accounts.ids())
      accounts_.try_emplace({image_.accounts[id].device, image_.accounts[id].workload}, id);
  }

  void write() {
    result_.add_up = columns_.function(routines::add_up_column);
    result_.tally = columns_.function(routines::tally_column);
    for (const graph::WorkloadId id : graph_.workloads.ids()) {
      const auto* renewal = std::get_if<graph::Renewal>(&graph_.workloads[id].source);
      if (renewal == nullptr) continue;
      result_.sources.push_back({id, columns_.expression(renewal->gap), new_table()});
      send({.table = result_.sources.back().table, .timing = is_exact(renewal->gap) ? Timing::Regular : Timing::Apart},
           graph_.workloads[id].entry);
    }
    for (const std::vector<NodeId>& group : proof_.order) {
      const graph::Node& node = graph_.nodes[group.front()];
      if (std::holds_alternative<graph::Finish>(node.step)) continue;
      if (group.size() > 1) {
        merge(group);
      } else if (onward_from(node).size() > 1 || std::holds_alternative<graph::Choose>(node.step)) {
        split(node, streams_.at(group.front()));
      } else {
        Stream stream = streams_.at(group.front());
        if (!stream.is_sorted && needs_order(node)) stream = gate(stream);
        pass(node, stream, result_.stages, {});
        send(stream, onward_from(node).front());
      }
    }
  }

 private:
  /// The forks around a step: the index of the one that has copies, if any has.
  struct Within {
    size_t depth = 0;
    std::optional<graph::ExprId> index{};
    uint32_t copies = 1;
  };

  sim::TableId new_table() { return sim::TableId(result_.tables++); }
  bool is_shared(NodeId node) const { return proof_.entrances.at(node) > 1; }

  bool is_exact(const graph::Formula& time) const { return spreads_[time.expr].has_atoms; }

  /// The table that a step's requests are gathered in.
  sim::TableId table_at(NodeId node, bool is_sorted, Timing timing) {
    const auto [entry, is_new] = streams_.try_emplace(node);
    if (is_new) entry->second = {new_table(), is_sorted && !is_shared(node), 2};
    entry->second.timing = std::max(entry->second.timing, timing);
    return entry->second.table;
  }

  void finish(const Stream& stream, NodeId node) {
    stages::Finish stage{graph_.nodes[node].workload, stream.is_sorted};
    if (const std::optional<graph::ExprId> op = varying_op(graph_, stage.workload)) {
      stage.op = columns_.column_of(*op);
    } else if (stream.delays == 1 && !is_shared(node) && !image_.is_large() && !counts_within_) {
      stage.only_visit = stream.only_visit;
    }
    result_.stages.push_back({stream.table, stage});
  }

  void send(const Stream& stream, NodeId node) {
    if (std::holds_alternative<graph::Finish>(graph_.nodes[node].step)) {
      finish(stream, node);
    } else if (is_shared(node)) {
      result_.stages.push_back({stream.table, stages::Split{std::nullopt, {table_at(node, false, stream.timing)}}});
    } else {
      streams_[node] = stream;
    }
  }

  void split(const graph::Node& node, const Stream& stream) {
    const auto* choose = std::get_if<graph::Choose>(&node.step);
    stages::Split stage{
        choose != nullptr ? columns_.arm_of(*choose) : columns_.arm_of(std::get<graph::Branch>(node.step)), {}};
    const std::vector<NodeId> arms = successors(node);
    const auto ends = [&](NodeId arm) { return std::holds_alternative<graph::Finish>(graph_.nodes[arm].step); };
    for (const NodeId arm : arms)
      stage.tables.push_back(ends(arm) ? new_table() : table_at(arm, stream.is_sorted, stream.timing_after_parting()));
    result_.stages.push_back({stream.table, stage});
    for (size_t i = 0; i < arms.size(); ++i) {
      if (ends(arms[i])) finish({stage.tables[i], stream.is_sorted}, arms[i]);
    }
  }

  /// The rows that a gate holds back stay in their table, so the stages before it must not see that table again.
  Stream gate(Stream stream) {
    if (stream.timing >= Timing::Meeting)
      throw NeedsEvents("requests can meet at one instant, where only events keep their order");
    const sim::TableId held = new_table();
    result_.stages.push_back({stream.table, stages::Split{std::nullopt, {held}}});
    result_.stages.push_back({held, stages::Gate{stream.table, stream.is_sorted}});
    stream.is_sorted = true;
    return stream;
  }

  void merge(const std::vector<NodeId>& group) {
    stages::Serve serve{servers_of(*device_of(graph_.nodes[group.front()])), {}};
    std::vector<Stream> streams;
    for (const NodeId id : group)
      serve.inputs.push_back(input_of(graph_.nodes[id], streams.emplace_back(gate(streams_.at(id))), {}));
    result_.stages.push_back({streams.front().table, serve});
    for (size_t i = 0; i < group.size(); ++i) send(streams[i], onward_from(graph_.nodes[group[i]]).front());
  }

  bool needs_order(const graph::Node& node) const { return queues_at(graph_, node) || starts_branches(node); }

  sim::ServersId servers_of(graph::DeviceId id) {
    const graph::Device& device = graph_.devices[id];
    const auto [entry, is_new] = servers_.emplace(id, result_.servers.size());
    const graph::Queue* queue = queue_in(device);
    const auto* array = std::get_if<graph::Array>(&device.kind);
    if (is_new)
      result_.servers.add(
          {id, array != nullptr ? array->geometry.disks : device.members, queue != nullptr ? queue->servers : 1});
    if (size_t{result_.servers[entry->second].members} * result_.servers[entry->second].each > 2'000'000)
      throw NeedsEvents(fmt::format("'{}' has too many servers", device.name));
    return entry->second;
  }

  sim::Member member_of(const graph::Visit& visit, const Within& within) {
    if (const auto fixed = graph::constant_value(graph_.exprs, visit.member.expr);
        fixed && bounds_of(visit.member).allow(*fixed))
      return static_cast<uint32_t>(*fixed);
    if (visit.member.expr == within.index && visit.member.limit >= within.copies)
      return *columns_.column_of(*within.index);
    return columns_.expression(visit.member);
  }

  static void note_delay(Stream& stream, bool keeps_order, std::optional<sim::AccountId> account = std::nullopt) {
    stream.is_sorted = stream.is_sorted && keeps_order;
    stream.only_visit = account;
    ++stream.delays;
  }

  void note_pause(Stream& stream, const graph::Formula& time) const {
    const bool is_fixed = graph::constant_value(graph_.exprs, time.expr).has_value();
    if (!is_fixed) stream.timing = is_exact(time) ? stream.timing_after_parting() : Timing::Apart;
    note_delay(stream, is_fixed);
  }

  void note_service(Stream& stream, const graph::Visit& visit, bool keeps_order,
                    std::optional<sim::AccountId> account) const {
    const graph::Device& device = graph_.devices[visit.device];
    // A disk turns to a random place, unless it is told where.
    const bool exact = queue_in(device) != nullptr ? is_exact(visit.service)
                                                   : std::holds_alternative<graph::Drum>(device.kind) ||
                                                         visit.given.contains(graph::Given::Offset);
    if (exact && stream.timing == Timing::Regular)
      throw NeedsEvents(fmt::format("requests can come to '{}' just as it becomes free", device.name));
    stream.timing =
        exact ? std::max(Timing::InStep, keeps_order ? stream.timing : stream.timing_after_parting()) : Timing::Apart;
    note_delay(stream, keeps_order, account);
  }

  stages::Serve::Input input_of(const graph::Node& node, Stream& stream, const Within& within) {
    const auto& visit = std::get<graph::Visit>(node.step);
    const graph::Device& device = graph_.devices[visit.device];
    const sim::AccountId account = accounts_.at({visit.device, node.workload});
    const sim::Member member = member_of(visit, within);
    const bool is_one_line = queue_in(device)->servers == 1 && !std::holds_alternative<sim::Expression>(member);
    if (is_one_line) result_.serve = columns_.function(routines::serve_column);
    note_service(stream, visit, is_one_line, device.is_group ? std::nullopt : std::optional(account));
    return {stream.table, columns_.expression(visit.service), account, member};
  }

  stages::Access access_of(const graph::Visit& visit, graph::WorkloadId workload) {
    const auto first =
        std::ranges::find(image_.mechanisms, visit.device, &sim::MechanismSetup::device) - image_.mechanisms.begin();
    stages::Access access{visit.device, sim::MechanismId(static_cast<size_t>(first)), servers_of(visit.device),
                          accounts_.at({visit.device, workload})};
    if (visit.given.empty()) return access;
    access.service = columns_.expression(visit.service);
    access.size = columns_.expression(visit.given.at(graph::Given::Size));
    access.op = columns_.expression(visit.given.at(graph::Given::Op));
    if (visit.given.contains(graph::Given::Offset))
      access.offset = columns_.expression(visit.given.at(graph::Given::Offset));
    const auto* array = std::get_if<graph::Array>(&graph_.devices[visit.device].kind);
    const graph::Queue* member = queue_in(graph_.devices[visit.device]);
    const std::optional<double> size = graph::constant_value(graph_.exprs, visit.given.at(graph::Given::Size).expr);
    if (member == nullptr || member->servers > 1 || !size || access.offset || array->scattered ||
        array->geometry.copies() > 1 || array->geometry.failed > 0)
      return access;
    graph::Striping striping(array->geometry);
    for (const graph::Piece& piece : striping.split(0, 0, *size, false)) access.run.push_back(piece.size);
    access.first_member = columns_.any_below(
        array->geometry.disks, graph::StreamKey{hash_text("device " + graph_.devices[visit.device].name)});
    result_.serve_runs = columns_.function(routines::serve_runs);
    return access;
  }

  void visit(const graph::Node& node, Stream& stream, Stages& stages, const Within& within) {
    const auto& step = std::get<graph::Visit>(node.step);
    const graph::Device& device = graph_.devices[step.device];
    const sim::AccountId account = accounts_.at({step.device, node.workload});
    const bool is_own = !within.index || step.member.expr == within.index;
    if (queues_at(graph_, node) && (!stream.is_sorted || !is_own))
      throw NeedsEvents(fmt::format("branches can overtake each other on their way to '{}'", device.name));
    if (!queues_at(graph_, node)) {
      stages.push_back(
          {stream.table, stages::Pause{columns_.expression(step.service), account, member_of(step, within)}});
      note_pause(stream, step.service);
    } else if (is_storage(device)) {
      stages.push_back({stream.table, access_of(step, node.workload)});
      note_service(stream, step, std::holds_alternative<graph::Disk>(device.kind), account);
    } else {
      stages.push_back({stream.table, stages::Serve{servers_of(step.device), {input_of(node, stream, within)}}});
    }
  }

  void fork(const graph::Fork& step, Stream& stream, Stages& stages, Within within) {
    constexpr size_t most_depth = 50;
    constexpr size_t most_kept = 32;
    if (++within.depth > most_depth || (step.index && within.index) ||
        std::min<size_t>(step.wait, step.branches() - step.wait) > most_kept)
      throw NeedsEvents("its forks are too deep or too wide");
    stages::Fork stage{{}, step.copies, std::nullopt, step.wait};
    if (step.index) {
      within.index = step.index;
      within.copies = step.copies;
      stage.index = columns_.column_of(*step.index);
    }
    // An order statistic of times that are each in order is in order too.
    bool keeps_order = true;
    Timing timing = Timing::Apart;
    for (NodeId id : step.arms) {
      Stream branch = stream;
      Stages& arm = stage.arms.emplace_back();
      for (; !std::holds_alternative<graph::Join>(graph_.nodes[id].step); id = onward_from(graph_.nodes[id]).front()) {
        if (onward_from(graph_.nodes[id]).size() > 1 || !followed_.insert(id).second)
          throw NeedsEvents("a branch has choices or loops of its own");
        pass(graph_.nodes[id], branch, arm, within);
      }
      keeps_order = keeps_order && branch.is_sorted;
      timing = std::max(timing, branch.timing);
    }
    stages.push_back({stream.table, std::move(stage)});
    if (step.wait == 0) return;
    stream.timing = timing;
    if (!keeps_order) stream.timing = stream.timing_after_parting();
    note_delay(stream, keeps_order);
  }

  /// A step with one way on.
  void pass(const graph::Node& node, Stream& stream, Stages& stages, const Within& within) {
    if (std::holds_alternative<graph::Visit>(node.step)) visit(node, stream, stages, within);
    if (const auto* step = std::get_if<graph::Fork>(&node.step)) fork(*step, stream, stages, within);
    if (const auto* async = std::get_if<graph::Async>(&node.step)) fork({{async->body}}, stream, stages, within);
    if (const auto* sleep = std::get_if<graph::Sleep>(&node.step)) {
      stages.push_back({stream.table, stages::Pause{columns_.expression(sleep->time)}});
      note_pause(stream, sleep->time);
    }
    const auto* assign = std::get_if<graph::Assign>(&node.step);
    if (const auto column = assign != nullptr ? columns_.column_of(assign->variable) : std::nullopt)
      stages.push_back({stream.table, stages::Set{*column, columns_.expression(assign->value)}});
  }

  const graph::Graph& graph_;
  const sim::Image& image_;
  bool counts_within_;
  ColumnWriter& columns_;
  sim::Recurrences& result_;
  FeedForward proof_;
  graph::Spreads spreads_;
  std::map<NodeId, Stream> streams_;
  std::set<NodeId> followed_;
  std::map<graph::DeviceId, sim::ServersId> servers_;
  std::map<std::pair<graph::DeviceId, graph::WorkloadId>, sim::AccountId> accounts_;
};

}  // namespace

std::string find_recurrences(Machine& machine, const Circumstances& circumstances) {
  try {
    if (machine.graph->is_traced) throw NeedsEvents("the run is traced");
    if (circumstances.cut_by_time) throw NeedsEvents("the run is cut at a set time");
    sim::Recurrences recurrences;
    ColumnFunctions functions;
    ColumnWriter columns(machine, recurrences, functions);
    StageWriter(machine, columns, recurrences).write();
    if (!is_random(*machine.graph)) throw NeedsEvents("nothing is random, so ties decide the result");
    const auto gates = std::ranges::count_if(recurrences.stages, [](const stages::Stage& stage) {
      return std::holds_alternative<stages::Gate>(stage.action);
    });
    machine.column_functions = std::move(functions);
    return fmt::format("stages in place of events: {}; of those, ones that put requests in order: {}",
                       machine.recurrences.emplace(std::move(recurrences)).stages.size(), gates);
  } catch (const NeedsEvents& obstacle) {
    return fmt::format("not applied: {}", obstacle.what());
  }
}

}  // namespace headway::machine
