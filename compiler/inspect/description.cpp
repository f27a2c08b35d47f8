#include "compiler/inspect/description.hpp"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"

namespace headway::inspect {
namespace {

std::string digits(double value) {
  return fmt::format("{:.12g}", std::stod(fmt::format("{:.4g}", std::abs(value) < 1e-300 ? 0 : value)));
}

}  // namespace

std::string as_json(const std::vector<Description>& descriptions) {
  using Json = nlohmann::ordered_json;
  Json all = Json::array();
  for (const Description& each : descriptions) {
    Json& entry = all.emplace_back(Json{{"title", each.document.title}, {"kind", each.kind}});
    if (!each.arguments.empty()) entry["read_with"] = each.arguments;
    entry["assumptions"] = each.assumptions;
    entry["notes"] = each.notes;
    for (const Figure& figure : each.figures)
      entry["figures"][figure.name] = {{"value", figure.value}, {"unit", base_unit(figure.dimension)}};
  }
  return Json{{"format", 1}, {"data", all}}.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string literal(double value, Dimension dimension) {
  if (dimension == dimensions::rate) return digits(value) + "/s";
  if (dimension == dimensions::time) {
    if (value >= 1) return digits(value) + " s";
    return value >= 1e-3 ? digits(value * 1e3) + " ms" : digits(value * 1e6) + " us";
  }
  if (dimension != dimensions::size) return digits(value);
  for (const auto& [unit, name] : {std::pair(0x1p30, "GiB"), {0x1p20, "MiB"}, {0x1p10, "KiB"}}) {
    if (value > 0 && std::fmod(value, unit) == 0) return fmt::format("{} {}", value / unit, name);
  }
  return fmt::format("{:.0f} B", value);
}

std::string literal(const data::FittedDistribution& fitted, Dimension dimension) {
  using data::Family;
  constexpr auto names =
      std::to_array<std::string_view>({"exponential", "uniform", "gamma", "lognormal", "hyperexponential", "weibull"});
  std::string arguments = literal(fitted.mean, dimension);
  if (fitted.family == Family::Uniform) {
    arguments =
        literal(fitted.mean - fitted.parameter, dimension) + ", " + literal(fitted.mean + fitted.parameter, dimension);
  } else if (fitted.family != Family::Exponential) {
    arguments += fmt::format(", {} = {}", fitted.family == Family::Weibull ? "shape" : "scv", digits(fitted.parameter));
  }
  return fmt::format("{}({})", names[static_cast<size_t>(fitted.family)], arguments);
}

std::string path_literal(const std::string& path) {
  std::error_code ignored;
  const std::string whole = std::filesystem::absolute(path, ignored).string();
  if (whole.find_first_of("\"\n\r") != std::string::npos || printable(whole) != whole)
    throw FileError(fmt::format("a model cannot name '{}', which has a quote or a control character; rename it", path));
  return '"' + whole + '"';
}

std::string comment(std::string_view text) {
  std::string lines = report::format_paragraph("# ", text);
  for (size_t at = lines.find("\n  "); at != std::string::npos; at = lines.find("\n  ", at + 1)) lines[at + 1] = '#';
  return lines;
}

void Description::add_distributions(const std::string& title, const data::Observations& values, Dimension dimension) {
  constexpr size_t most_shown = 3;
  const std::vector<data::FittedDistribution> fits = fit_distributions(values);
  report::Table table{{{title, "KS distance", "Fit"}}};
  for (size_t i = 0; i < std::min(fits.size(), most_shown); ++i) {
    const double distance = fits[i].distance;
    const char* const apart = distance < 0.05 ? "close" : (distance < 0.15 ? "rough" : "poor");
    table.rows.push_back({literal(fits[i], dimension), fmt::format("{:.3f}", distance),
                          distance < distance_by_chance(values) ? "within chance" : apart});
  }
  if (!fits.empty()) add_section().blocks.emplace_back(table);
}

}  // namespace headway::inspect
