#include <fmt/core.h>

#include <numeric>

#include "compiler/devices/visit_writer.hpp"
#include "compiler/lower/live_values.hpp"
#include "compiler/lower/route_builder.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {

using check::FieldId;
using graph::ExprId;
using graph::Formula;
using graph::NodeId;
using graph::Role;

NodeId RouteBuilder::build() {
  Change start{{id_}};
  for (const FieldId id : context_.model.fields.ids()) {
    if (const auto initial = context_.model.fields[id].initial) start.request.fields[id] = build_.constant(*initial);
  }
  take_traced_fields(start);
  for (const check::FieldSetting& setting : workload_.request) set(start, setting, start.request);
  const std::string& op = context_.model.fields[check::fields::op].name;
  if (std::ranges::count(start.assignments, op, &graph::Assign::name) > 0)
    context_.graph.workloads[id_].op = start.request.fields[check::fields::op];
  context_.recents.clear();
  NodeId entry = apply(start, path(workload_.route, start.request, add(graph::Finish{}, workload_.span)));
  expand_paths();
  for (const ExprId variable : context_.recents) {
    const Formula value{context_.graph.exprs[variable].operands.front(), Role::Number, workload_.span};
    entry = add(graph::Assign{"recent", variable, value, entry}, workload_.span);
  }
  return entry;
}

NodeId RouteBuilder::add(decltype(graph::Node::step) step, Span span) {
  context_.paths_of_nodes.add(path_);
  return context_.graph.nodes.add({std::move(step), id_, span});
}

uint64_t RouteBuilder::stream(std::string_view purpose) {
  const uint64_t key = combine_hash(hash_text(workload_.name), hash_text(purpose));
  return combine_hash(key, streams_[key]++);
}

Evaluation RouteBuilder::evaluation(const Request& request, std::string_view purpose) {
  return Evaluation(context_, request, stream(purpose));
}

ExprId RouteBuilder::pinned(Change& change, const std::string& name, const Formula& value) {
  const ExprId variable = build_.variable(value.expr);
  change.assignments.push_back({name, variable, value, {}});
  // A constant keeps its Assign only to be checked; nothing reads it, so no code comes of it.
  const std::optional<double> fixed = graph::constant_value(context_.graph.exprs, value.expr);
  if (!fixed) return variable;
  return paths_ == Paths::Shared && !std::isnan(*fixed) ? constants_.try_emplace(*fixed, value.expr).first->second
                                                        : value.expr;
}

void RouteBuilder::bind(Change& change, FieldId id, ExprId value, Span span) {
  const check::Field& field = context_.model.fields[id];
  change.request.fields[id] = pinned(change, field.name, {value, field.role, span});
}

const graph::Device& RouteBuilder::device_of(graph::DeviceId id) const {
  if (context_.broken_devices.contains(id)) throw Abandon();
  return context_.graph.devices[id];
}

Formula RouteBuilder::member_of(const check::Target& target, Span span, const Request& request, Change& change,
                                std::optional<ExprId> own_index) {
  const graph::Device& device = device_of(target.device);
  const auto evaluate = [&](check::TermId index, double limit) {
    return Formula{evaluation(request, "any " + device.name).lower(index), Role::Member, context_.term(index).span,
                   limit};
  };
  for (const check::TermId zero : target.zeros) pinned(change, "member", evaluate(zero, 1));
  const auto each = static_cast<double>(device.each());
  Formula own = target.index ? evaluate(*target.index, each)
                             : Formula{own_index ? *own_index : build_.constant(0), Role::Member, span, each};
  if (!target.owner) return own;
  const Formula owner = member_of(*target.owner, span, request, change);
  if (!device_of(target.owner->device).is_group) return own;
  if (!target.index && !own_index) return owner;
  // Each index has its own range, which their sum would hide.
  const ExprId first = build_.multiply(pinned(change, "member", owner), build_.constant(each));
  return {build_.add(first, pinned(change, "member", own)), Role::Member, own.span,
          static_cast<double>(device.members)};
}

