#include "runtime/graph/improvement.hpp"

#include <fmt/core.h>

#include <utility>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/builder.hpp"

namespace headway::graph {
namespace {

/// The times that a kind has of its own, and that no visit gives it.
struct OwnTimes {
  double factor;

  void operator()(OneOf<Queue, Delay, Batcher, Cache, Tandem, UnixIo, Region, State> auto& /*kind*/) const {}
  void operator()(Pool& pool) const { pool.tokens = static_cast<uint32_t>(std::ceil((pool.tokens * factor) - 1e-6)); }
  void operator()(Drum& drum) const { drum.rotation /= factor; }
  void operator()(Array& array) const { std::visit(*this, array.member); }
  void operator()(Flash& flash) const {
    flash.bus *= factor;
    flash.channel_rate *= factor;
    for (TimeTable* table : {&flash.read_time, &flash.program_time, &flash.erase_time}) {
      for (double& time : table->times) time /= factor;
    }
  }
  void operator()(Disk& disk) const {
    disk.rotation /= factor;
    disk.bus *= factor;
    for (Zone& zone : disk.zones) zone.transfer *= factor;
    for (std::shared_ptr<const SeekCurve>& seek : disk.seek) {
      SeekCurve curve = *seek;
      for (double& time : curve.times) time /= factor;
      seek = std::make_shared<const SeekCurve>(std::move(curve));
    }
  }
};

/// Its members wait either for the linger or for a place in a batch.
std::string improve(Expressions& exprs, Batcher& batcher, double factor) {
  if (const double linger = exprs[batcher.linger.expr].value; linger > 0) {
    batcher.linger.expr = ExprBuilder(exprs).constant(linger / factor);
    return fmt::format("with a linger of {} for {}", format_quantity(linger / factor, dimensions::time),
                       format_quantity(linger, dimensions::time));
  }
  const double limit = std::exchange(batcher.limit, std::ceil((batcher.limit * factor) - 1e-6));
  const Dimension unit = batcher.in_bytes ? dimensions::size : dimensions::none;
  return fmt::format("with a limit of {} for {}", format_quantity(batcher.limit, unit), format_quantity(limit, unit));
}

}  // namespace

std::string improve(Graph& graph, DeviceId device, double factor) {
  if (auto* batcher = std::get_if<Batcher>(&graph.devices[device].kind)) return improve(graph.exprs, *batcher, factor);
  ExprBuilder build(graph.exprs);
  const auto shorten = [&](Formula& time) {
    if (time.role == Role::Time) time.expr = build.multiply(build.constant(1 / factor), time.expr);
  };
  for (Node& node : graph.nodes) {
    auto* visit = std::get_if<Visit>(&node.step);
    if (visit == nullptr || visit->device != device) continue;
    shorten(visit->service);
    for (auto& [what, formula] : visit->given) {
      if (what != Given::Patience) shorten(formula);
    }
  }
  auto* const pool = std::get_if<Pool>(&graph.devices[device].kind);
  if (pool != nullptr && pool->level) {
    Formula& level = pool->level->formula;
    level.expr =
        build.unary(Op::Ceil, build.subtract(build.multiply(level.expr, build.constant(factor)), build.constant(1e-6)));
    for (double& value : pool->level->values) value = std::abs(std::ceil((value * factor) - 1e-6));
    return fmt::format("with {} more tokens", format_percent(factor - 1, 3));
  }
  const uint32_t tokens = pool != nullptr ? pool->tokens : 0;
  std::visit(OwnTimes{factor}, graph.devices[device].kind);
  return pool != nullptr ? fmt::format("with {} tokens for {}", pool->tokens, tokens)
                         : fmt::format("{} faster", format_percent(factor - 1, 3));
}

}  // namespace headway::graph
