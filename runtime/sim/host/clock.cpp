#include "runtime/sim/host/clock.hpp"

#include <algorithm>

#include "runtime/kernel/clock.hpp"

namespace headway::sim {
namespace {

using kernel::nearest_whole;
using kernel::Ticks;

/// The share of a delay that rounding it to ticks may change.
constexpr double most_change = 1.0 / 2048;

Ticks at_rate(double per_second) {
  return {per_second, kernel::most_ticks / per_second, 0.5 / most_change / per_second};
}

/// Those in use at a time. They stop growing at about a second, and the time may then be past their end.
Ticks ticks_at(Ticks ticks, double time) {
  while (time >= ticks.end && ticks.per_second >= 100) ticks = at_rate(ticks.per_second / 10);
  return ticks;
}

}  // namespace

Ticks first_ticks(uint32_t divisor) { return divisor == 0 ? Ticks() : at_rate(1e13 * divisor); }

double end_of_instant(const Ticks& ticks, double time) {
  const Ticks then = ticks_at(ticks, time);
  return time < then.end ? std::max(time, nearest_whole(time * then.per_second) / then.per_second) : time;
}

double as_round_time(const Ticks& ticks, double now, double difference) {
  const Ticks present = ticks_at(ticks, now);
  if (now >= present.end) return difference;
  const double round = kernel::without_error(present.per_second / 100, difference, 1.5 / present.per_second);
  return round > 0 ? round : difference;
}

}  // namespace headway::sim

namespace headway::kernel {

double headway_time_after(State& state, double now, double delay) noexcept {
  state.ticks = sim::ticks_at(state.ticks, state.now);
  const double time = now + delay;
  const Ticks then = sim::ticks_at(state.ticks, time);
  const double length = delay * then.per_second;
  if (time >= then.end || std::abs(nearest_whole(length) - length) > sim::most_change * length) return time;
  const double start =
      std::floor(nearest_whole(now * state.ticks.per_second) / nearest_whole(state.ticks.per_second / then.per_second));
  const double end = (start + nearest_whole(length)) / then.per_second;
  return delay == 0 ? end : std::max(now, end);
}

double headway_time_by(State& state, double now, double left) noexcept {
  state.ticks = sim::ticks_at(state.ticks, state.now);
  const double time = now + left;
  const Ticks then = sim::ticks_at(state.ticks, time);
  if (time >= then.end) return time;
  if (left < then.shortest) return without_error(then.per_second, time, 4 * rounding_error(time));
  return std::min(tick_at_or_before(then, time), headway_time_after(state, now, left));
}

}  // namespace headway::kernel
