#include "runtime/report/graph_text.hpp"

#include <fmt/core.h>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/expression_text.hpp"

namespace headway::report {
namespace {

std::string describe(const graph::Graph& graph, const graph::Givens& given) {
  constexpr auto names = std::to_array<std::string_view>(
      {"size", "key", "offset", "op", "transfer", "task", "cpu on hit", "cpu on miss", "search on hit",
       "search on miss", "backplane", "adapter", "path", "disk", "patience", "startup", "writes"});
  std::string text;
  for (const auto& [what, formula] : given)
    text += fmt::format("; {} {}", names[static_cast<size_t>(what)], expression_text(graph.exprs, formula.expr));
  return text;
}

std::string describe_device(const graph::Device& device) {
  return (device.is_group ? fmt::format("{}[{}]", device.name, device.members) : device.name) + ": " +
         describe_kind(device);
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
                 [](const graph::Controlled&) { return std::string("arrivals at a rate that follows states"); },
                 [&](const graph::Periodic& periodic) {
                   return "every " + expression_text(graph.exprs, periodic.period.expr);
                 },
                 [](const graph::Schedule& schedule) {
                   return fmt::format("{} arrivals at set times", schedule.times.size());
                 },
                 [](const graph::Trace& trace) {
                   return fmt::format("trace \"{}\"{}", trace.file.path, trace.time ? "" : ", one record at a time");
                 },
             },
             workload.source) +
         (workload.at_once ? ", at once " + expression_text(graph.exprs, workload.at_once->expr) : "");
}

/// On one line, without the names of other nodes.
std::string describe_node(const graph::Graph& graph, const graph::Node& node) {
  const auto text = [&](graph::ExprId expr) { return expression_text(graph.exprs, expr); };
  const auto member = [&](graph::DeviceId id, const graph::Formula& index) {
    return graph.devices[id].name + (graph.devices[id].is_group ? "[" + text(index.expr) + "]" : "");
  };
  const auto cancels = [](bool cancel) { return cancel ? ", cancel" : ""; };
  const std::string detail = std::visit(
      Overloaded{
          [&](const graph::Visit& visit) {
            return fmt::format("{} for {}{}", member(visit.device, visit.member), text(visit.service.expr),
                               visit.priority ? " at priority " + text(*visit.priority) : "") +
                   describe(graph, visit.given);
          },
          [&](const graph::Lookup& lookup) {
            return member(lookup.cache, lookup.member) + describe(graph, lookup.given);
          },
          [&](const graph::Sleep& sleep) { return text(sleep.time.expr); },
          [&](const graph::Assign& assign) {
            return fmt::format("{} {} = {}", assign.name, text(assign.variable),
                               assign.evicted ? "that of the entry pushed out" : text(assign.value.expr));
          },
          [&](const graph::Branch& branch) { return text(branch.condition); },
          [&](const graph::Repeat& repeat) { return text(repeat.count.expr); },
          [&](const graph::Fork& fork) {
            if (fork.drawn_copies) {
              return fmt::format("{} copies, wait for up to {}{}", text(fork.drawn_copies->expr), fork.wait,
                                 cancels(fork.cancel));
            }
            return fmt::format("{}wait for {} of {}{}", fork.index ? "as " + text(*fork.index) + ", " : "", fork.wait,
                               fork.branches(), cancels(fork.cancel));
          },
          [&](const graph::Set& set) {
            std::string writes;
            for (const auto& [state, index, value] : set.writes)
              writes += fmt::format("{}{} = {}", writes.empty() ? "" : ", ", member(state, {index, {}, {}}),
                                    text(value.expr));
            return writes;
          },
          [&](const graph::Timeout& timeout) {
            if (!timeout.has_deadline) return std::string();
            return fmt::format("{}, {} retries as {}, backoff {}{}", text(timeout.time.expr), timeout.retries,
                               text(timeout.attempt), text(timeout.backoff.expr), cancels(timeout.cancel));
          },
          [&](const graph::Hedge& hedge) {
            return fmt::format("after {}{}", text(hedge.after.expr), cancels(hedge.cancel));
          },
          [&](const graph::Hold& hold) {
            return fmt::format("{} of {}{}", text(hold.tokens.expr), member(hold.pool, hold.member),
                               hold.priority ? " at priority " + text(*hold.priority) : "") +
                   describe(graph, hold.given);
          },
          [&](const graph::Batch& batch) {
            std::string all = fmt::format("{} in line {}", member(batch.batcher, batch.member), batch.line);
            for (const auto& [term, variable] : batch.sums)
              all += fmt::format(", {} = sum({})", text(variable), text(term.expr));
            return all;
          },
          [&](const graph::Enter& enter) { return member(enter.region, enter.member); },
          [&](const graph::Balance& balance) {
            constexpr std::array policies{"round_robin", "fewest", "two_choices", "random", "hash"};
            return fmt::format("{} as {} by {}", graph.devices[balance.group].name, text(balance.index),
                               policies[static_cast<size_t>(balance.policy)]);
          },
          [](const graph::Label& label) { return label.name; },
          [](const OneOf<graph::Finish, graph::Fail, graph::Choose, graph::Loop, graph::Async, graph::Join,
                         graph::Release, graph::Leave, graph::Call, graph::Return> auto&) { return std::string(); },
      },
      node.step);
  return std::string(kind_of(node)) + (detail.empty() ? "" : " " + detail);
}

