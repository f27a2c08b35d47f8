#pragma once

#include <initializer_list>

#include "compiler/lower/evaluation.hpp"

namespace headway::devices {

using check::Word;
using lower::Allowed;
using lower::Context;
using lower::Evaluation;
namespace types = check::types;

/// Reads a device's fixed properties. With `servers = 2 * 3`, count(servers, 1, 100) is 6, and count(servers, 1, 4)
/// reports that it is out of range and throws Abandon.
class Settings {
 public:
  Settings(Context& shared, std::string_view owner, const check::Properties& properties, Span whole)
      : context(shared), device(owner), properties_(properties), whole_(whole) {}

  bool has(const PropertySpec& property) const { return properties_.has(property); }
  check::TermId term(const PropertySpec& property) const { return properties_.at(property); }
  std::optional<double> number(const PropertySpec& property, const Allowed& allowed) const;
  std::optional<uint32_t> count(const PropertySpec& property, double least, double most) const;
  /// A count that may follow a cycle or states, and be 0 then. The property must be set.
  graph::Level level(const PropertySpec& property, double least, double most) const;
  std::vector<double> list(const PropertySpec& property, const Allowed& allowed) const;
  /// A list of chances, which must add up to 1. `what` names them in an error.
  std::vector<double> shares(const PropertySpec& property, std::string_view what) const;
  bool is(const PropertySpec& property, check::Word word) const;
  /// Of a condition, which is false unless it is set.
  bool holds(const PropertySpec& property) const { return number(property, Allowed::any()).value_or(0) != 0; }

  /// The meaning of the property's word. The first choice is the default.
  template <class Meaning>
  Meaning choice(const PropertySpec& property, std::initializer_list<std::pair<check::Word, Meaning>> choices) const {
    for (const auto& [word, meaning] : choices) {
      if (is(property, word)) return meaning;
    }
    return choices.begin()->second;
  }

  /// Fails if only one of them is set.
  void require_together(const PropertySpec& first, const PropertySpec& second) const;
  /// At the property, or at the device if it is not set.
  [[noreturn]] void fail(Problem problem, const PropertySpec& property, std::string message,
                         std::string hint = "") const;

  Context& context;
  /// Its name, which keys its random streams.
  std::string_view device;
  /// That it is a part of.
  std::optional<graph::DeviceId> component;

 private:
  const check::Properties& properties_;
  Span whole_;
};

constexpr PropertySpec recent(PropertySpec property) {
  property.is_recent = true;
  return property;
}

constexpr PropertySpec rotation_property(std::string_view help = "the time of one turn, or the speed") {
  return {"rotation", types::time, help, {}, types::rate};
}
/// The time of one turn, from a time or a speed.
double rotation_time(Context& context, check::TermId term);

}  // namespace headway::devices
