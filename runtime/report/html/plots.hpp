// The figures of a report.
#pragma once

#include "runtime/report/html/chart.hpp"
#include "runtime/results/study.hpp"

namespace headway::report::html {

/// Who calls whom, coloured by utilization.
std::string draw_topology(const results::Run& run);
/// What the critical path is made of, if the run was traced.
void draw_shares(const results::Run& run, graph::WorkloadId id, Figures& figures);
/// A slow request and a typical one, if the run was traced.
std::string draw_waterfalls(const results::Run& run, graph::WorkloadId id);
/// Miss-ratio curves, and the distributions of working sets and sector queues.
Figures draw_devices(const results::Run& run);

// These overlay the base run and the scenarios.
void draw_percentiles(const results::Study& study, const results::Subject& subject, Figures& figures);
Figures draw_time_series(const results::Study& study);

Chart chart_of(const results::Study& study, const results::Sweep& sweep, const results::MetricKey& key);
Figures draw_sweep(const results::Study& study, const results::Sweep& sweep);

Axis axis_for(const results::MetricKey& key);
/// Gives the chart a line for each limit that the run's questions set on the metric.
void add_objectives(const results::Run& run, const results::MetricKey& key, Chart& chart);

}  // namespace headway::report::html
