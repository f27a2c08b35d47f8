// The figures of a report.
#pragma once

#include "runtime/report/html/chart.hpp"
#include "runtime/results/study.hpp"

namespace headway::report::html {

/// The workloads and devices, joined as requests move, and coloured by utilization.
std::string draw_topology(const results::Run& run);
/// For each workload: where its response time goes, and its percentiles.
std::string draw_workloads(const results::Run& run);
/// Miss-ratio curves, and the distributions of working sets and sector queues.
std::string draw_devices(const results::Run& run);
/// Throughput, response time, population and utilization over time, if the run has a series.
std::string draw_time_series(const results::Run& run);
Chart chart_of(const results::Study& study, const results::Sweep& sweep, const results::MetricKey& key);
std::string draw_sweep(const results::Study& study, const results::Sweep& sweep);

}  // namespace headway::report::html
