// The steps and routes with which a model reacts.
#include "compiler/check/arguments.hpp"
#include "compiler/check/expectations.hpp"
#include "compiler/check/steps.hpp"

namespace headway::check {

StepChecker::Action StepChecker::set(const syntax::WrittenStep& step) {
  std::vector<std::string> names;
  for (const syntax::Argument& argument : arguments_of(step))
    names.push_back(argument.name ? argument.name->text : "STATE");
  if (names.empty()) return malformed(step.name.span, "'set' is written set(STATE = VALUE)");
  Set result;
  for (const syntax::Property& write : named(arguments_of(step), names, "set()")) {
    const syntax::Name& name = write.name;
    const std::optional<Meaning> meaning = find_place(name);
    const auto* at = meaning ? std::get_if<Located>(&*meaning) : nullptr;
    if (at != nullptr && context_.state_types.contains(at->target.device)) {
      const Type type = context_.state_types.at(at->target.device)();
      result.writes.emplace_back(at->target, value(write.value, type, fmt::format("'{}'", name.text)));
    } else if (!meaning || !std::holds_alternative<Nothing>(*meaning)) {
      std::vector<std::string> states;
      for (const auto& [id, type] : context_.state_types) states.push_back(context_.model.devices[id].name);
      context_.report_unknown(name, "state", states,
                              fmt::format("only a state can be set; one is declared as 'state {} = VALUE'", name.text));
    }
  }
  return result;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): it stands in the table of forms.
StepChecker::Action StepChecker::fail(const syntax::WrittenStep& /*step*/) { return Fail{}; }

StepChecker::Action StepChecker::attempt(const syntax::WrittenStep& step) {
  Timeout result{{}, {}, {}, {}, body(step.block), body(step.otherwise)};
  if (step.otherwise) return result;
  return malformed(step.name.span, "'try' needs an 'else' block", "to go on after a failure, write else { skip }");
}

Target StepChecker::every_member(const Build& component) {
  const Span span = component.declaration->name.span;
  return {component.id, component.is_group() ? std::optional(add_local(types::plain, span)) : std::nullopt,
          component.owner != nullptr ? std::make_shared<const Target>(every_member(*component.owner)) : nullptr};
}

void StepChecker::check_every(const syntax::Route& route, const Build* component, size_t layer) {
  if (route.name.text != "every") {
    malformed(route.name.span, "only 'every' takes arguments before '->'", "write every(TIME) -> PATH");
    return;
  }
  With unused;
  const Inside* member = component != nullptr ? &inside({component, every_member(*component)}, unused) : nullptr;
  const Surroundings where{.component = member, .layer = layer};
  NamedPath path{"every", route.name.span, {}, where.locals()};
  if (member != nullptr) {
    const Device& device = context_.model.devices[component->id];
    path.name = device.name + ".every";
    path.uses = used_at({device.span, fmt::format("in the component '{}'", device.name)}, device.uses);
    path.component = member->target;
  }
  const Diagnostics::Within use(context_.diagnostics, path.uses);
  const ParameterSpec parameter{"period", Fit::Exactly, types::time};
  const auto bound =
      bind_arguments(context_, route.name, route.arguments.value_or(std::vector<syntax::Argument>()), {&parameter, 1});
  Workload workload{fmt::format("{}#{}", path.name, ++periodic_counts_[path.name]), route.name.span};
  path.path = in(where, [&] {
    if (bound)
      workload.period = expect_value(context_, expression(*bound->front()), types::time, "the period of every()");
    return check(route.path);
  });
  workload.route = {add(Follow{context_.model.paths.add(std::move(path))}, route.name.span)};
  for (const Target* level = member != nullptr ? &member->target : nullptr; level != nullptr;
       level = level->owner.get()) {
    if (level->index)
      workload.route = {
          add(Fork{{workload.route}, {}, {}, {}, Target{level->device, std::nullopt, level->owner}, *level->index},
              route.name.span)};
  }
  if (bound) context_.model.workloads.add(std::move(workload));
}

void StepChecker::check_routes_of_components() {
  for (const Build* component : devices_.components()) {
    const std::vector<const syntax::Body*>& bodies = component->instance->lineage.bodies;
    for (size_t layer = bodies.size(); layer-- > 0;) {
      for (const syntax::Route& route : bodies[layer]->routes) {
        if (route.arguments) check_every(route, component, layer);
      }
    }
  }
}

}  // namespace headway::check