/// What leads to each of the node's successors; empty where there is only one.
std::vector<std::string> describe_exits(const graph::Node& node) {
  using namespace graph;
  using Labels = std::vector<std::string>;
  return std::visit(
      Overloaded{
          [](const Branch&) { return Labels{"then", "else"}; },
          [](const Lookup&) { return Labels{"hit", "miss"}; },
          [](const Loop&) { return Labels{"again", "done"}; },
          [](const Timeout&) { return Labels{"try", "else"}; },
          [](const OneOf<Async, Call> auto&) { return Labels{"start", "go on"}; },
          [](const Choose& choose) {
            Labels labels;
            for (const double chance : choose.probabilities) labels.push_back(format_percent(chance, 6));
            return labels;
          },
          [&](const OneOf<Finish, Fail, Set, Visit, Sleep, Assign, Repeat, Label, Fork, Hedge, Batch, Join, Hold,
                          Release, Balance, Enter, Leave, Return> auto&) { return Labels(successors(node).size()); },
      },
      node.step);
}

/// Graphviz reads backslashes and HTML entities in labels.
std::string dot_string(std::string_view text) {
  std::string result = "\"";
  for (const char letter : printable(abbreviated(text, 100))) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter == '&' ? std::string("&amp;") : std::string(1, letter);
  }
  return result + "\"";
}

std::string_view shape_of(const graph::Node& node) {
  if (std::holds_alternative<graph::Visit>(node.step)) return "box";
  return successors(node).size() > 1 ? "diamond" : "plaintext";
}

}  // namespace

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

std::string graph_as_dot(const graph::Graph& graph) {
  std::string text = "digraph model {\n  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\"];\n";
  for (const graph::WorkloadId id : graph.workloads.ids()) {
    const graph::Workload& workload = graph.workloads[id];
    text += fmt::format("  w{0} [shape=ellipse, label={1}];\n  w{0} -> n{2};\n", id.index,
                        dot_string(describe_source(graph, workload)), workload.entry.index);
  }
  for (const graph::NodeId id : graph.nodes.ids()) {
    const graph::Node& node = graph.nodes[id];
    text +=
        fmt::format("  n{} [shape={}, label={}];\n", id.index, shape_of(node), dot_string(describe_node(graph, node)));
    const std::vector<std::string> labels = describe_exits(node);
    const std::vector<graph::NodeId> next = successors(node);
    for (size_t i = 0; i < next.size(); ++i)
      text += fmt::format("  n{} -> n{} [label={}];\n", id.index, next[i].index, dot_string(labels[i]));
  }
  return text + "}\n";
}

}  // namespace headway::report
