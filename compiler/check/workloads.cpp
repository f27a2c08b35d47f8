#include "compiler/check/workloads.hpp"

#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "compiler/check/steps.hpp"

namespace headway::check {
namespace {

void check_source(Context& context, const Workload& workload, bool incomplete) {
  const auto arrivals = workload.properties.find(load::arrivals);
  const auto users = workload.properties.find(load::users);
  const auto think = workload.properties.find(load::think);
  if (arrivals && users) {
    context.diagnostics
        .report(Problem::ConflictingProperties, context.span(*users),
                "a workload has either 'arrivals' or 'users', not both")
        .label(context.span(*arrivals), "the arrivals");
  } else if (arrivals && think) {
    context.diagnostics.report(Problem::ConflictingProperties, context.span(*think),
                               "'think' needs 'users'; with 'arrivals' nobody waits for a response");
  } else if (const auto at_once = workload.properties.find(load::at_once); at_once && users) {
    context.diagnostics.report(Problem::ConflictingProperties, context.span(*at_once), "'at_once' needs 'arrivals'")
        .help("a user who makes several requests at once is written with fork(copies = N) { PATH }");
  } else if (!arrivals && !users && !incomplete) {
    context.diagnostics
        .report(Problem::MissingProperty, workload.span, fmt::format("'{}' needs 'arrivals' or 'users'", workload.name))
        .help("write, for example, 'arrivals = poisson(100/s)' or 'users = 20'");
  }
}

FieldSettings order_request(Context& context, FieldSettings left) {
  FieldSettings order;
  while (!left.empty()) {
    const auto ready = std::ranges::find_if(left, [&](const FieldSetting& candidate) {
      const Variables needs = context.model.terms[candidate.value].variables;
      return std::ranges::none_of(left, [&](const FieldSetting& other) { return needs.has(variable_of(other.field)); });
    });
    if (ready == left.end()) {
      context.diagnostics.report(Problem::CircularDefinition, context.span(left.front().value),
                                 "what this request carries is defined in a circle");
      break;
    }
    order.push_back(*ready);
    left.erase(ready);
  }
  return order;
}

}  // namespace

Workload check_workload(Context& context, ExpressionChecker& expressions,
                        const syntax::WorkloadDeclaration& declaration) {
  Workload workload{declaration.name.text, declaration.name.span};
  const PropertyTable known = workload_properties();
  const size_t errors_before = context.diagnostics.error_count();
  check_property_names(context, declaration.body, property_names(known), "a workload");
  reject_parts(context, declaration.body);
  const bool incomplete = declaration.body.broken || context.diagnostics.error_count() > errors_before;
  for (const syntax::Property& property : declaration.body.properties) {
    if (property.is_parameter) {
      context.diagnostics.report(Problem::MisplacedValue, property.name.span,
                                 "'param' belongs at the top of the model or in a type");
    } else if (const PropertySpec* spec = find_property(known, property.name.text)) {
      workload.properties.set(*spec,
                              expect_property(context, expressions.check(property.value, {}, spec->type.words), *spec));
    }
  }
  check_source(context, workload, incomplete);
  FieldSettings settings = field_settings(context, workload.properties);
  for (const syntax::Property& let : declaration.body.lets) {
    if (const auto setting = expressions.request_variables().setting_of(let)) settings.push_back(*setting);
  }
  workload.request = order_request(context, settings);
  return workload;
}

}  // namespace headway::check
