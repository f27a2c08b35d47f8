#include "compiler/check/properties.hpp"

#include <algorithm>

namespace headway::check {
namespace {

constexpr Variables per_visit = request_variables | Variables{Variable::VisitArgument};

PropertyTable queue_properties() {
  constexpr Words disciplines{Word::Fcfs, Word::Ps, Word::Lcfs, Word::Sjf, Word::Priority, Word::Preemptive};
  return {
      {Property::Service, "service", types::time, "the time that one visit needs from a server", per_visit},
      {Property::Servers, "servers", types::plain, "how many are served at once (default 1)"},
      {Property::Discipline, "discipline", types::one_of(disciplines), "who is served next (default fcfs)"},
      {Property::Capacity, "capacity", types::plain, "places, those in service included (default unlimited)"},
      {Property::WhenFull, "when_full", types::one_of({Word::Drop}), "what happens to an arrival with no place"},
      {Property::Speedup, "speedup", types::list_of(types::plain), "the total speed with 1, 2, ... present"},
  };
}

}  // namespace

const std::vector<KindSpec>& device_kinds() {
  static const std::vector<KindSpec> table{
      {DeviceKind::Queue, "queue", "servers with a waiting line", queue_properties()},
      {DeviceKind::Delay,
       "delay",
       "a time for which nobody waits",
       {{Property::Service, "service", types::time, "the time that one visit takes", per_visit}}},
  };
  return table;
}

const KindSpec& spec_of(DeviceKind kind) { return *std::ranges::find(device_kinds(), kind, &KindSpec::kind); }

const PropertyTable& request_properties() {
  static const PropertyTable table{
      {Property::Size, "size", types::size, "the request's size", request_variables},
      {Property::Key, "key", types::plain, "a whole number that says what the request is for", request_variables},
      {Property::Offset, "offset", types::size, "the request's place on a device", request_variables},
      {Property::Op, "op", types::operation, "read or write", request_variables},
      {Property::Writes, "writes", types::plain, "the share of writes, or the condition for one (default 0)",
       request_variables, types::condition},
      {Property::Priority, "priority", types::plain, "the higher goes first (default 1)", request_variables},
  };
  return table;
}

const PropertyTable& workload_properties() {
  static const PropertyTable table = [] {
    PropertyTable all{
        {Property::Arrivals, "arrivals", types::arrivals, "open load: poisson(), every(), at() or trace()"},
        {Property::Users, "users", types::plain, "closed load: each user waits for one request before the next"},
        {Property::Think, "think", types::time, "a user's pause between requests (default 0)"},
    };
    for (PropertySpec spec : request_properties()) {
      // A new request has no earlier value for a property to build on.
      if (const auto own = variable_set_by(spec.property)) spec.variables = spec.variables - Variables{*own};
      all.push_back(spec);
    }
    return all;
  }();
  return table;
}

const PropertySpec* find_property(const PropertyTable& table, std::string_view name) {
  const auto found = std::ranges::find(table, name, &PropertySpec::name);
  return found == table.end() ? nullptr : &*found;
}

std::vector<std::string> property_names(const PropertyTable& table) {
  std::vector<std::string> names;
  for (const PropertySpec& spec : table) names.emplace_back(spec.name);
  return names;
}

std::optional<Variable> variable_set_by(Property property) {
  switch (property) {
    case Property::Size: return Variable::Size;
    case Property::Key: return Variable::Key;
    case Property::Offset: return Variable::Offset;
    case Property::Op:
    case Property::Writes: return Variable::Op;
    default: return std::nullopt;
  }
}

}  // namespace headway::check
