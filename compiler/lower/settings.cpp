#include "compiler/lower/settings.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace headway::lower {

using check::Property;

std::string Settings::name(Property property) const {
  return fmt::format("'{}'",
                     std::ranges::find(spec_of(kind_).properties, property, &check::PropertySpec::property)->name);
}

std::optional<double> Settings::number(Property property, const Allowed& allowed) const {
  return has(property) ? std::optional(Evaluation(context).fixed(term(property), name(property), allowed))
                       : std::nullopt;
}

std::optional<uint32_t> Settings::count(Property property, double least, double most) const {
  const std::optional<double> value = number(property, Allowed::count(least, most));
  return value ? std::optional(static_cast<uint32_t>(*value)) : std::nullopt;
}

std::vector<double> Settings::list(Property property, const Allowed& allowed) const {
  if (!has(property)) return {};
  std::vector<double> values = Evaluation(context).fixed_list(term(property), "each of " + name(property), allowed);
  if (values.empty()) fail(Problem::OutOfRange, property, name(property) + " needs at least one value");
  return values;
}

bool Settings::is(Property property, check::Word word) const {
  return has(property) && Evaluation(context).word(term(property), name(property)) == word;
}

void Settings::fail(Problem problem, Property property, std::string message, std::string hint) const {
  context.fail(problem, has(property) ? context.term(term(property)).span : whole_, std::move(message),
               std::move(hint));
}

}  // namespace headway::lower
