#include "runtime/sim/devices/unix_io.hpp"

#include <cmath>

#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/sources.hpp"

namespace headway::sim {
namespace {

using graph::Given;
using graph::Part;
using kernel::Request;
namespace model = unix_load;

constexpr kernel::Features pause = kernel::NoLine | kernel::Unmeasured;
constexpr kernel::Features shared = kernel::NoLine | kernel::Sharing;
enum Run : uint8_t { Pause, Processors, Servers, OtherWork };

/// A call's stage is the part that it is at, or one of these.
constexpr uint32_t last_pause = 100;
constexpr uint32_t other_job = 101;

/// The mean of other work's exponential jobs. Under processor sharing it has no effect on the calls' mean times.
constexpr double other_job_time = 0.01;

double exponential(kernel::Generator& generator) { return -std::log(kernel::to_positive_unit(generator.next())); }

/// Where a call's time at each part is, once it is known whether it hits.
Given time_at(Part part) {
  constexpr std::array times{Given::CpuOnMiss, Given::SearchOnMiss, Given::Backplane,
                             Given::Adapter,   Given::Path,         Given::Disk};
  return times[static_cast<size_t>(part) - static_cast<size_t>(Part::Cpu)];
}

}  // namespace

UnixIo::UnixIo(const DeviceSite& site, const graph::UnixIo& io)
    : DeviceState(Kind::UnixIo),
      io_(io),
      subject_(site.subject),
      stations_(site.stations),
      tracking_(tracking(*stations_.front())),
      generator_(site.generator),
      other_work_{{generator_.next(), generator_.next(), generator_.next(), generator_.next()}},
      recent_(io) {
  if (!io.hybrid) stations_[OtherWork]->owner = this;
}

kernel::Account* UnixIo::account_for(Request* request, Part part) const {
  const bool hot = part >= Part::Adapter && is_hot(request);
  return access_of(request).passage + 1 + (2 * (static_cast<size_t>(part) - static_cast<size_t>(Part::Cpu))) +
         (hot ? 1 : 0);
}

void UnixIo::enter(kernel::State& state, Request* request, const kernel::Record* inside) {
  recent_.advance_to(state.now);
  request->resume = inside;
  if (std::exchange(any_inside_, inside) == nullptr && !io_.hybrid && io_.cpu_load > 0) add_other_work(state);
  kernel::Access& access = access_of(request);
  const auto task = static_cast<graph::Task>(given(request, Given::Task));
  const bool lucky = kernel::to_unit(generator_.next()) < recent_.hit_ratio();
  const bool hit = task == graph::Task::Read ? lucky : model::always_hits(task);
  if (task == graph::Task::Read) hits_ += {hit ? 1.0 : 0.0, 1};
  if (hit) {
    access.given[static_cast<size_t>(Given::CpuOnMiss)] = given(request, Given::CpuOnHit);
    access.given[static_cast<size_t>(Given::SearchOnMiss)] = given(request, Given::SearchOnHit);
    access.index = UINT32_MAX;
  } else {
    const uint32_t hot_disks = io_.hot_adapters * io_.disks_per_adapter;
    const bool hot = kernel::to_unit(generator_.next()) < io_.hot_share;
    access.index = hot ? draw_below(generator_, hot_disks)
                       : hot_disks + draw_below(generator_, (io_.adapters * io_.disks_per_adapter) - hot_disks);
  }
  const auto time = [&](Part part) { return given(request, time_at(part)); };
  const model::Call call{task,
                         io_.hit_ratio ? 0 : given(request, Given::Size),
                         hit,
                         time(Part::Cpu),
                         time(Part::Search),
                         time(Part::Backplane),
                         time(Part::Adapter),
                         time(Part::Path),
                         time(Part::Disk)};
  recent_.add(call);
  if (io_.hybrid) {
    enter_hybrid(state, request, call);
  } else {
    visit(state, request, Part::Cpu);
  }
}

void UnixIo::enter_hybrid(kernel::State& state, Request* request, const model::Call& call) {
  kernel::Access& access = access_of(request);
  double total = 0;
  const auto pass = [&](Part part, double time, double wait) {
    kernel::Account& account = *account_for(request, part);
    ++account.completed;
    account.response.sum += time + wait;
    account.wait.sum += wait;
    access.waited += wait;
    total += time + wait;
  };
  pass(Part::Cpu, call.cpu, call.cpu * recent_.waits().cpu_stretch);
  pass(Part::Search, call.search, recent_.waits().search);
  if (!call.hit) {
    const model::AdapterWaits& waits = is_hot(request) ? recent_.waits().hot : recent_.waits().cold;
    pass(Part::Backplane, call.backplane, 0);
    pass(Part::Adapter, call.adapter, waits.adapter);
    pass(Part::Path, call.path, waits.path);
    pass(Part::Disk, call.disk, waits.disk);
  }
  overloaded_ += {recent_.waits().overloaded ? 1.0 : 0.0, 1};
  access.stage = last_pause;
  kernel::servers::arrive(state, *stations_[Pause], {request, nullptr, request->resume, state.now, total, 0},
                          pause | tracking_);
}

void UnixIo::visit(kernel::State& state, Request* request, Part part) {
  kernel::Access& access = access_of(request);
  access.stage = static_cast<uint32_t>(part);
  const kernel::Arrival arrival{request,   account_for(request, part),    request->resume,
                                state.now, given(request, time_at(part)), 0};
  const uint32_t adapter = access.index / io_.disks_per_adapter;
  size_t server = 0;
  switch (part) {
    case Part::Cpu: kernel::servers::arrive(state, *stations_[Processors], arrival, shared | tracking_); return;
    case Part::Backplane:
      kernel::servers::arrive(state, *stations_[Pause], arrival, kernel::NoLine | tracking_);
      return;
    case Part::Adapter: server = 1 + adapter; break;
    case Part::Path: server = 1 + io_.adapters + adapter; break;
    case Part::Disk: server = 1 + (size_t{2} * io_.adapters) + access.index; break;
    default: break;
  }
  kernel::single_server::arrive(state, stations_[Servers][server], arrival, tracking_);
}

Request* UnixIo::advance(kernel::State& state, Request* request) {
  kernel::Access& access = access_of(request);
  if (access.stage == other_job) {
    kernel::sources::release(state, request);
    return nullptr;
  }
  if (access.stage == last_pause) return leave(state, request, state.now);
  access.waited += request->waited;
  const auto part = static_cast<Part>(access.stage);
  if (part == Part::Disk || (part == Part::Search && access.index == UINT32_MAX))
    return leave(state, request, state.now);
  visit(state, request, static_cast<Part>(access.stage + 1));
  return nullptr;
}

void UnixIo::add_other_work(kernel::State& state) {
  Request* const job = kernel::sources::allocate(state);
  access_of(job).device = this;
  access_of(job).stage = other_job;
  kernel::servers::arrive(state, *stations_[Processors],
                          {job, state.unreported, any_inside_, state.now, other_job_time * exponential(other_work_), 0},
                          shared | tracking_);
  const double gap = other_job_time / (io_.cpu_load * io_.cpus) * exponential(other_work_);
  kernel::schedule(state, stations_[OtherWork]->timer, kernel::EventClass::Arrival, state.now, gap);
}

void UnixIo::restart(double /*now*/) { hits_ = overloaded_ = {}; }

void UnixIo::read(double /*now*/, Sample& sample) const {
  sample.ratios[{subject_, results::Quantity::HitRatio}] += hits_;
  if (io_.hybrid) sample.ratios[{subject_, results::Quantity::Overloaded}] += overloaded_;
}

}  // namespace headway::sim
