// What iostat writes with -o JSON. Each document is a run.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "runtime/base/errors.hpp"
#include "runtime/data/iostat.hpp"

namespace headway::data {
namespace {

using nlohmann::json;

/// JSON leaves out the % that these have in the text.
std::string name_in_text(const std::string& key) {
  return key == "util" || key == "rrqm" || key == "wrqm" || key == "drqm" ? "%" + key : key;
}

void add_devices(const json& disks, IostatReport& report) {
  std::vector<std::string> keys;
  for (const json& disk : disks) {
    if (report.devices.empty()) {
      for (const auto& item : disk.items()) keys.push_back(item.key());
      std::erase(keys, "disk_device");
    }
    IostatReport::Device device{disk.at("disk_device").get<std::string>()};
    for (const std::string& key : keys) device.cells.push_back(disk.contains(key) ? disk[key].dump() : "");
    report.devices.push_back(std::move(device));
  }
  std::ranges::transform(keys, std::back_inserter(report.columns), name_in_text);
}

}  // namespace

IostatReports iostat_reports(const JsonFile& file) {
  std::vector<IostatReport> reports;
  uint64_t run = 0;
  try {
    for (const json& root : file.documents) {
      for (const json& host : root.at("sysstat").at("hosts")) {
        ++run;
        uint64_t number = 0;
        for (const json& interval : host.at("statistics")) {
          if (interval.contains("disk"))
            add_devices(interval["disk"], reports.emplace_back(IostatReport{run, ++number}));
        }
      }
    }
  } catch (const json::exception&) {
    throw DataError(file.path, 0, 0, "this JSON is not laid out as iostat's is");
  }
  return [all = std::move(reports), next = size_t{0}]() mutable {
    return next < all.size() ? std::optional(std::move(all[next++])) : std::nullopt;
  };
}

}  // namespace headway::data
