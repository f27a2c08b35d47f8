#include "compiler/lower/functions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "compiler/lower/devices.hpp"
#include "compiler/lower/live_values.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/lru/stack_model.hpp"

namespace headway::lower {
namespace {

using check::Function;
using graph::ExprId;
using graph::Family;
using graph::Op;

class Call {
 public:
  Call(Evaluation& evaluation, check::TermId id)
      : evaluation_(evaluation),
        context_(evaluation.context()),
        build_(context_.build),
        id_(id),
        term_(context_.term(id)) {}

  ExprId lower() {
    switch (term_.function) {
      case Function::Min: return fold(Op::Min);
      case Function::Max: return fold(Op::Max);
      case Function::Mod: return fold(Op::Mod);
      case Function::Abs: return build_.unary(Op::Abs, argument(0));
      case Function::Sqrt: return build_.unary(Op::Sqrt, bounded(0, Allowed::at_least(0)));
      case Function::Exp: return build_.unary(Op::Exp, argument(0));
      case Function::Log: return build_.unary(Op::Log, bounded(0, Allowed::above(0)));
      case Function::Floor: return build_.unary(Op::Floor, argument(0));
      case Function::Ceil: return build_.unary(Op::Ceil, argument(0));
      case Function::Exponential: return scaled({Family::Exponential});
      case Function::ExponentialByRate: return exponential_by_rate();
      case Function::Uniform: return between(Family::Uniform, Allowed::any());
      case Function::Integer:
        return between(Family::Integer, Allowed::count(-limits::whole_number, limits::whole_number));
      case Function::Normal: return normal();
      case Function::Lognormal: return with_variability(Family::Lognormal);
      case Function::LognormalByPercentiles: return lognormal_by_percentiles();
      case Function::Gamma: return with_variability(Family::Gamma);
      case Function::Erlang: return scaled(gamma(fixed(1, Allowed::count(1, 1e9))));
      case Function::Hyperexponential: return hyperexponential();
      case Function::Weibull: return weibull();
      case Function::Pareto: return scaled({Family::Pareto, fixed(1, Allowed::above(1))});
      case Function::Geometric: return geometric();
      case Function::Zipf: return zipf();
      case Function::Mix: return mix();
      case Function::Empirical: return empirical();
      case Function::Cycle: return evaluation_.cycle(term_);
      case Function::Interpolate: return interpolate();
      case Function::Present: return lower_count(evaluation_, Op::Present, context_.term(term_.operands[0]));
      case Function::Waiting: return lower_count(evaluation_, Op::Waiting, context_.term(term_.operands[0]));
      case Function::Recent: return argument(0);
      case Function::Headway: return headway();
      case Function::WorkingSet: return working_set();
      default: report_broken_invariant("the checker lets only calls that give a number be evaluated");
    }
  }

 private:
  std::string name(size_t index) const {
    const check::FunctionSpec& spec = check::spec_of(term_.function);
    return fmt::format("'{}' of {}()", spec.parameters[index].name, spec.name);
  }
  ExprId argument(size_t index) { return evaluation_.lower(term_.operands[index]); }
  ExprId bounded(size_t index, const Allowed& allowed) {
    return evaluation_.bounded(term_.operands[index], name(index), allowed);
  }
  double fixed(size_t index, const Allowed& allowed) {
    return evaluation_.fixed(term_.operands[index], name(index), allowed);
  }
  std::optional<double> known(ExprId expr) const { return graph::constant_value(context_.graph.exprs, expr); }
  ExprId draw(graph::Distribution distribution) { return evaluation_.draw(std::move(distribution), term_.span); }
  ExprId mean() { return bounded(0, Allowed::at_least(0)); }

  ExprId scaled(graph::Distribution distribution) {
    const ExprId scale = mean();
    return build_.multiply(scale, draw(std::move(distribution)));
  }

  static graph::Distribution gamma(double shape) { return {shape == 1 ? Family::Exponential : Family::Gamma, shape}; }

  ExprId fold(Op op) {
    ExprId result = argument(0);
    for (size_t i = 1; i < term_.operands.size(); ++i) result = build_.binary(op, result, argument(i));
    return result;
  }

  /// The first two arguments, which must be in order if they are fixed.
  std::pair<ExprId, ExprId> ends(const Allowed& allowed) {
    const ExprId low = bounded(0, allowed);
    const ExprId high = bounded(1, allowed);
    if (known(low) && known(high) && known(low) > known(high)) {
      const std::string_view first = check::spec_of(term_.function).parameters[0].name;
      context_.fail(Problem::OutOfRange, context_.term(term_.operands[1]).span,
                    fmt::format("{} must not be below '{}'", name(1), first));
    }
    return {low, high};
  }

