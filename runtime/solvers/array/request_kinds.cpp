#include "runtime/solvers/array/request_kinds.hpp"

#include <algorithm>
#include <cmath>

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

}  // namespace

RequestKinds::RequestKinds(Network& network, const Center& center, const graph::ArrayGeometry& geometry, Drive* drive)
    : network_(network), random_(network.random), geometry_(geometry), drive_(drive) {
  for (size_t i = 0; i < center.flows.size(); ++i) add_kinds(i, center.flows[i]);
}

RequestKind RequestKinds::rebuild_unit() {
  const auto time = [this](double /*size*/, bool /*writes*/) {
    return kinds.front().time(graph::Rebuild::unit, false);
  };
  return {geometry_.stripe * geometry_.width(), false, 0, time, true};
}

std::vector<double> RequestKinds::spread(const Rates& rates) const {
  std::vector<double> each;
  for (const auto& [flow, chance] : sources) each.push_back(rates[flow] * chance);
  return each;
}

bool RequestKinds::has_infinite_variance() const {
  return std::ranges::any_of(times_, [](const auto& entry) { return std::isinf(entry.second.moments.second); });
}

PieceTime RequestKinds::time_of(const Conditioned& service, double size, bool writes) {
  std::map<ExprId, double> values;
  for (const ExprId piece : find_all(random_.exprs(), service.value, Op::Piece))
    values[piece] = random_.exprs()[piece].input == 0 ? size : static_cast<double>(writes);
  const auto key = std::tuple(service, values, drive_ != nullptr ? size : 0, drive_ != nullptr && writes);
  if (const auto known = times_.find(key); known != times_.end()) return known->second;
  Conditioned time{random_.substitute(service.value, values), service.weights};
  const double overhead = random_.moments(time).mean;
  if (drive_ != nullptr) time.value = drive_->time_in_line(time.value, size, writes);
  const std::vector<RandomVariables::Case> cases = random_.cases(time);
  const Moments moments = random_.moments(time);
  return times_[key] = {
             std::make_shared<const Pmf>(compress(*random_.pmf(cases.size() == 1 ? cases.front().expr : time), 1024)),
             moments,
             {size, writes, overhead, moments.mean}};
}

/// Where in a row requests begin, as far as it makes a difference.
Pmf RequestKinds::offsets_in_row(FlowId flow, bool writes) {
  if (!visit_of(network_, flow).given.contains(Given::Offset) || geometry_.columns() == 1) return {{{0, 1}}};
  exact = false;
  const bool by_row = geometry_.parities > 0 && (writes || geometry_.failed > 0);
  Conditioned offset = given(network_, flow, Given::Offset);
  offset.value = random_.build().binary(Op::Mod, offset.value,
                                        random_.build().constant(geometry_.stripe * (by_row ? geometry_.width() : 1)));
  const std::shared_ptr<const Pmf> distribution = random_.pmf(offset);
  constexpr int most = 6;
  if (distribution->atoms.size() <= most) return *distribution;
  std::vector<Atom> atoms;
  for (int i = 0; i < most; ++i) atoms.push_back({quantile({distribution->atoms, true}, (i + 0.5) / most), 1});
  return make_pmf(std::move(atoms), false);
}

void RequestKinds::add_kinds(size_t index, FlowId flow) {
  const Conditioned op = given(network_, flow, Given::Op);
  const std::shared_ptr<const Pmf> ops = random_.pmf(op);
  for (const auto& [writes, op_chance] : ops->atoms) {
    Conditioned size = given(network_, flow, Given::Size);
    if (ops->atoms.size() > 1)
      size.weights.push_back(random_.build().binary(Op::Equal, op.value, random_.build().constant(writes)));
    const std::shared_ptr<const Pmf> sizes = random_.pmf(size);
    const std::vector<Atom> classes =
        size_classes(*sizes, geometry_.columns() > 1 ? geometry_.stripe : std::max(1.0, moment(*sizes, 1) / 4));
    exact = exact && ops->exact && sizes->exact && classes.size() == sizes->atoms.size();
    const Conditioned service{visit_of(network_, flow).service.expr, size.weights};
    const Pmf offsets = offsets_in_row(flow, writes != 0);
    for (const auto& [bytes, size_chance] : classes) {
      for (const auto& [offset, offset_chance] : offsets.atoms) {
        kinds.push_back({bytes, writes != 0, offset,
                         [this, service](double piece, bool writing) { return time_of(service, piece, writing); }});
        sources.emplace_back(index, op_chance * size_chance * offset_chance);
      }
    }
  }
}

}  // namespace headway::solvers::array
