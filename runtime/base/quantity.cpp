#include "runtime/base/quantity.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <span>
#include <string_view>

namespace headway {
namespace {

struct DisplayUnit {
  std::string_view suffix;
  double size;
  double used_from;
};

constexpr std::array<DisplayUnit, 7> time_units{{{" ns", 1e-9, 0},
                                                 {" µs", 1e-6, 1e-6},
                                                 {" ms", 1e-3, 1e-3},
                                                 {" s", 1, 1},
                                                 {" min", 60, 600},
                                                 {" h", 3600, 7200},
                                                 {" day", 86400, 10 * 86400}}};
constexpr std::array<DisplayUnit, 3> rate_units{
    {{"/day", 1.0 / 86400, 0}, {"/h", 1.0 / 3600, 1.0 / 3600}, {"/s", 1, 0.01}}};
constexpr std::array<DisplayUnit, 5> decimal_sizes{
    {{" B", 1, 0}, {" kB", 1e3, 1e3}, {" MB", 1e6, 1e6}, {" GB", 1e9, 1e9}, {" TB", 1e12, 1e12}}};
constexpr std::array<DisplayUnit, 5> binary_sizes{{{" B", 1, 0},
                                                   {" KiB", 0x1p10, 0x1p10},
                                                   {" MiB", 0x1p20, 0x1p20},
                                                   {" GiB", 0x1p30, 0x1p30},
                                                   {" TiB", 0x1p40, 0x1p40}}};

std::string in_best_unit(double value, std::span<const DisplayUnit> units, int digits) {
  const double rounded_up = std::abs(value) * (1 + (0.5 * std::pow(10, -digits)));
  DisplayUnit best = units.front();
  for (const DisplayUnit& unit : units) {
    if (value == 0 ? unit.size == 1 : rounded_up >= unit.used_from) best = unit;
  }
  return format_number(value / best.size, digits) + std::string(best.suffix);
}

std::string format_size(double bytes, int digits) {
  const bool binary = std::fmod(bytes, 1024) == 0 && std::fmod(bytes, 1e5) != 0;
  return in_best_unit(bytes, binary ? binary_sizes : decimal_sizes, digits);
}

void append_factor(std::string& product, std::string_view unit, int exponent) {
  if (exponent <= 0) return;
  if (!product.empty()) product += '*';
  product += exponent == 1 ? std::string(unit) : fmt::format("{}^{}", unit, exponent);
}

}  // namespace

std::string base_unit(Dimension dimension) {
  std::string above;
  std::string below;
  append_factor(above, "B", dimension.bytes);
  append_factor(above, "s", dimension.time);
  append_factor(below, "B", -dimension.bytes);
  append_factor(below, "s", -dimension.time);
  if (below.empty()) return above;
  if (above.empty()) above = "1";
  return below.find('*') == std::string::npos ? above + "/" + below : above + "/(" + below + ")";
}

std::string describe(Dimension dimension) {
  if (dimension == dimensions::none) return "a plain number";
  if (dimension == dimensions::time) return "a time";
  if (dimension == dimensions::rate) return "a rate";
  if (dimension == dimensions::size) return "a size";
  if (dimension == dimensions::bandwidth) return "a bandwidth";
  return "a quantity in " + base_unit(dimension);
}

std::string format_count(uint64_t count) {
  std::string text = std::to_string(count);
  if (text.size() <= 4) return text;
  for (size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, ",");
  return text;
}

std::string format_number(double value, int digits) {
  if (std::isnan(value)) return "undefined";
  if (value < 0) return "-" + format_number(-value, digits);
  if (std::isinf(value)) return "infinite";
  if (value >= std::pow(10, digits) - 0.5 && value < 1e15)
    return format_count(static_cast<uint64_t>(std::round(value)));
  return fmt::format("{:.{}g}", std::abs(value), digits);
}

std::string format_percent(double share, int digits) { return format_number(100 * share, digits) + "%"; }

std::string format_quantity(double value, Dimension dimension, int digits) {
  if (dimension == dimensions::none || !std::isfinite(value)) return format_number(value, digits);
  if (dimension == dimensions::time) return in_best_unit(value, time_units, digits);
  if (dimension == dimensions::rate) return in_best_unit(value, rate_units, digits);
  if (dimension == dimensions::size) return format_size(value, digits);
  if (dimension == dimensions::bandwidth) return format_size(value, digits) + "/s";
  return format_number(value, digits) + " " + base_unit(dimension);
}

}  // namespace headway
