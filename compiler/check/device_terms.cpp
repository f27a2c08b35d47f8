// Devices and states in expressions.
#include "compiler/check/expectations.hpp"
#include "compiler/check/expressions.hpp"

namespace headway::check {

std::vector<syntax::Segment> segments_of(const syntax::Expr& expr) {
  using syntax::ExprKind;
  if (expr.kind == ExprKind::Reference) return {{expr.name}};
  if (expr.kind == ExprKind::Member) return {{expr.name, expr.operands.front()}};
  return expr.span == expr.name.span ? expr.segments : std::vector<syntax::Segment>();
}

std::optional<NamedPlace> ExpressionChecker::find_place(std::span<const syntax::Segment> segments, const Scope& scope) {
  if (scope.place) return scope.place(segments);
  std::optional<DeviceId> next = scope.device ? scope.device(segments.front().name) : std::nullopt;
  const auto* entry = context_.places.find(segments.front().name);
  if (!next && entry != nullptr && std::holds_alternative<DeviceId>(entry->meaning))
    next = std::get<DeviceId>(entry->meaning);
  if (!next) return std::nullopt;
  NamedPlace found{.segments = 0, .is_device = true};
  while (next) {
    const auto& [name, subscript] = segments[found.segments++];
    Target target{*next, std::nullopt, found.target ? std::make_shared<const Target>(*found.target) : nullptr};
    if (subscript) target.index = expect_type(context_, check(*subscript, scope), types::plain, "an index");
    found.target = target;
    found.name = context_.model.devices[*next].name;
    const auto part = found.segments < segments.size()
                          ? context_.devices_by_name.find(found.name + "." + segments[found.segments].name.text)
                          : context_.devices_by_name.end();
    next = part != context_.devices_by_name.end() ? std::optional(part->second) : std::nullopt;
  }
  return found;
}

std::vector<TermId> indices_in(const Target& target) {
  std::vector<TermId> indices;
  for (const Target* level = &target; level != nullptr; level = level->owner.get()) {
    if (level->index) indices.push_back(*level->index);
  }
  return indices;
}

TermId ExpressionChecker::read_state(const Target& state, Span span) {
  return context_.add({.kind = TermKind::State,
                       .type = context_.state_types.at(state.device)(),
                       .span = span,
                       .operands = indices_in(state),
                       .target = state,
                       .variables = {Variable::State}});
}

TermId ExpressionChecker::device(syntax::ExprId id, const Scope& scope) {
  const syntax::Expr& expr = context_.tree.exprs[id];
  const std::vector<syntax::Segment> segments = segments_of(expr);
  if (segments.empty()) return context_.reject(Problem::MalformedStep, expr.span, "expected the name of a device");
  const std::optional<NamedPlace> found = find_place(segments, scope);
  if (found && found->name.empty()) return context_.broken(expr.span);
  if (!found || !found->is_device || !found->target || found->segments < segments.size()) {
    context_.report_unknown(expr.name, "device", context_.places.all());
    return context_.broken(expr.span);
  }
  return context_.add({.kind = TermKind::Device,
                       .type = types::device,
                       .span = expr.span,
                       .operands = indices_in(*found->target),
                       .target = found->target});
}

}  // namespace headway::check
