#include "compiler/check/workloads.hpp"

#include <algorithm>

#include "compiler/check/expectations.hpp"
#include "compiler/check/steps.hpp"

namespace headway::check {
namespace {

void check_source(Context& context, const Workload& workload, bool incomplete) {
  const auto arrivals = find(workload.properties, Property::Arrivals);
  const auto users = find(workload.properties, Property::Users);
  const auto think = find(workload.properties, Property::Think);
  if (arrivals && users) {
    context.diagnostics
        .report(Problem::ConflictingProperties, context.span(*users),
                "a workload has either 'arrivals' or 'users', not both")
        .label(context.span(*arrivals), "the arrivals");
  } else if (arrivals && think) {
    context.diagnostics.report(Problem::ConflictingProperties, context.span(*think),
                               "'think' needs 'users'; with 'arrivals' nobody waits for a response");
  } else if (!arrivals && !users && !incomplete) {
    context.diagnostics
        .report(Problem::MissingProperty, workload.span, fmt::format("'{}' needs 'arrivals' or 'users'", workload.name))
        .help("write, for example, 'arrivals = poisson(100/s)' or 'users = 20'");
  }
}

std::vector<Property> order_request(Context& context, const Properties& properties) {
  std::vector<Property> left;
  for (const PropertySpec& spec : request_properties()) {
    if (properties.contains(spec.property)) left.push_back(spec.property);
  }
  std::vector<Property> order;
  while (!left.empty()) {
    const auto ready = std::ranges::find_if(left, [&](Property candidate) {
      const Variables needs = context.model.terms[properties.at(candidate)].variables;
      return std::ranges::none_of(left, [&](Property other) {
        const auto sets = variable_set_by(other);
        return sets && needs.has(*sets);
      });
    });
    if (ready == left.end()) {
      context.diagnostics.report(Problem::CircularDefinition, context.span(properties.at(left.front())),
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
  const size_t errors_before = context.diagnostics.error_count();
  check_property_names(context, declaration.body, property_names(workload_properties()), "a workload");
  const bool incomplete = declaration.body.broken || context.diagnostics.error_count() > errors_before;
  for (const syntax::Property& property : declaration.body.properties) {
    if (property.is_parameter) {
      context.diagnostics.report(Problem::MisplacedValue, property.name.span,
                                 "'param' belongs at the top of the model or in a type");
    } else if (const PropertySpec* spec = find_property(workload_properties(), property.name.text)) {
      workload.properties[spec->property] =
          expect_property(context, expressions.check(property.value, {}, spec->type.words), *spec);
    }
  }
  check_source(context, workload, incomplete);
  check_one_operation(context, workload.properties);
  workload.request_order = order_request(context, workload.properties);
  return workload;
}

}  // namespace headway::check
