#include "compiler/cli/progress.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <condition_variable>
#include <mutex>

#include "runtime/base/quantity.hpp"

namespace headway::cli {
namespace {

std::string describe(const sim::Monitor& monitor) {
  std::string text =
      fmt::format("{}: {} million events", monitor.phase == sim::Phase::WarmingUp ? "warming up" : "simulating",
                  format_number(static_cast<double>(monitor.events) / 1e6));
  const double precision = monitor.precision;
  if (precision > 0 && std::isfinite(precision)) text += ", ±" + format_percent(precision, 2);
  if (monitor.done > 0) text += fmt::format(", {:.0f}% done", 100 * monitor.done);
  return text + (monitor.outlasts_interrupts ? " (Ctrl-C stops it)" : " (Ctrl-C reports now)");
}

void follow(const std::stop_token& stop, std::ostream& terminal, const sim::Monitor& monitor) {
  constexpr std::string_view clear_line = "\r\x1B[K";
  std::mutex mutex;
  std::condition_variable_any wake;
  std::unique_lock lock(mutex);
  bool shown = false;
  while (
      !wake.wait_for(lock, stop, std::chrono::milliseconds(shown ? 200 : 500), [&] { return stop.stop_requested(); })) {
    if (monitor.events == 0) continue;
    terminal << clear_line << describe(monitor) << std::flush;
    shown = true;
  }
  if (shown) terminal << clear_line << std::flush;
}

}  // namespace

ProgressLine::ProgressLine(std::ostream& terminal, const sim::Monitor& monitor)
    : thread_([&terminal, &monitor](const std::stop_token& stop) { follow(stop, terminal, monitor); }) {}

}  // namespace headway::cli