ExprId RouteBuilder::operation_from_share(Evaluation& values, ExprId share, Span span) {
  if (const auto fixed = graph::constant_value(context_.graph.exprs, share)) {
    return values.draw(graph::tabulated({0, 1}, {1 - *fixed, *fixed}), span);
  }
  return build_.binary(graph::Op::Less, values.draw({.family = graph::Family::Uniform, .high = 1}, span), share);
}

void RouteBuilder::set(Change& change, const check::FieldSetting& setting, const Request& before) {
  const auto [id, term] = setting;
  Evaluation values = evaluation(before, context_.model.fields[id].name);
  const Span span = context_.term(term).span;
  const bool is_share = id == check::fields::op && context_.term(term).type.sort == check::Sort::Number;
  bind(change, id,
       is_share ? operation_from_share(values, values.bounded(term, "'writes'", Allowed::share()), span)
                : values.lower(term),
       span);
}

void RouteBuilder::take_traced_fields(Change& change) {
  const auto* trace = std::get_if<graph::Trace>(&context_.graph.workloads[id_].source);
  for (uint32_t i = 0; trace != nullptr && i < graph::traced_attribute_count; ++i) {
    const std::optional<Formula>& field = trace->fields[i];
    if (!field) continue;
    const FieldId id = check::field_of(static_cast<graph::Attribute>(i));
    for (const check::FieldSetting& setting : workload_.request) {
      if (setting.field != id) continue;
      context_.fail(Problem::ConflictingProperties, context_.term(setting.value).span,
                    fmt::format("the trace already gives each request its {}", context_.model.fields[id].name));
    }
    Evaluation values = evaluation({}, "trace");
    const bool is_share = id == check::fields::op && field->role == Role::Share;
    bind(change, id, is_share ? operation_from_share(values, field->expr, field->span) : build_.input(i), field->span);
  }
}

RouteBuilder::Change RouteBuilder::changed(const Request& request, const check::FieldSettings& settings) {
  Change change{request};
  for (const check::FieldSetting& setting : settings) set(change, setting, request);
  return change;
}

NodeId RouteBuilder::apply(const Change& change, NodeId next) {
  for (size_t i = change.assignments.size(); i-- > 0;) {
    graph::Assign assignment = change.assignments[i];
    assignment.next = next;
    next = add(assignment, assignment.value.span);
  }
  return next;
}

NodeId RouteBuilder::path(const check::Path& steps, const Request& request, NodeId next) {
  for (size_t i = steps.size(); i-- > 0;) {
    const check::CheckedStep& step = context_.model.steps[steps[i]];
    const bool is_large = context_.graph.nodes.size() > limits::route_steps;
    if (paths_ == Paths::WrittenOut && (is_large || context_.graph.exprs.size() > limits::expressions / 10 * 9))
      throw TooLarge();
    if (is_large) {
      context_.fail(
          Problem::OverLimit, workload_.span,
          fmt::format("with a copy of each path for each set of arguments, the topology has more than {} steps",
                      format_count(limits::route_steps)));
    }
    attempt([&] {
      next = std::visit([&](const auto& action) { return lower(action, step.span, request, next); }, step.action);
    });
  }
  return next;
}

NodeId RouteBuilder::lower(const check::Skip& /*skip*/, Span /*span*/, const Request& /*request*/, NodeId next) {
  return next;
}

NodeId RouteBuilder::lower(const check::Visit& visit, Span span, const Request& request, NodeId next) {
  const graph::Device& device = device_of(visit.target.device);
  Change change = changed(request, visit.request);
  note_members(change.request, visit.target.owner.get());
  Change picking{change.request};
  std::optional<ExprId> picked;
  std::optional<graph::Balance> balance;
  if (visit.is_any) std::tie(picked, balance) = any_member(visit.target, visit.policy, span, change);
  const Formula member = member_of(visit.target, span, request, picking, picked);
  devices::VisitWriter writer{context_,
                              change.request,
                              span,
                              stream("visit " + device.name),
                              visit.properties,
                              {visit.target.device, member, {build_.constant(0), Role::Time, span}, next}};
  writer.write();
  change.assignments.insert(change.assignments.end(), writer.assignments.begin(), writer.assignments.end());
  next = apply(picking, add(writer.visit, span));
  if (balance) balance->next = next;
  return apply(change, balance ? add(*balance, span) : next);
}

