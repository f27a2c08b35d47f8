#include "runtime/graph/step_facts.hpp"

#include "runtime/base/overloaded.hpp"

namespace headway::graph {

StepFacts facts_of(const Node& node) {
  using enum BlockEdge;
  using Facts = StepFacts;
  return std::visit(
      Overloaded{
          [](const Finish&) { return Facts{"finish"}; },
          [](const Visit& step) { return Facts{"visit", step.device, step.priority}; },
          [](const Set&) { return Facts{"set"}; },
          [](const Fail&) { return Facts{.name = "fail", .fails = true}; },
          [](const Sleep&) { return Facts{"sleep"}; },
          [](const Assign&) { return Facts{"assign"}; },
          [](const Choose&) { return Facts{.name = "choose", .draws = true}; },
          [](const Branch& step) { return Facts{.name = "if", .reads = step.condition}; },
          [](const Repeat&) { return Facts{"repeat"}; },
          [](const Loop&) { return Facts{"loop"}; },
          [](const Label&) { return Facts{"path"}; },
          [](const Lookup& step) { return Facts{"lookup", step.cache}; },
          [](const Fork& step) {
            return Facts{.name = "fork",
                         .counts = step.index,
                         .edge = StartsBranches,
                         .cancels = step.cancel,
                         .fails = step.active_of.has_value()};
          },
          [](const Timeout& step) {
            return Facts{.name = step.has_deadline ? "timeout" : "try",
                         .counts = step.attempt,
                         .edge = StartsBranches,
                         .cancels = step.cancel,
                         .fails = true};
          },
          [](const Hedge& step) { return Facts{.name = "hedge", .edge = StartsBranches, .cancels = step.cancel}; },
          [](const Async&) { return Facts{.name = "async", .edge = StartsBranches}; },
          [](const Batch& step) { return Facts{.name = "batch", .device = step.batcher, .edge = StartsBranches}; },
          [](const Join&) { return Facts{.name = "join", .edge = Ends}; },
          [](const Hold& step) {
            return Facts{.name = "hold", .device = step.pool, .reads = step.priority, .edge = StartsHolding};
          },
          [](const Release&) { return Facts{.name = "release", .edge = Ends}; },
          [](const Enter& step) { return Facts{.name = "enter", .device = step.region, .edge = StartsRegion}; },
          [](const Leave&) { return Facts{.name = "leave", .edge = Ends}; },
          [](const Call&) { return Facts{.name = "call", .edge = StartsCall}; },
          [](const Return&) { return Facts{.name = "return", .edge = Ends}; },
          [](const Balance& step) {
            return Facts{.name = "any",
                         .reads = step.key,
                         .counts = step.index,
                         .fails = step.is_among_active,
                         .draws = step.policy == Policy::TwoChoices || step.policy == Policy::Random};
          },
      },
      node.step);
}

const Formula* given_to(const Node& node, Given what) {
  const auto find = [&](const auto* step) {
    return step != nullptr && step->given.contains(what) ? &step->given.at(what) : nullptr;
  };
  const Formula* const of_visit = find(std::get_if<Visit>(&node.step));
  return of_visit != nullptr ? of_visit : find(std::get_if<Hold>(&node.step));
}

std::vector<Formula> formulas(const Node& node) {
  using Formulas = std::vector<Formula>;
  const auto with_given = [](Formulas own, const Givens& given) {
    for (const auto& [name, formula] : given) own.push_back(formula);
    return own;
  };
  return std::visit(Overloaded{
                        [&](const Visit& visit) { return with_given({visit.member, visit.service}, visit.given); },
                        [&](const Lookup& lookup) { return with_given({lookup.member}, lookup.given); },
                        [](const Sleep& sleep) { return Formulas{sleep.time}; },
                        [](const Assign& assign) {
                          return assign.evicted ? Formulas{assign.value, assign.evicted->member}
                                                : Formulas{assign.value};
                        },
                        [](const Repeat& repeat) { return Formulas{repeat.count}; },
                        [](const Timeout& timeout) {
                          return timeout.has_deadline ? Formulas{timeout.time, timeout.backoff} : Formulas{};
                        },
                        [](const Set& set) {
                          Formulas values;
                          for (const Set::Write& write : set.writes) values.push_back(write.value);
                          return values;
                        },
                        [](const Hedge& hedge) { return Formulas{hedge.after}; },
                        [&](const Hold& hold) { return with_given({hold.member, hold.tokens}, hold.given); },
                        [](const Batch& batch) {
                          Formulas all{batch.member, batch.weight};
                          for (const Batch::Sum& sum : batch.sums) all.push_back(sum.term);
                          return all;
                        },
                        [](const Enter& enter) { return Formulas{enter.member}; },
                        [](const Fork& fork) { return fork.drawn_copies ? Formulas{*fork.drawn_copies} : Formulas{}; },
                        [](const OneOf<Finish, Fail, Choose, Branch, Loop, Label, Async, Join, Release, Balance, Leave,
                                       Call, Return> auto&) { return Formulas{}; },
                    },
                    node.step);
}

std::vector<ExprId> effects(const Node& node) {
  if (std::holds_alternative<Assign>(node.step)) return {};
  std::vector<ExprId> exprs;
  for (const Formula& formula : formulas(node)) exprs.push_back(formula.expr);
  if (const auto other = facts_of(node).reads) exprs.push_back(*other);
  return exprs;
}

}  // namespace headway::graph
