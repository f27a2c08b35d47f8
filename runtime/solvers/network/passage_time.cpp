// The distribution of the time through a passage, from those of its visits. It is worked out from the end to the start,
// and the states of a loop are eliminated one by one.
//
// If a visit of an exponential 10 ms is repeated with a chance of one half, the whole is an exponential 20 ms.
#include <algorithm>
#include <cmath>

#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

Outcome operator+(const Outcome& a, const Outcome& b) { return {a.succeeded + b.succeeded, a.failed + b.failed}; }
Outcome operator*(const RouteTime& first, const Outcome& then) { return {first * then.succeeded, first * then.failed}; }

RouteTime time_of(Network& network, Flow& flow) {
  const Center& center = network.centers[flow.center];
  if (!flow.time) {
    const double mean = flow.wait + flow.in_service;
    if (!std::isfinite(mean)) return {LogPmf::at(0), 0, {}, false};
    LogPmf time = LogPmf::fitted(mean, 1);
    if (!center.queue) {
      time = shape_of(network, flow.service);
    } else if (flow.distributions.response) {
      time = LogPmf(as_pmf(*flow.distributions.response));
      if (time.mean() > 0) time = time.scaled(mean / time.mean());
    }
    flow.time = {time, 0, {}, !center.queue || flow.distributions.response != nullptr};
    if (center.queue && flow.wait > 0) {
      const double load = std::min(0.99, load_of(network, center));
      const double own = center.model ? 0 : flow.service.moments.second - std::pow(flow.service.moments.mean, 2);
      const double variance = std::max(0.0, time.variance() - own);
      set_swing(network, flow, variance, (flow.wait / std::max(0.01, load) / (1 - load)) + 1e-300);
    }
  }
  RouteTime time = *flow.time;
  time.has_tail = time.has_tail && !flow.is_tied;
  return time;
}

class PassageTime {
 public:
  PassageTime(Network& network, const Passage& passage) : network_(network), passage_(passage) {}

  Outcome solve() {
    const std::vector<StateId> states(passage_.states.begin(), passage_.states.end());
    Digraph edges;
    for (const StateId id : states) {
      add(id);
      std::vector<uint32_t>& next = edges.emplace_back();
      for (const auto& [to, time] : equations_[id].onward)
        next.push_back(static_cast<uint32_t>(std::ranges::lower_bound(states, to) - states.begin()));
    }
    std::vector<std::vector<uint32_t>> components = strong_components(edges);
    std::ranges::reverse(components);
    for (std::vector<uint32_t>& component : components) {
      std::ranges::sort(component, std::greater());
      std::vector<StateId> loop;
      for (const uint32_t index : component) loop.push_back(states[index]);
      eliminate(loop);
    }
    return equations_[passage_.first].rest;
  }

 private:
  /// A state's outcome is the rest, or else some time and then the outcome of another state.
  struct Equation {
    std::map<StateId, RouteTime> onward;
    Outcome rest;
  };

  void add(StateId id) {
    const RouteState& state = network_.states[id];
    Equation& equation = equations_[id];
    if (std::holds_alternative<graph::Fail>(network_.node_of(id).step)) {
      equation.rest.failed = RouteTime::instant();
      return;
    }
    Outcome own{RouteTime::instant()};
    if (state.block) {
      own = *state.block;
    } else if (!state.flows.empty()) {
      own = {};
      for (Flow& flow : network_.flows_at(state)) {
        const Center& center = network_.centers[flow.center];
        const double share = flow.share * center.copies;
        own = own + Outcome{time_of(network_, flow) * (share * (1 - center.dropped)),
                            RouteTime::instant() * (share * center.dropped)};
      }
    }
    own.succeeded.has_tail = own.succeeded.has_tail && state.has_true_count;
    equation.rest.failed = own.failed;
    if (passage_.ends.contains(id)) {
      equation.rest.succeeded = own.succeeded;
      return;
    }
    for (const Transition& way : state.next) {
      if (way.enters || !passage_.states.contains(way.to)) continue;
      const RouteTime time =
          way.falls_back ? std::exchange(equation.rest.failed, {}) : own.succeeded * (state.block ? 1 : way.chance);
      equation.onward[way.to] = equation.onward[way.to] + time;
    }
  }

  static void substitute(Equation& into, StateId id, const Equation& known) {
    const auto term = into.onward.extract(id);
    if (!term) return;
    into.rest = into.rest + (term.mapped() * known.rest);
    for (const auto& [to, time] : known.onward) into.onward[to] = into.onward[to] + (term.mapped() * time);
  }

  void substitute_solved(Equation& into) {
    std::vector<StateId> solved;
    for (const auto& [to, time] : into.onward) {
      if (solved_.contains(to)) solved.push_back(to);
    }
    for (const StateId id : solved) substitute(into, id, equations_[id]);
  }

  /// All that they lead to, outside themselves, is solved.
  void eliminate(const std::vector<StateId>& loop) {
    for (size_t i = 0; i < loop.size(); ++i) {
      Equation& own = equations_[loop[i]];
      substitute_solved(own);
      if (const auto round = own.onward.extract(loop[i])) {
        const RouteTime rounds = repeated_any_number(round.mapped());
        own.rest = rounds * own.rest;
        for (auto& [to, time] : own.onward) time = rounds * time;
      }
      for (size_t later = i + 1; later < loop.size(); ++later) substitute(equations_[loop[later]], loop[i], own);
    }
    for (size_t i = loop.size(); i-- > 0;) {
      substitute_solved(equations_[loop[i]]);
      solved_.insert(loop[i]);
    }
  }

  Network& network_;
  const Passage& passage_;
  std::map<StateId, Equation> equations_;
  std::set<StateId> solved_;
};

}  // namespace

Outcome outcome_of(Network& network, const Passage& passage) { return PassageTime(network, passage).solve(); }

// The arrivals during a long service make the request's next wait longer too.
void set_swing(const Network& network, Flow& flow, double variance, double memory) {
  const Center& center = network.centers[flow.center];
  if (!(variance > 0) || !(memory > 0)) return;
  const Moments& service = flow.service.moments;
  const bool in_order = !center.model && !center.is_block && serves_in_order(*center.queue);
  const double own = in_order ? std::min(1.0, load_of(network, center)) * service.scv() *
                                    std::pow(service.mean / center.queue->servers, 2)
                              : 0;
  const double half = std::exp(-(flow.wait + flow.in_service) / memory / 2) / std::sqrt(center.copies);
  flow.time->swings[flow.center] = {half * std::sqrt(variance), half * (variance + own) / std::sqrt(variance), memory};
}

const LogPmf& shape_of(Network& network, const Service& service) {
  // Copies of a path have draws of their own, with the same distributions.
  std::vector<double> likeness{service.moments.mean, service.moments.second};
  for (const ExprId draw : network.random.draws(service.time.value))
    likeness.push_back(static_cast<double>(network.random.exprs()[draw].distribution.family));
  const auto [entry, is_new] = network.shapes.try_emplace(likeness);
  if (is_new) entry->second = LogPmf(*network.random.pmf(service.time));
  return entry->second;
}

}  // namespace headway::solvers
