#include "compiler/check/surroundings.hpp"

#include <algorithm>

namespace headway::check {

const Surroundings::Binding* Surroundings::find(const syntax::Name& name) const {
  const auto found =
      std::find_if(names.rbegin(), names.rend(), [&](const Binding& each) { return each.name == name.text; });
  return found == names.rend() ? nullptr : &*found;
}

Argument* Surroundings::parameter(const syntax::Name& name) const {
  const auto found = std::find_if(names.rbegin(), names.rend(), [&](const Binding& each) {
    return each.name == name.text && std::holds_alternative<Argument*>(each.meaning);
  });
  return found == names.rend() ? nullptr : std::get<Argument*>(found->meaning);
}

Locals Surroundings::locals() const {
  Locals all = component != nullptr ? component->locals : Locals();
  if (body != nullptr) all.insert(body->locals.begin(), body->locals.end());
  for (const Inside* visit : visits) all.insert(visit->locals.begin(), visit->locals.end());
  for (const Binding& binding : names) {
    if (const auto* argument = std::get_if<Argument*>(&binding.meaning)) {
      all.insert((*argument)->locals.begin(), (*argument)->locals.end());
    } else {
      all.insert(std::get<TermId>(binding.meaning));
    }
  }
  return all;
}

}  // namespace headway::check
