#include "runtime/sim/measure/duty.hpp"

namespace headway::sim {

DutyLog::DutyLog(const Image& image, Memory& memory) : image_(image), memory_(memory), marks_(image.accounts.size()) {}

void DutyLog::restart() {
  start_ = memory_.state().now;
  for (const AccountId id : marks_.ids()) {
    marks_[id] = {marks_[id].is_active};
    if (const auto station = image_.accounts[id].station) memory_.station(*station).duty.restart(start_);
  }
}

bool DutyLog::is_active(graph::DeviceId id, uint32_t member) const {
  const graph::Device& device = memory_.graph().devices[id];
  const uint32_t outer = member / device.each();
  if (const auto active = image_.active.find(id); active != image_.active.end()) {
    const auto [first, count] = active->second;
    if (member % device.each() >= memory_.station(StationId(first.index + (outer % count))).servers) return false;
  }
  return !device.owner || is_active(device.owner->component, outer);
}

double DutyLog::server_time(AccountId id) const {
  const AccountSetup& account = image_.accounts[id];
  const double now = memory_.state().now;
  return account.station ? memory_.station(*account.station).duty.integral(now) : account.servers * (now - start_);
}

DutyLog::Times DutyLog::times_of(AccountId id, double busy) const {
  const Mark& mark = marks_[id];
  if (mark.is_active) return {mark.times.duty + (server_time(id) - mark.server_time), mark.times.overtime};
  return {mark.times.duty, mark.times.overtime + (busy - mark.busy)};
}

void DutyLog::note_switch(AccountId id, double busy) {
  const bool active = is_active(image_.accounts[id].device, image_.accounts[id].member);
  if (active != marks_[id].is_active) marks_[id] = {active, times_of(id, busy), server_time(id), busy};
}

}  // namespace headway::sim
