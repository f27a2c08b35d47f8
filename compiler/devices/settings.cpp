#include "compiler/devices/settings.hpp"

#include <fmt/core.h>

namespace headway::devices {
namespace {

std::string quoted_name(const PropertySpec& property) { return fmt::format("'{}'", property.name); }

}  // namespace

std::optional<double> Settings::number(const PropertySpec& property, const Allowed& allowed) const {
  return has(property) ? std::optional(Evaluation(context).fixed(term(property), quoted_name(property), allowed))
                       : std::nullopt;
}

std::optional<uint32_t> Settings::count(const PropertySpec& property, double least, double most) const {
  const std::optional<double> value = number(property, Allowed::count(least, most));
  return value ? std::optional(static_cast<uint32_t>(*value)) : std::nullopt;
}

graph::Level Settings::level(const PropertySpec& property, double least, double most) const {
  const bool may_change = !(context.term(term(property)).variables & check::of_levels).empty();
  graph::Level level = Evaluation(context).for_part_of(component).level(
      term(property), graph::Role::Level, quoted_name(property), Allowed::count(may_change ? 0 : least, most));
  if (level.most() < least)
    fail(Problem::OutOfRange, property,
         fmt::format("{} is always 0, so nobody would ever be served", quoted_name(property)));
  return level;
}

std::vector<double> Settings::list(const PropertySpec& property, const Allowed& allowed) const {
  if (!has(property)) return {};
  std::vector<double> values =
      Evaluation(context).fixed_list(term(property), "each of " + quoted_name(property), allowed);
  if (values.empty()) fail(Problem::OutOfRange, property, quoted_name(property) + " needs at least one value");
  return values;
}

std::vector<double> Settings::shares(const PropertySpec& property, std::string_view what) const {
  return normalized_weights(context, list(property, Allowed::share()), context.term(term(property)).span, "", what);
}

bool Settings::is(const PropertySpec& property, check::Word word) const {
  return has(property) && Evaluation(context).word(term(property), quoted_name(property)) == word;
}

void Settings::require_together(const PropertySpec& first, const PropertySpec& second) const {
  if (has(first) == has(second)) return;
  fail(Problem::MissingProperty, has(first) ? first : second,
       fmt::format("'{}' and '{}' need each other", first.name, second.name));
}

void Settings::fail(Problem problem, const PropertySpec& property, std::string message, std::string hint) const {
  context.fail(problem, has(property) ? context.term(term(property)).span : whole_, std::move(message),
               std::move(hint));
}

double rotation_time(Context& context, check::TermId term) {
  const double value = Evaluation(context).fixed(term, "'rotation'", Allowed::above(0));
  return context.term(term).type.dimension == dimensions::rate ? 1 / value : value;
}

}  // namespace headway::devices
