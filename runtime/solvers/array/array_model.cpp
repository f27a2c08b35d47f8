#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::array {
namespace {

/// Sizes with the same number of chunks are taken together, at their mean; so are neighbours, if there are too many.
std::vector<Atom> size_classes(const Pmf& sizes, double stripe) {
  constexpr size_t most = 16;
  if (sizes.exact && sizes.atoms.size() <= most) return sizes.atoms;
  for (double growth = 0.05;; growth *= 1.3) {
    std::vector<Atom> classes;
    double end = -1;
    double below = 0;
    for (const auto& [size, chance] : sizes.atoms) {
      const double chunks = std::max(1.0, std::ceil(size / stripe));
      const bool in_a_tail = below < 1e-4 || below > 1 - 1e-4;
      if (classes.empty() || (chunks > end && !in_a_tail)) classes.push_back({0, 0});
      if (chunks > end) end = std::floor(chunks * (1 + growth));
      classes.back() = {classes.back().value + (size * chance), classes.back().chance + chance};
      below += chance;
    }
    for (Atom& each : classes) each.value /= each.chance;
    if (classes.size() <= most) return classes;
  }
}

class ArrayModel final : public DeviceModel {
 public:
  ArrayModel(Network& network, const Center& center, const graph::Array& array, const KindSolver& member)
      : network_(network), random_(network.random), array_(array), member_(member) {
    if (member.queue->discipline != graph::Discipline::Fcfs)
      throw Unsupported(fmt::format("the members of {} do not serve in order of arrival", network.name_of(center)));
    // Positioning is the same for every piece, so it is worked out once.
    if (member.mechanics) positioning_ = member.mechanics->positioning(random_.build());
    for (size_t i = 0; i < center.flows.size(); ++i) add_kinds(i, center.flows[i]);
    flows_ = center.flows.size();
    model_.emplace(array, *member.queue, kinds_);
    if (std::ranges::any_of(times_, [](const auto& entry) { return std::isinf(entry.second.moments.second); })) {
      throw Unsupported(
          fmt::format("the members of {} have a service time of infinite variance", network.name_of(center)));
    }
    if (member.mechanics) {
      model_->set_speedup(member.mechanics->speeds(model_->members(spread(Rates(flows_, 1e-9)), 1).service,
                                                   center.has_users ? 1 : 0.5));
    }
  }

  Technique technique() const override { return technique::fork_join; }
  double load(const Rates& rates) override { return model_->load(spread(rates)); }

  OpenSolution solve(const Arrivals& arrivals) override {
    const std::vector<RequestTimes> each = model_->times(spread(arrivals.rates), arrivals.scv);
    const double servers = (array_.geometry.disks - array_.geometry.failed) * member_.servers;
    OpenSolution solution{std::vector<DeviceTimes>(flows_),
                          arrivals.poisson && exact_ && model_->members_are_exact() && model_->never_forks()};
    std::vector<std::vector<std::pair<double, TimeDistributionPtr>>> distributions(flows_);
    for (size_t kind = 0; kind < each.size(); ++kind) {
      const auto [flow, chance] = sources_[kind];
      solution.times[flow].wait += chance * (each[kind].response - each[kind].service);
      solution.times[flow].in_service += chance * each[kind].service;
      solution.times[flow].busy += chance * each[kind].work / servers;
      distributions[flow].emplace_back(chance, each[kind].distribution);
    }
    for (size_t flow = 0; flow < flows_; ++flow) solution.times[flow].response = mixture(distributions[flow]);
    return solution;
  }

  void report(const Situation& situation, DeviceFigures& figures) override {
    const Rates rates = spread(situation.arrivals.rates);
    const Rates found = spread(situation.found_rates());
    if (sum_of(rates) == 0) return;
    const MemberTimes actual =
        model_->members(times(rates, std::min(1.0, 0.9999 / model_->load(rates))), situation.arrivals.scv);
    const MemberTimes seen = situation.users && sum_of(found) > 0 ? model_->members(found, 1) : actual;
    const bool exact = situation.rates_exact && exact_ && model_->members_are_exact();
    const double wait = situation.users && sum_of(found) == 0 ? 0 : seen.wait;
    figures.put_part(graph::Part::Member, actual.throughput, seen.service, wait, exact,
                     exact && situation.arrivals.poisson);
    figures.put(graph::Part::Member, Quantity::Utilization, Statistic::Value, actual.utilization, exact);
    if (array_.geometry.failed > 0 && array_.geometry.parities > 0)
      figures.put(graph::Part::Member, Quantity::Saturation, Statistic::Value, std::min(1.0, model_->load(rates)));
    if (sum_of(found) > 0) figures.put(graph::Part::Member, Quantity::Response, Statistic::Sd, seen.sd);
    if (model_->load(rates) > 0.999) return;
    const Published published = model_->published(rates);
    figures.put({}, Quantity::Response, Statistic::ClosedForm, published.closed_form);
    figures.put({}, Quantity::Response, Statistic::UpperBound, published.upper_bound);
    figures.put({}, Quantity::Response, Statistic::Independent, published.independent);
  }

