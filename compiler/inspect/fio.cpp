#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/inspect/fio_models.hpp"
#include "compiler/inspect/kinds.hpp"

namespace headway::inspect {
namespace {

report::Row row_of(const FioRun& result) {
  const auto percentile = [&](double percent) {
    return result.percentiles.contains(percent) ? as_time(result.percentiles.at(percent)) : "-";
  };
  return {format_number(result.depth),
          result.pattern.value_or("-"),
          format_quantity(result.size(), dimensions::size),
          result.read_iops ? format_percent(*result.read_iops / result.iops) : "-",
          format_number(result.iops),
          format_quantity(result.bandwidth, dimensions::bandwidth),
          result.mean_latency ? as_time(*result.mean_latency) : "-",
          percentile(50),
          percentile(99),
          result.mean_latency ? format_number(result.iops * *result.mean_latency) : "-"};
}

std::string fit_of(const std::vector<FioRun>& results, size_t depths) {
  const std::string longest = literal(4 * results.front().depth / results.front().iops, dimensions::time);
  return fmt::format(
      "\nfit overhead in 0 .. {0}, work in 0 .. {0}{1} to [\n{2}] {{ depth = column(\"depth\"), io.throughput = "
      "column(\"iops\") / s }}\n",
      longest, depths > 2 ? ", units in 1 .. 256" : "", list_of_files(results));
}

std::string model_of(const std::vector<FioRun>& results, const std::vector<std::string>& assumptions) {
  std::set<double> depths;
  for (const FioRun& result : results) depths.insert(result.depth);
  const FioRun& first = results.front();
  std::string text = comment(fmt::format(
      "fio's {} of {}, as a black box: a delay, and then one of several queues. It holds for that job alone. "
      "From random reads and writes together, inspect makes a model of the drive.",
      first.pattern.value_or("job"), format_quantity(first.size(), dimensions::size)));
  for (const std::string& line : assumptions) text += comment(line);
  if (depths.size() == 1)
    text += comment(
        "One queue depth cannot show where the device saturates, so 'units' is a guess. Inspect runs at several depths "
        "together.");
  const double units = depths.size() == 1 ? std::min(std::ceil(first.depth), 256.0) : 1;
  text += fmt::format(R"(
param depth = {:.0f}
param overhead = 0 us    # spent without waiting
param work = {}
param units = {}

device path : delay {{ service = overhead }}
device unit[units] : queue {{ service = exponential(work) }}

workload io {{ users = depth }}

topology {{ io -> path -> any(unit) }}
)",
                      first.depth,
                      literal(first.depth * units / (first.depth + units - 1) / first.iops, dimensions::time), units);
  return depths.size() > 1 ? text + fit_of(results, depths.size()) : text;
}

}  // namespace

std::string list_of_files(const std::vector<FioRun>& runs) {
  std::string files;
  std::set<std::string> named;
  for (const FioRun& run : runs) {
    if (named.insert(run.path).second) files += fmt::format("  {},\n", path_literal(run.path));
  }
  return files;
}

Description describe_fio_results(const std::vector<FioFile>& files) {
  std::vector<FioRun> results;
  for (const FioFile& file : files) {
    for (const data::FioResult& result : file.results) results.push_back({result, file.path, results.size()});
  }
  std::ranges::sort(results, {}, [](const FioRun& result) {
    return std::tuple(result.pattern, result.size(), result.depth, result.path, result.order);
  });
  Description description{
      "fio", {files.size() == 1 ? files.front().path : fmt::format("{} files", files.size()), "results of fio"}};
  report::Table table{{{"Depth", "Job", "Size", "Reads", "IOPS", "Bandwidth", "Latency", "p50", "p99", "In flight"}}};
  report::html::Chart chart{
      "IOPS by queue depth", {"depth"}, {"throughput", dimensions::rate}, {{"", 0, report::html::Style::Rings}}};
  for (const FioRun& result : results) {
    const std::string prefix = results.size() == 1 ? "" : fmt::format("{}.", table.rows.size());
    table.rows.push_back(row_of(result));
    chart.series.front().points.push_back({result.depth, result.iops});
    description.figures.insert(description.figures.end(),
                               {{prefix + "depth", result.depth},
                                {prefix + "throughput", result.iops, dimensions::rate},
                                {prefix + "bandwidth", result.bandwidth, dimensions::bandwidth}});
    if (result.mean_latency)
      description.figures.push_back({prefix + "response.mean", *result.mean_latency, dimensions::time});
  }
  report::Section& section = description.add_section();
  section.blocks.emplace_back(table);
  section.say(
      "These are fio's measurements. 'In flight' is IOPS times latency; if it is well below the depth, the device was "
      "not kept that busy.");
  for (const FioRun& result : results) {
    for (const std::string& line : result.assumptions)
      description.assume(files.size() == 1 ? line : fmt::format("In {}, {}", result.path, line));
  }
  if (!std::ranges::all_of(results, [](const FioRun& result) { return result.mean_latency.has_value(); }))
    description.note("Where there is no latency, fio was told not to measure it, as by gtod_reduce.");
  if (results.size() > 1 && !results.front().pattern) {
    description.why_no_model =
        "these results may be of different jobs; set 'rw' in each job, not in several sections [global]";
    return description;
  }
  if (results.front().pattern != results.back().pattern || results.front().size() != results.back().size()) {
    description.model = drive_model(results, description.assumptions).value_or("");
    if (description.model.empty()) {
      description.why_no_model =
          "these results are of different jobs; give those of one job at several depths, or of random reads and writes";
    }
    return description;
  }
  if (results.size() > 2) section.blocks.emplace_back(chart);
  description.model = model_of(results, description.assumptions);
  return description;
}

}  // namespace headway::inspect