  ExprId exponential_by_rate() {
    const ExprId scale = build_.divide(build_.constant(1), bounded(0, Allowed::above(0)));
    return build_.multiply(scale, draw({Family::Exponential}));
  }

  /// Evenly spread over the numbers, or the whole numbers, between two ends.
  ExprId between(Family family, const Allowed& allowed) {
    const auto [low, high] = ends(allowed);
    if (known(low) && known(high)) return draw({.family = family, .low = *known(low), .high = *known(high)});
    const ExprId fraction = draw({.family = Family::Uniform, .high = 1});
    const ExprId width = build_.subtract(high, low);
    if (family == Family::Uniform) return build_.add(low, build_.multiply(width, fraction));
    const ExprId count = build_.add(width, build_.constant(1));
    return build_.add(low, build_.unary(Op::Floor, build_.multiply(count, fraction)));
  }

  ExprId normal() {
    const ExprId centre = bounded(0, Allowed::any());
    const ExprId spread = bounded(1, Allowed::at_least(0));
    return build_.add(centre, build_.multiply(spread, draw({Family::Normal})));
  }

  ExprId with_variability(Family family) {
    const double scv = fixed(1, {0, 1e6, "from 0 to 1,000,000"});
    if (scv < 1e-12) return mean();
    return scaled(family == Family::Gamma ? gamma(1 / scv) : graph::Distribution{family, std::sqrt(std::log1p(scv))});
  }

  ExprId lognormal_by_percentiles() {
    const auto [median, p99] = ends(Allowed::above(0));
    const ExprId sigma = build_.divide(build_.unary(Op::Log, build_.divide(p99, median)),
                                       build_.constant(normal_quantile(Probability::of(0.99))));
    const std::optional<double> shape = known(sigma);
    if (!shape) return build_.multiply(median, build_.unary(Op::Exp, build_.multiply(sigma, draw({Family::Normal}))));
    if (*shape == 0) return median;
    const ExprId scale = build_.multiply(median, build_.constant(std::exp(*shape * *shape / 2)));
    return build_.multiply(scale, draw({Family::Lognormal, *shape}));
  }

  // Two phases with balanced means: each contributes half of the mean.
  ExprId hyperexponential() {
    const double scv = fixed(1, {1, 1e6, "from 1 to 1,000,000"});
    const double common = (1 + std::sqrt((scv - 1) / (scv + 1))) / 2;
    const ExprId phase = draw(graph::tabulated({0.5 / common, 0.5 / (1 - common)}, {common, 1 - common}));
    return build_.multiply(phase, scaled({Family::Exponential}));
  }

  ExprId weibull() {
    const double shape = fixed(1, Allowed::at_least(0.05));
    return scaled({shape == 1 ? Family::Exponential : Family::Weibull, shape});
  }

  ExprId geometric() {
    const ExprId average = bounded(0, {1, 1e12, "from 1 to 1e12"});
    if (const auto value = known(average)) return draw({Family::Geometric, *value});
    const ExprId one = build_.constant(1);
    const ExprId rate =
        build_.unary(Op::Negate, build_.unary(Op::Log, build_.subtract(one, build_.divide(one, average))));
    return build_.add(one, build_.unary(Op::Floor, build_.divide(draw({Family::Exponential}), rate)));
  }

  ExprId zipf() {
    const double count = fixed(0, Allowed::count(1, 1e15));
    return draw({.family = Family::Zipf, .shape = fixed(1, {0, 50, "from 0 to 50"}), .high = count});
  }

  ExprId mix() {
    std::vector<double> weights = evaluation_.fixed_list(term_.operands[0], "a weight", Allowed::at_least(0));
    const std::vector<check::TermId>& items = evaluation_.resolve(term_.operands[1]).operands;
    if (weights.size() != items.size()) {
      context_.fail(
          Problem::BadWeights, term_.span,
          fmt::format("mix() needs a weight for each value, but has {} and {}", weights.size(), items.size()));
    }
    // Whole numbers such as [3, 1] are plainly proportions; shares that miss 100% are more likely a slip.
    const bool proportions = std::ranges::all_of(weights, [](double w) { return w == std::floor(w); }) &&
                             std::accumulate(weights.begin(), weights.end(), 0.0) > 0;
    if (!proportions) weights = normalized_weights(context_, weights, context_.term(term_.operands[0]).span, "");
    std::vector<ExprId> values;
    std::vector<double> constants;
    for (const check::TermId item : items) {
      values.push_back(evaluation_.bounded(item, "a value of mix()", Allowed::any()));
      if (const auto value = known(values.back())) constants.push_back(*value);
    }
    if (constants.size() == values.size()) return draw(graph::tabulated(constants, weights));
    std::vector<double> indices(values.size());
    std::iota(indices.begin(), indices.end(), 0);
    return build_.pick(draw(graph::tabulated(indices, weights)), values);
  }