NodeId RouteBuilder::lower(const check::Sleep& sleep, Span span, const Request& request, NodeId next) {
  return add(graph::Sleep{evaluation(request, "sleep").formula(sleep.time, Role::Time), next}, span);
}

NodeId RouteBuilder::lower(const check::Fail& /*fail*/, Span span, const Request& /*request*/, NodeId /*next*/) {
  return add(graph::Fail{}, span);
}

NodeId RouteBuilder::lower(const check::Set& set, Span span, const Request& request, NodeId next) {
  graph::Set result{{}, next};
  for (const auto& [state, value] : set.writes) {
    Evaluation values = evaluation(request, "set " + device_of(state.device).name);
    result.writes.push_back({state.device, one_member(values, state, span), values.formula(value, Role::Number)});
  }
  return add(result, span);
}

NodeId RouteBuilder::lower(const check::Choose& choose, Span span, const Request& request, NodeId next) {
  graph::Choose result{{}, {}, graph::StreamKey{stream("choose")}};
  for (const check::Choose::Arm& arm : choose.arms) result.arms.push_back(path(arm.path, request, next));
  const Allowed allowed{-1e-12, 1 + 1e-12, "from 0 to 100%"};
  std::vector<double> weights;
  for (const check::Choose::Arm& arm : choose.arms) {
    const double rest = 1 - std::accumulate(weights.begin(), weights.end(), 0.0);
    weights.push_back(arm.weight ? Evaluation(context_, request).fixed(*arm.weight, "a weight", allowed) : rest);
    // What is left of 1 - 0.7 - 0.3 is not a chance.
    if (weights.back() < 1e-15) weights.back() = 0;
  }
  result.probabilities = normalized_weights(context_, weights, span, "end in 'else: skip' to let the rest go on");
  return add(result, span);
}

NodeId RouteBuilder::lower(const check::Branch& branch, Span span, const Request& request, NodeId next) {
  const ExprId condition = evaluation(request, "if").lower(branch.condition);
  if (const auto holds = graph::constant_value(context_.graph.exprs, condition))
    return path(*holds != 0 ? branch.if_true : branch.if_false, request, next);
  return add(graph::Branch{condition, path(branch.if_true, request, next), path(branch.if_false, request, next)}, span);
}

NodeId RouteBuilder::lower(const check::Repeat& repeat, Span span, const Request& request, NodeId next) {
  const ExprId count = evaluation(request, "repeat")
                           .bounded(repeat.count, "the count of repeat()", Allowed::count(0, limits::whole_number));
  if (graph::constant_value(context_.graph.exprs, count) == 0) return next;
  const NodeId loop = add(graph::Loop{next, next}, span);
  const NodeId body = path(repeat.body, request, loop);
  std::get<graph::Loop>(context_.graph.nodes[loop].step).body = body;
  return add(graph::Repeat{{count, Role::Count, context_.term(repeat.count).span}, loop}, span);
}

NodeId RouteBuilder::lower(const check::With& with, Span /*span*/, const Request& request, NodeId next) {
  Change change{request};
  for (const auto& [local, term, name] : with.locals) {
    const Formula value = evaluation(request, name).formula(term, Role::Number);
    const bool is_pinned = context_.graph.exprs[value.expr].op == graph::Op::Variable;
    change.request.locals[local] = is_pinned ? value.expr : pinned(change, name, value);
  }
  const Request before = change.request;
  for (const check::FieldSetting& setting : with.request) set(change, setting, before);
  return apply(change, path(with.body, change.request, next));
}

}  // namespace headway::lower
