// Pools of tokens.
//
//   device threads : pool { tokens = 8, patience = 1 s }
//
// becomes graph::Pool{.tokens = 8, .abandons = true}, and one station whose servers are the tokens. The patience and
// the start-up time go to each hold, since they may depend on the request.
#include "compiler/devices/waiting.hpp"
#include "runtime/base/limits.hpp"

namespace headway::devices {
namespace {

namespace pool {
constexpr PropertySpec tokens{"tokens", types::plain, "how many there are", check::of_levels};
constexpr PropertySpec discipline{
    "discipline", types::one_of({Word::Fcfs, Word::Lcfs, Word::Priority}), "who gets them next (default fcfs)", {}, {},
    true};
constexpr PropertySpec capacity{"capacity", types::plain, "places for holders and waiters together (default unlimited)",
                                {},         {},           true};
constexpr PropertySpec startup{"startup",        types::time, "the time that a cold token takes before it can be used",
                               check::per_visit, {},          true};
constexpr PropertySpec keep_warm{"keep_warm", types::time, "how long an idle token stays warm (default for ever)",
                                 {},          {},          true};
}  // namespace pool

graph::DeviceKind lower_pool(const Settings& settings) {
  using graph::Discipline;
  graph::Pool pool{
      .discipline = settings.choice<Discipline>(
          pool::discipline,
          {{Word::Fcfs, Discipline::Fcfs}, {Word::Lcfs, Discipline::Lcfs}, {Word::Priority, Discipline::Priority}}),
      .capacity = settings.count(pool::capacity, 1, limits::capacity),
      .abandons = settings.has(patience),
      .keep_warm = settings.number(pool::keep_warm, Allowed::at_least(0))};
  std::tie(pool.tokens, pool.level) = servers_of(settings, pool::tokens, limits::tokens);
  if (pool.keep_warm && !settings.has(pool::startup))
    settings.fail(Problem::MissingProperty, pool::keep_warm, "'keep_warm' needs a 'startup'");
  if (settings.has(pool::startup)) pool.keep_warm = pool.keep_warm.value_or(HUGE_VAL);
  return pool;
}

void write_hold(VisitWriter& writer) {
  if (std::get<graph::Pool>(writer.device().kind).discipline == graph::Discipline::Priority)
    writer.visit.priority = writer.request.fields.at(fields::priority);
  if (writer.properties.has(patience)) writer.visit.given[Given::Patience] = writer.time(patience, 1);
  if (writer.properties.has(pool::startup)) writer.visit.given[Given::Startup] = writer.time(pool::startup, 2);
}

void lay_out_pool(DeviceParts& parts) {
  const auto& pool = std::get<graph::Pool>(parts.device.kind);
  parts.add_pool(pool);
  parts.accounts = {{.kind = sim::AccountKind::Holdings,
                     .servers = static_cast<double>(pool.tokens),
                     .counts_visits = false,
                     .station = parts.changing_station()}};
}

}  // namespace

KindSpec define(KindTag<graph::Pool> /*kind*/) {
  using namespace pool;
  return {.name = "pool",
          .help = "tokens for hold()",
          .use = Use::Hold,
          .properties = {tokens, discipline, capacity, patience, startup, keep_warm},
          .required = {tokens},
          .lower = lower_pool,
          .write_visit = write_hold,
          .lay_out = lay_out_pool,
          .has_one_line = true};
}

}  // namespace headway::devices
