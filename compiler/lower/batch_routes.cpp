#include "compiler/lower/route_builder.hpp"

namespace headway::lower {
namespace {

/// A variable that a block inside the batch makes has no value for each member.
void require_known_to_members(Context& context, check::TermId sum, const Request& request) {
  std::set<check::TermId> seen;
  for (std::vector<check::TermId> pending{sum}; !pending.empty();) {
    const check::TermId id = pending.back();
    pending.pop_back();
    const check::Term& term = context.term(id);
    if (!seen.insert(id).second || request.sums.contains(id)) continue;
    pending.insert(pending.end(), term.operands.begin(), term.operands.end());
    if (term.kind != check::TermKind::Local || request.locals.contains(id)) continue;
    context.diagnostics
        .report(Problem::MisplacedValue, context.term(sum).span, "sum() adds up what the members bring to their batch")
        .label(term.span, "but this is set inside the batch");
    throw Abandon();
  }
}

}  // namespace

graph::NodeId RouteBuilder::lower(const check::Batch& batch, Span span, const Request& request, NodeId next) {
  using check::fields::size;
  const graph::Device& device = device_of(batch.batcher.device);
  Change picking{request};
  const graph::Formula one{build_.constant(1), graph::Role::Number, span};
  graph::Batch result{batch.batcher.device, member_of(batch.batcher, span, request, picking), batch.line, one};
  if (std::get<graph::Batcher>(device.kind).in_bytes)
    result.weight.expr = Evaluation(context_, request).field(size, span);
  const auto add_up = [&](graph::ExprId term, Span place) {
    result.sums.push_back({{term, graph::Role::Number, place}, build_.variable(build_.sum(term))});
    return result.sums.back().variable;
  };
  Request inside = request;
  inside.count = add_up(one.expr, span);
  const bool has_size = request.fields.contains(size);
  const graph::ExprId total = add_up(has_size ? request.fields.at(size) : build_.constant(0), span);
  if (has_size) inside.fields[size] = total;
  inside.sums.clear();
  for (const check::TermId sum : batch.sums) {
    require_known_to_members(context_, sum, request);
    const check::TermId term = context_.term(sum).operands.front();
    inside.sums[sum] = add_up(evaluation(request, "sum").lower(term), context_.term(term).span);
  }
  result.next = next;
  result.end = add(graph::Join{next}, span);
  result.body = path(batch.body, inside, result.end);
  return apply(picking, add(result, span));
}

}  // namespace headway::lower
