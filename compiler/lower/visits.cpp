#include "compiler/lower/visits.hpp"

#include <fmt/core.h>

#include "compiler/lower/devices.hpp"
#include "compiler/lower/evaluation.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/data/formats.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

using check::Property;
using graph::Attribute;
using graph::ExprId;
using graph::Formula;
using graph::Given;
using graph::Op;
using graph::Role;

Formula carried(const StepSite& site, Attribute attribute, Role role) {
  return {Evaluation(site.context, site.request).attribute(attribute, site.span), role, site.span};
}

bool replays_values(const StepSite& site) {
  if (!site.request.workload) return false;
  const auto* trace = std::get_if<graph::Trace>(&site.context.graph.workloads[*site.request.workload].source);
  return trace != nullptr && data::has_values(*trace);
}

/// `cpu.disk.utilization` must not be both a part's and a workload's.
void check_metric_names(const StepSite& site, const graph::Device& device) {
  const check::Workload& workload = site.context.model.workloads[site.request.workload.value_or(graph::WorkloadId())];
  for (const graph::Part part : parts_of(device)) {
    if (site.context.graph.scope_of(part).name != workload.name) continue;
    site.context.fail(Problem::AmbiguousName, workload.span,
                      fmt::format("the metrics '{0}.{1}' could be those of this workload or of a part of '{0}'",
                                  device.name, workload.name),
                      "give the workload another name");
  }
}

class VisitWriter {
 public:
  VisitWriter(const StepSite& site, const check::Properties& properties, graph::Visit& visit)
      : site_(site), context_(site.context), build_(context_.build), properties_(properties), visit_(visit) {
    visit.service = {build_.constant(0), Role::Time, site.span};
  }

  void operator()(const graph::Queue& queue) {
    visit_.service = evaluation(0).formula(properties_.at(Property::Service), Role::Time);
    take_priority(queue);
  }

  void operator()(const graph::Delay& /*delay*/) { (*this)(graph::Queue()); }
  void operator()(const graph::Drum& /*drum*/) {}
  void operator()(const graph::Cache& /*cache*/) {}
  void operator()(const graph::Pool& /*pool*/) {}

  void operator()(const graph::Tandem& /*tandem*/) {
    visit_.service = evaluation(0).formula(properties_.at(Property::Seek), Role::Time);
    visit_.given[Given::Transfer] = evaluation(1).formula(properties_.at(Property::Transfer), Role::Time);
  }

  void operator()(const graph::Disk& disk) {
    if (const auto overhead = find(properties_, Property::Overhead))
      visit_.service = evaluation(0).formula(*overhead, Role::Time);
    if (site_.request[Attribute::Offset] && !disk.capacity) {
      context_.fail(
          Problem::MissingProperty, site_.span,
          "these requests have an offset, which says nothing about the cylinder unless the disk has a 'capacity'");
    }
    take_access(disk.capacity);
  }

  void operator()(const graph::Array& array) {
    const check::Properties& member =
        context_.model.presets[context_.term(properties_.at(Property::Member)).preset].properties;
    const auto* disk = std::get_if<graph::Disk>(&array.member);
    if (const auto time = find(member, disk != nullptr ? Property::Overhead : Property::Service)) {
      visit_.service = evaluation(0)
                           .with(check::Variable::Size, build_.piece(0))
                           .with(check::Variable::Op, build_.piece(1))
                           .formula(*time, Role::Time);
    }
    if (disk == nullptr) take_priority(std::get<graph::Queue>(array.member));
    const bool has_capacity = disk != nullptr && disk->capacity;
    take_access(has_capacity ? std::optional(*disk->capacity * array.geometry.width()) : std::nullopt);
  }

  void operator()(const graph::UnixIo& /*io*/) {
    const auto chosen = find(properties_, Property::Task);
    task_ = chosen ? evaluation(0).lower(*chosen) : carried(site_, Attribute::Op, Role::Number).expr;
    // All the times must see the same task.
    if (chosen && !graph::constant_value(context_.graph.exprs, task_)) {
      const Formula value{task_, Role::Number, context_.term(*chosen).span};
      assignments.push_back({"task", task_ = build_.variable(task_), value, {}});
    }
    visit_.given[Given::Task] = {task_, Role::Number, site_.span};
    if (properties_.contains(Property::CacheSize))
      visit_.given[Given::Size] = carried(site_, Attribute::Size, Role::Size);
    visit_.given[Given::CpuOnHit] = call_time(Property::CpuTime, true);
    visit_.given[Given::CpuOnMiss] = call_time(Property::CpuTime, false);
    visit_.given[Given::SearchOnMiss] = call_time(Property::SearchTime, false);
    Formula& search = visit_.given[Given::SearchOnHit] = call_time(Property::SearchTime, true);
    search.expr = build_.multiply(search.expr, unit_uniform());
    visit_.given[Given::Backplane] = call_time(Property::BackplaneTime, false);
    visit_.given[Given::Adapter] = call_time(Property::AdapterTime, false);
    visit_.given[Given::Path] = call_time(Property::PathTime, false);
    visit_.given[Given::Disk] = disk_time();
  }

