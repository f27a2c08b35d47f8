// What `headway inspect` has to say of some data, and the parts that its kinds share.
#pragma once

#include "runtime/data/observations.hpp"
#include "runtime/report/document.hpp"

namespace headway::inspect {

/// For JSON, in seconds and bytes.
struct Figure {
  std::string name;
  double value;
  Dimension dimension{};
};

struct Description {
  /// As JSON names it.
  std::string_view kind;
  report::Document document;
  std::vector<Figure> figures{};
  /// A commented model; without one, there is a reason.
  std::string model{};
  std::string why_no_model{};
  /// The arguments of trace() that it was read with.
  std::string arguments{};
  /// What the data do not say and was guessed, and what else must be known of the reading.
  std::vector<std::string> assumptions{};
  std::vector<std::string> notes{};

  /// These say it in the last section, and keep it for JSON.
  void assume(const std::string& sentence) { document.sections.back().say(assumptions.emplace_back(sentence)); }
  void note(const std::string& sentence) { document.sections.back().say(notes.emplace_back(sentence)); }
  report::Section& add_section() { return document.sections.emplace_back(report::Section{report::Topic::Data}); }
  /// Adds a section on the closest distributions, if there are any.
  void add_distributions(const std::string& title, const data::Observations& values, Dimension dimension);
};

std::string as_json(const std::vector<Description>& descriptions);

/// As the language writes it, to four digits; sizes are whole.
std::string literal(double value, Dimension dimension);
std::string literal(const data::FittedDistribution& fitted, Dimension dimension);
/// The whole path in quotes, so that the model runs wherever it is saved. Throws FileError if it cannot be quoted.
std::string path_literal(const std::string& path);
inline std::string as_time(double seconds) { return format_quantity(seconds, dimensions::time); }
/// Wrapped, with a '#' before each line.
std::string comment(std::string_view text);

}  // namespace headway::inspect
