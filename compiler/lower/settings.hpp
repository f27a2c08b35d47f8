#pragma once

#include <initializer_list>

#include "compiler/lower/evaluation.hpp"

namespace headway::lower {

/// Reads a device's fixed properties. Throws Abandon.
class Settings {
 public:
  Settings(Context& shared, check::DeviceKind kind, const check::Properties& properties, Span whole)
      : context(shared), kind_(kind), properties_(properties), whole_(whole) {}

  bool has(check::Property property) const { return properties_.contains(property); }
  check::TermId term(check::Property property) const { return properties_.at(property); }
  std::optional<double> number(check::Property property, const Allowed& allowed) const;
  std::optional<uint32_t> count(check::Property property, double least, double most) const;
  std::vector<double> list(check::Property property, const Allowed& allowed) const;
  bool is(check::Property property, check::Word word) const;

  /// The meaning of the property's word. The first choice is the default.
  template <class Meaning>
  Meaning choice(check::Property property, std::initializer_list<std::pair<check::Word, Meaning>> choices) const {
    for (const auto& [word, meaning] : choices) {
      if (is(property, word)) return meaning;
    }
    return choices.begin()->second;
  }

  /// At the property, or at the device if it is not set.
  [[noreturn]] void fail(Problem problem, check::Property property, std::string message, std::string hint = "") const;

  Context& context;

 private:
  std::string name(check::Property property) const;

  check::DeviceKind kind_;
  const check::Properties& properties_;
  Span whole_;
};

}  // namespace headway::lower
