#include "runtime/graph/tails.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/nesting.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::graph {
namespace {

using Indices = IdVector<ExprId, double>;

/// The lowest power whose mean is infinite.
double tail_index(const Expressions& exprs, const Expr& expr, const Indices& known) {
  double heaviest = HUGE_VAL;
  for (const ExprId operand : expr.operands) heaviest = std::min(heaviest, known[operand]);
  switch (expr.op) {
    case Op::Draw: return expr.distribution.family == Family::Pareto ? expr.distribution.shape : HUGE_VAL;
    case Op::Min: return std::max(known[expr.operands[0]], known[expr.operands[1]]);
    case Op::Multiply: return expr.operands[0] == expr.operands[1] ? heaviest / 2 : heaviest;
    case Op::Divide: return known[expr.operands[0]];
    case Op::Sqrt: return 2 * heaviest;
    case Op::Power: {
      const double power = constant_value(exprs, expr.operands[1]).value_or(1);
      return power > 0 ? heaviest / power : HUGE_VAL;
    }
    case Op::Log:
    case Op::Mod:
    case Op::Less:
    case Op::LessEqual:
    case Op::Equal:
    case Op::NotEqual:
    case Op::Hash: return HUGE_VAL;
    default: return heaviest;
  }
}

/// How a large value reaches other requests.
enum class Reach : uint8_t {
  /// It delays its own request, and at most slows the others.
  Own,
  /// Others wait behind it at a queue. The outlook works out what that does to percentiles.
  Queue,
  /// Others wait behind it in some other way.
  Others,
  /// It changes how many requests or visits there are.
  Load,
};

class TailFinder {
 public:
  explicit TailFinder(const Graph& graph) : graph_(graph) {
    for (const Expr& expr : graph.exprs) indices_.add(tail_index(graph.exprs, expr, indices_));
  }

  std::optional<HeavyTail> find() {
    if (std::ranges::all_of(indices_, [](double index) { return index > 4; })) return std::nullopt;
    nesting_ = nesting_of(graph_);
    for (const NodeId id : graph_.nodes.ids()) look_at(id);
    for (const Workload& workload : graph_.workloads) {
      const std::string place = fmt::format("the times between the requests of '{}'", workload.name);
      if (const auto* renewal = std::get_if<Renewal>(&workload.source)) weigh(renewal->gap, Reach::Load, place);
      if (const auto* users = std::get_if<Users>(&workload.source)) weigh(users->think, Reach::Load, place);
      if (workload.at_once)
        weigh(*workload.at_once, Reach::Others, fmt::format("the numbers that arrive at once in '{}'", workload.name));
    }
    for (const Device& device : graph_.devices) {
      const Queue* queue = queue_in(device);
      if (queue == nullptr || !queue->outages) continue;
      weigh(queue->outages->uptime, Reach::Load, fmt::format("the uptimes of '{}'", device.name));
      weigh(queue->outages->downtime, Reach::Others, fmt::format("the downtimes of '{}'", device.name));
    }
    return found_;
  }

 private:
  void weigh(const Formula& formula, Reach reach, const std::string& place) {
    const double index = indices_[formula.expr];
    if (index > (reach == Reach::Own || reach == Reach::Load ? 2 : 4)) return;
    const bool spoils_all = index <= 2 && reach >= Reach::Others;
    if (!found_ || std::pair(!spoils_all, index) < std::pair(!found_->spoils_all, found_->index))
      found_ = {place, index, spoils_all};
  }

  Reach reach_at(const Visit& visit) const {
    const Device& device = graph_.devices[visit.device];
    if (const auto* queue = std::get_if<Queue>(&device.kind))
      return queue->discipline == Discipline::ProcessorSharing ? Reach::Own : Reach::Queue;
    return facts_of(device).is_unlimited ? Reach::Own : Reach::Others;
  }

  void look_at(NodeId id) {
    Reach least = Reach::Own;
    for (auto block = nesting_[id]; block; block = nesting_[*block]) {
      const auto& step = graph_.nodes[*block].step;
      const auto* timeout = std::get_if<Timeout>(&step);
      if (timeout != nullptr && timeout->cancel && indices_[timeout->time.expr] > 4) return;
      const bool is_shared = std::holds_alternative<Batch>(step) || std::holds_alternative<Call>(step);
      if (is_shared || std::holds_alternative<Hold>(step)) least = Reach::Others;
      if (is_shared || std::holds_alternative<Async>(step)) break;
    }
    const Node& node = graph_.nodes[id];
    const auto of_route = [&](std::string_view what) {
      return fmt::format("the {} of '{}'", what, graph_.workloads[node.workload].name);
    };
    std::visit(
        Overloaded{
            [&](const Sleep& sleep) { weigh(sleep.time, least, of_route("pauses")); },
            [&](const Repeat& repeat) { weigh(repeat.count, std::max(least, Reach::Load), of_route("repeat counts")); },
            [&](const Fork& fork) {
              if (fork.drawn_copies) weigh(*fork.drawn_copies, Reach::Others, of_route("numbers of copies"));
            },
            [&](const Timeout& timeout) {
              if (timeout.retries > 0) weigh(timeout.backoff, least, of_route("backoff times"));
            },
            [&](const Visit& visit) {
              const std::string place = fmt::format("the times at '{}'", graph_.devices[visit.device].name);
              weigh(visit.service, std::max(least, reach_at(visit)), place);
              for (const auto& [what, formula] : visit.given) {
                if (what != Given::Patience && (formula.role == Role::Time || formula.role == Role::Size))
                  weigh(formula, std::max(least, reach_at(visit)), place);
              }
            },
            [&](const Hold& hold) {
              if (!hold.given.contains(Given::Startup)) return;
              weigh(hold.given.at(Given::Startup), Reach::Others,
                    fmt::format("the start-ups at '{}'", graph_.devices[hold.pool].name));
            },
            [](const OneOf<Finish, Fail, Set, Assign, Choose, Branch, Loop, Label, Lookup, Hedge, Async, Batch, Join,
                           Release, Balance, Enter, Leave, Call, Return> auto&) {},
        },
        node.step);
  }

  const Graph& graph_;
  Indices indices_;
  Nesting nesting_;
  std::optional<HeavyTail> found_;
};

}  // namespace

std::optional<HeavyTail> heaviest_tail(const Graph& graph) { return TailFinder(graph).find(); }

}  // namespace headway::graph
