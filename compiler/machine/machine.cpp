#include "compiler/machine/machine.hpp"

namespace headway::machine {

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

FieldId Machine::device_field(const std::string& name, uint32_t width) {
  const auto [entry, is_new] = device_fields.try_emplace(name, fields.size());
  if (is_new) fields.add({name, std::nullopt, width});
  return entry->second;
}

uint64_t Machine::shared_slots() const {
  uint64_t count = 0;
  for (const Field& field : fields) count += field.is_used && !field.workload ? field.width : 0;
  return count;
}

void Machine::assign_slots() {
  uint64_t shared = 0;
  IdVector<graph::WorkloadId, uint64_t> own(graph->workloads.size(), image.slots = shared_slots());
  for (Field& field : fields) {
    if (!field.is_used) continue;
    uint64_t& next = field.workload ? own[*field.workload] : shared;
    field.slot = std::exchange(next, next + field.width);
    image.slots = std::max(image.slots, next);
  }
}

}  // namespace headway::machine