  ExprId empirical() {
    if (!context_.empirical.contains(id_)) {
      graph::DataFile file = evaluation_.data_file(term_.operands[0], term_.operands[2]);
      const graph::Formula value = Evaluation(context_, file).formula(term_.operands[1], graph::Role::Number);
      context_.empirical[id_] =
          context_.reading(term_.span, [&] { return context_.tables.read(file, context_.graph.exprs, value); });
    }
    return draw(context_.empirical[id_]);
  }

  /// A sum of ramps, one for each segment; it is level beyond the first and last points.
  ExprId interpolate() {
    const std::vector<double> xs = evaluation_.fixed_list(term_.operands[0], "an 'x' of interpolate()", Allowed::any());
    const std::vector<double> ys = evaluation_.fixed_list(term_.operands[1], "a 'y' of interpolate()", Allowed::any());
    constexpr size_t most_points = 500;
    if (xs.empty() || xs.size() != ys.size() || xs.size() > most_points) {
      context_.fail(Problem::BadArguments, term_.span,
                    fmt::format("interpolate() needs as many 'y' as 'x', from 1 to {}, but has {} and {}", most_points,
                                ys.size(), xs.size()));
    }
    const ExprId at = argument(2);
    ExprId sum = build_.constant(ys.front());
    for (size_t i = 1; i < xs.size(); ++i) {
      if (xs[i] <= xs[i - 1])
        context_.fail(Problem::OutOfRange, context_.term(term_.operands[0]).span, "the 'x' of interpolate() must rise");
      const ExprId within =
          build_.binary(Op::Min, build_.binary(Op::Max, at, build_.constant(xs[i - 1])), build_.constant(xs[i]));
      const ExprId slope = build_.constant((ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]));
      sum = build_.add(sum, build_.multiply(slope, build_.subtract(within, build_.constant(xs[i - 1]))));
    }
    return sum;
  }

  /// The cache that the first argument names.
  graph::Cache cache() {
    const check::Term& argument = context_.term(term_.operands[0]);
    const check::DeviceId id = argument.target.value_or(check::Target()).device;
    const check::Device& device = context_.model.devices[id];
    if (device.kind->use != devices::Use::Lookup)
      context_.fail(Problem::WrongType, argument.span, fmt::format("'{}' is not a cache", device.name));
    if (!context_.caches_under_way.insert(id).second) {
      context_.fail(Problem::CircularDefinition, argument.span,
                    fmt::format("'{}' is defined in terms of itself", device.name));
    }
    graph::Cache result;
    const bool sound = attempt([&] { result = std::get<graph::Cache>(lower_device(context_, device).kind); });
    context_.caches_under_way.erase(id);
    if (!sound) throw Abandon();
    return result;
  }

  ExprId headway() {
    const std::optional<double> miss_ratio = solvers::lru::fixed_miss_ratio(cache());
    if (!miss_ratio)
      context_.fail(Problem::MissingProperty, term_.span,
                    "headway() needs an LRU cache with 'depths', or one with a 'hit_ratio'");
    if (*miss_ratio < 1e-15)
      context_.fail(Problem::OutOfRange, term_.span, "this cache never misses, so its headway is infinite",
                    "make its capacity smaller than its greatest depth");
    return build_.subtract(draw({Family::Geometric, 1 / *miss_ratio}), build_.constant(1));
  }

  ExprId working_set() {
    if (!context_.empirical.contains(id_)) {
      const std::vector<double> depths = cache().depths;
      if (depths.empty())
        context_.fail(Problem::MissingProperty, term_.span, "working_set() needs a cache with 'depths'");
      const std::vector<double> chances = solvers::lru::working_set(depths, fixed(1, Allowed::count(1, 1e15))).chances;
      std::vector<double> sizes(chances.size());
      std::iota(sizes.begin(), sizes.end(), 1);
      context_.empirical[id_] = graph::tabulated(sizes, chances);
    }
    return draw(context_.empirical[id_]);
  }

  Evaluation& evaluation_;
  Context& context_;
  graph::ExprBuilder& build_;
  check::TermId id_;
  const check::Term& term_;
};

}  // namespace

ExprId lower_call(Evaluation& evaluation, check::TermId call) { return Call(evaluation, call).lower(); }

}  // namespace headway::lower
