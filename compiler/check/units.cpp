#include "compiler/check/units.hpp"

#include <algorithm>
#include <array>

#include "runtime/base/text.hpp"

namespace headway::check {
namespace {

using dimensions::rate;
using dimensions::size;
using dimensions::time;

constexpr auto units = std::to_array<Unit>({
    {"ns", time, 1, 1e9},      {"us", time, 1, 1e6},
    {"\u00B5s", time, 1, 1e6}, {"ms", time, 1, 1e3},
    {"s", time, 1, 1},         {"min", time, 60, 1},
    {"h", time, 3600, 1},      {"day", time, 86400, 1},
    {"B", size, 1, 1},         {"kB", size, 1e3, 1},
    {"KB", size, 1e3, 1},      {"MB", size, 1e6, 1},
    {"GB", size, 1e9, 1},      {"TB", size, 1e12, 1},
    {"KiB", size, 0x1p10, 1},  {"MiB", size, 0x1p20, 1},
    {"GiB", size, 0x1p30, 1},  {"TiB", size, 0x1p40, 1},
    {"bit", size, 1, 8},       {"kbit", size, 1e3, 8},
    {"Mbit", size, 1e6, 8},    {"Gbit", size, 1e9, 8},
    {"Hz", rate, 1, 1},        {"IOPS", rate, 1, 1},
    {"rpm", rate, 1, 60},      {"%", dimensions::none, 1, 100},
});

struct Misspelling {
  std::string_view written;
  std::string_view meant;
};

constexpr auto misspellings = std::to_array<Misspelling>({
    {"b", "B"},       {"b", "bit"},       {"kb", "kB"},       {"kb", "kbit"},   {"Mb", "MB"},       {"Mb", "Mbit"},
    {"Gb", "GB"},     {"Gb", "Gbit"},     {"Tb", "TB"},       {"Tb", "Gbit"},   {"kbps", "kbit/s"}, {"Mbps", "Mbit/s"},
    {"Mbps", "MB/s"}, {"Gbps", "Gbit/s"}, {"Gbps", "GB/s"},   {"bps", "bit/s"}, {"sec", "s"},       {"secs", "s"},
    {"second", "s"},  {"seconds", "s"},   {"msec", "ms"},     {"usec", "us"},   {"nsec", "ns"},     {"m", "min"},
    {"m", "ms"},      {"minute", "min"},  {"minutes", "min"}, {"hr", "h"},      {"hour", "h"},      {"hours", "h"},
    {"d", "day"},     {"byte", "B"},      {"bytes", "B"},     {"k", "kB"},      {"k", "KiB"},       {"rps", "/s"},
    {"qps", "/s"},
});

}  // namespace

const Unit* find_unit(std::string_view name) {
  const auto* found = std::ranges::find(units, name, &Unit::name);
  return found == units.end() ? nullptr : found;
}

std::vector<std::string> similar_units(std::string_view name) {
  std::vector<std::string> similar;
  for (const auto& [written, meant] : misspellings) {
    if (equal_ignoring_case(written, name)) similar.emplace_back(meant);
  }
  if (!similar.empty()) return similar;
  std::vector<std::string> names;
  for (const Unit& unit : units) names.emplace_back(unit.name);
  if (const auto closest = closest_word(name, names)) similar.push_back(*closest);
  return similar;
}

}  // namespace headway::check