  std::vector<graph::Assign> assignments;

 private:
  Evaluation evaluation(uint64_t which) const {
    return Evaluation(context_, site_.request, which == 0 ? site_.stream : combine_hash(site_.stream, which));
  }
  Evaluation next_evaluation() { return evaluation(++evaluations_); }
  ExprId unit_uniform() { return next_evaluation().draw({.family = graph::Family::Uniform, .high = 1}, site_.span); }

  void take_priority(const graph::Queue& queue) {
    if (queue.discipline == graph::Discipline::Priority || queue.discipline == graph::Discipline::Preemptive)
      visit_.priority = site_.request[Attribute::Priority];
  }

  void take_access(std::optional<double> capacity) {
    visit_.given[Given::Size] = carried(site_, Attribute::Size, Role::Size);
    visit_.given[Given::Op] = carried(site_, Attribute::Op, Role::Number);
    if (!site_.request[Attribute::Offset]) return;

    Formula& offset = visit_.given[Given::Offset] =
        carried(site_, Attribute::Offset, capacity ? Role::Offset : Role::Size);
    offset.limit = capacity.value_or(1);
  }

  Formula call_time(Property property, bool hit) {
    const auto term = find(properties_, property);
    if (!term) return {build_.constant(0), Role::Time, site_.span};
    return next_evaluation()
        .with(check::Variable::Task, task_)
        .with(check::Variable::Hit, build_.constant(hit ? 1 : 0))
        .formula(*term, Role::Time);
  }

  /// 1 with the chance that the property gives.
  ExprId happens(Property share, std::string_view what) {
    const auto term = find(properties_, share);
    const double chance = term ? Evaluation(context_).fixed(*term, what, Allowed::share()) : 0;
    return next_evaluation().draw(graph::tabulated({0, 1}, {1 - chance, chance}), site_.span);
  }

  Formula disk_time() {
    const auto is = [&](graph::Task task) {
      return build_.binary(Op::Equal, task_, build_.constant(static_cast<double>(task)));
    };
    const ExprId long_seek = call_time(Property::LongSeek, false).expr;
    const ExprId short_seek = call_time(Property::ShortSeek, false).expr;
    ExprId from_platter = build_.pick(happens(Property::ShortSeekShare, "'short_seek_share'"), {long_seek, short_seek});
    if (const auto rotation = find(properties_, Property::Rotation)) {
      from_platter = build_.add(from_platter,
                                build_.multiply(build_.constant(rotation_time(context_, *rotation)), unit_uniform()));
    }
    if (const auto rate = find(properties_, Property::DiskRate)) {
      const ExprId speed = build_.constant(Evaluation(context_).fixed(*rate, "'disk_rate'", Allowed::above(0)));
      from_platter = build_.add(from_platter, build_.divide(carried(site_, Attribute::Size, Role::Size).expr, speed));
    }
    const ExprId cached = build_.binary(
        Op::Or, is(graph::Task::SyncWrite),
        build_.binary(Op::And, is(graph::Task::Read), happens(Property::DiskHitRatio, "'disk_hit_ratio'")));
    return {build_.pick(cached, {from_platter, call_time(Property::DiskHitTime, false).expr}), Role::Time, site_.span};
  }

  const StepSite& site_;
  Context& context_;
  graph::ExprBuilder& build_;
  const check::Properties& properties_;
  graph::Visit& visit_;
  ExprId task_;
  uint64_t evaluations_ = 1;
};

}  // namespace

std::vector<graph::Assign> describe_visit(const StepSite& site, const check::Properties& properties,
                                          graph::Visit& visit) {
  if (site.context.broken_devices.contains(visit.device)) throw Abandon();
  const graph::Device& device = site.context.graph.devices[visit.device];
  check_metric_names(site, device);
  VisitWriter writer(site, properties, visit);
  std::visit(writer, device.kind);
  return writer.assignments;
}

void describe_lookup(const StepSite& site, graph::Lookup& lookup) {
  if (site.context.broken_devices.contains(lookup.cache)) throw Abandon();
  const auto& cache = std::get<graph::Cache>(site.context.graph.devices[lookup.cache].kind);

  const bool by_keys = cache.is_driven_by_keys();
  if (cache.block || (cache.in_bytes && by_keys))
    lookup.given[Given::Size] = carried(site, Attribute::Size, Role::Size);
  if (cache.block)
    lookup.given[Given::Size] = {lookup.given[Given::Size].expr, Role::Blocks, site.span,
                                 *cache.block * limits::blocks_of_a_request};
  if (cache.block && (by_keys || site.request[Attribute::Offset]))
    lookup.given[Given::Offset] = carried(site, Attribute::Offset, Role::Size);
  if (by_keys && !cache.block) lookup.given[Given::Key] = carried(site, Attribute::Key, Role::Key);
  if (cache.in_bytes && by_keys && replays_values(site))
    lookup.given[Given::Op] = carried(site, Attribute::Op, Role::Number);
}

}  // namespace headway::lower