 private:
  Rates spread(const Rates& rates) const {
    Rates each;
    for (const auto& [flow, chance] : sources_) each.push_back(rates[flow] * chance);
    return each;
  }

  PieceTime time_of(const Conditioned& service, double size, bool writes) {
    std::map<ExprId, double> values;
    for (const ExprId piece : find_all(random_.exprs(), service.value, Op::Piece))
      values[piece] = random_.exprs()[piece].input == 0 ? size : static_cast<double>(writes);
    const std::optional<Mechanics>& mechanics = member_.mechanics;
    const auto key =
        std::tuple(service, values, mechanics ? size : 0, mechanics ? positioning_[writes ? 1 : 0] : ExprId());
    if (const auto known = times_.find(key); known != times_.end()) return known->second;
    Conditioned time{random_.substitute(service.value, values), service.weights};
    graph::ExprBuilder& build = random_.build();
    if (mechanics)
      time.value = build.add(std::get<3>(key), build.add(time.value, build.constant(size / mechanics->transfer)));
    const std::vector<RandomVariables::Case> cases = random_.cases(time);
    return times_[key] = {
               std::make_shared<const Pmf>(compress(*random_.pmf(cases.size() == 1 ? cases.front().expr : time), 1024)),
               random_.moments(time)};
  }

  /// Where in a row requests begin, as far as it makes a difference.
  Pmf offsets_in_row(FlowId flow, bool writes) {
    const graph::ArrayGeometry& geometry = array_.geometry;
    if (!visit_of(network_, flow).given.contains(Given::Offset) || geometry.columns() == 1) return {{{0, 1}}};
    exact_ = false;
    const bool by_row = geometry.parities > 0 && (writes || geometry.failed > 0);
    Conditioned offset = given(network_, flow, Given::Offset);
    offset.value = random_.build().binary(Op::Mod, offset.value,
                                          random_.build().constant(geometry.stripe * (by_row ? geometry.width() : 1)));
    const std::shared_ptr<const Pmf> distribution = random_.pmf(offset);
    constexpr int most = 6;
    if (distribution->atoms.size() <= most) return *distribution;
    std::vector<Atom> atoms;
    for (int i = 0; i < most; ++i) atoms.push_back({quantile({distribution->atoms, true}, (i + 0.5) / most), 1});
    return make_pmf(std::move(atoms), false);
  }

  void add_kinds(size_t index, FlowId flow) {
    const Conditioned op = given(network_, flow, Given::Op);
    const std::shared_ptr<const Pmf> ops = random_.pmf(op);
    for (const auto& [writes, op_chance] : ops->atoms) {
      Conditioned size = given(network_, flow, Given::Size);
      if (ops->atoms.size() > 1)
        size.weights.push_back(random_.build().binary(Op::Equal, op.value, random_.build().constant(writes)));
      const std::shared_ptr<const Pmf> sizes = random_.pmf(size);
      const std::vector<Atom> classes = size_classes(
          *sizes, array_.geometry.columns() > 1 ? array_.geometry.stripe : std::max(1.0, moment(*sizes, 1) / 4));
      exact_ = exact_ && ops->exact && sizes->exact && classes.size() == sizes->atoms.size();
      const Conditioned service{visit_of(network_, flow).service.expr, size.weights};
      const Pmf offsets = offsets_in_row(flow, writes != 0);
      for (const auto& [bytes, size_chance] : classes) {
        for (const auto& [offset, offset_chance] : offsets.atoms) {
          kinds_.push_back({bytes, writes != 0, offset,
                            [this, service](double piece, bool writing) { return time_of(service, piece, writing); }});
          sources_.emplace_back(index, op_chance * size_chance * offset_chance);
        }
      }
    }
  }

  Network& network_;
  RandomVariables& random_;
  const graph::Array& array_;
  KindSolver member_;
  size_t flows_ = 0;
  /// Of a member with mechanics, for reads and for writes.
  std::vector<ExprId> positioning_;
  std::map<std::tuple<Conditioned, std::map<ExprId, double>, double, ExprId>, PieceTime> times_;
  std::vector<RequestKind> kinds_;
  /// For each kind, its flow and its share of that flow.
  std::vector<std::pair<size_t, double>> sources_;
  /// The kinds are the requests themselves.
  bool exact_ = true;
  std::optional<Model> model_;
};

}  // namespace

KindSolver solver_for(const graph::Array& array, const KindSolver& member) {
  invariant(member.queue.has_value(), "the members of an array are queues");
  return {.places = member.places,
          .load_is_estimated = member.load_is_estimated,
          .model = model_maker<ArrayModel>(std::cref(array), member)};
}

}  // namespace headway::solvers::array
