#include "compiler/codegen/program.hpp"

namespace headway::codegen {

Routine sampling_routine(const sim::SamplerSetup& setup, Values values) {
  // Scalar and then vector, each for one value and then for many.
  using Forms = std::array<std::string_view, 4>;
#define FORMS(name) \
  Forms { "draw_" #name, "fill_" #name, "take_" #name, "generate_" #name }
  constexpr std::array by_family{FORMS(exponential), FORMS(gamma),  FORMS(lognormal), FORMS(weibull),
                                 FORMS(pareto),      FORMS(normal), FORMS(uniform),   FORMS(integer),
                                 FORMS(geometric),   FORMS(zipf),   FORMS(table)};
  using Method = sim::SamplerSetup::Method;
  const Forms forms =
      setup.method == Method::Search ? FORMS(searched_table) : by_family[static_cast<size_t>(setup.family)];
#undef FORMS
  return {forms[(setup.method == Method::Vector ? 2 : 0) + (values == Values::Many ? 1 : 0)]};
}

}  // namespace headway::codegen
