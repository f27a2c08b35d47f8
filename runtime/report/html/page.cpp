#include "runtime/report/formats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/html/style.hpp"
#include "runtime/report/overview.hpp"
#include "runtime/report/subject_tables.hpp"
#include "runtime/report/summary.hpp"

namespace headway::report {
namespace {

using html::escaped;
using html::Figures;

std::string html_of(const Table& table) {
  std::vector<std::string> rows;
  for (const Row& row : table.regular().rows) {
    std::string cells;
    for (const std::string& cell : row)
      cells += fmt::format("<{0}>{1}</{0}>", rows.empty() ? "th" : "td", escaped(cell));
    rows.push_back("<tr>" + cells + "</tr>\n");
  }
  return html::table_of(rows.front(), {std::next(rows.begin()), rows.end()});
}

std::string html_of(const Paragraph& paragraph) {
  const std::string_view label = trimmed(paragraph.label);
  constexpr auto tones = std::to_array<std::string_view>({"", "good", "bad"});
  if (label.empty()) return fmt::format("<p>{}</p>\n", escaped(paragraph.text));
  return fmt::format("<p><b class=\"{}\">{}</b> <span>{}</span></p>\n", tones[static_cast<size_t>(paragraph.tone)],
                     escaped(label), escaped(paragraph.text));
}

std::string html_of(const Section& section) {
  std::string text;
  Figures figures;
  for (const auto& block : section.blocks) {
    std::visit(Overloaded{[&](const html::Chart& chart) { draw(chart, figures); },
                          [&](const auto& other) { text += html_of(other); }},
               block);
  }
  return text + html::grid_of(figures);
}

std::string under_heading(std::string_view title, const std::string& markup) {
  return markup.empty() ? "" : fmt::format("<h2>{}</h2>\n{}", title, markup);
}

std::string page_of(const Document& document, std::string_view body, std::string_view version) {
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title><style>{1}</style></head><body>
<h1>{0}</h1><p class="soft">{2}</p>
{3}<p class="soft">Made by Headway {4}.</p>
</body></html>
)",
                     escaped(document.title.substr(document.title.rfind('/') + 1)), html::style_sheet,
                     escaped(document.subtitle), body, escaped(version));
}

/// Many would push the rest of the lead out of sight.
std::string fold_answers(Section section) {
  constexpr ptrdiff_t most = 5;
  if (std::ssize(section.blocks) <= most + 1) return html_of(section);
  const Section rest{section.topic, {section.blocks.begin() + most, section.blocks.end()}};
  section.blocks.erase(section.blocks.begin() + most, section.blocks.end());
  const auto bad = std::ranges::count_if(
      rest.blocks, [](const auto& block) { return std::get<Paragraph>(block).tone == Tone::Bad; });
  return html_of(section) +
         html::folded(fmt::format("{} more answers, {} of them not met", rest.blocks.size(), bad), html_of(rest));
}

std::string draw_responses(const results::Study& study) {
  Figures figures;
  for (const graph::WorkloadId id : workloads_by_interest(study)) {
    html::draw_shares(study.runs.front(), id, figures);
    html::draw_percentiles(study, {.workload = id}, figures);
  }
  std::set<results::Subject> others;
  for (const results::MetricKey& key : study.watched) {
    const bool is_workload = key.subject == results::Subject{.workload = key.subject.workload};
    if (share_of(key.statistic) && key.quantity == results::Quantity::Response && !is_workload &&
        others.insert(key.subject).second)
      html::draw_percentiles(study, key.subject, figures);
  }
  return html::grid_of(figures);
}

/// Those of the first run and the first workload are open.
std::string draw_requests(const results::Study& study) {
  std::string markup;
  for (size_t i = 0; i <= study.scenarios; ++i) {
    const results::Run& run = study.runs[i];
    for (const graph::WorkloadId id : workloads_by_interest(study)) {
      Figures shares;
      if (i > 0) html::draw_shares(run, id, shares);
      const std::string figures = html::grid_of(shares) + html::draw_waterfalls(run, id);
      const std::string title = run.graph->workloads[id].name + (study.scenarios > 0 ? ", in " + run.scenario : "");
      markup += markup.empty() && i == 0 ? figures : html::folded(title, figures);
    }
  }
  return markup;
}

std::string list_all_metrics(const results::Run& run) {
  std::string markup;
  const auto add = [&](const results::Subject& subject) {
    markup += html::folded(name_of(subject, *run.graph), html_of(describe_subject(run, subject)));
  };
  for (const graph::WorkloadId id : reported_workloads(*run.graph)) {
    add({.workload = id});
    for (const graph::Direction direction : graph::directions) add({.workload = id, .direction = direction});
  }
  for (const graph::DeviceId id : run.graph->devices.ids()) add({id});
  return html::folded("Every metric, by subject", markup);
}

}  // namespace

std::string as_html(const results::Study& study, std::string_view version) {
  const Document document = summarize(study);
  const results::Run& first = study.runs.front();
  // What answers a question goes above the picture of the system, and what one looks up goes below it.
  std::string lead;
  std::string answers;
  std::string reference;
  size_t sweeps = 0;
  for (const Section& section : document.sections) {
    const auto with = [&](const Figures& figures) {
      return under_heading(section.title(), html::grid_of(figures) + html_of(section));
    };
    switch (section.topic) {
      case Topic::Answers: lead += fold_answers(section); break;
      case Topic::Overview:
      case Topic::Notes: lead += html_of(section); break;
      // They are drawn as bars.
      case Topic::Causes: break;
      case Topic::Fit:
      case Topic::Experiments:
      case Topic::Scenarios: answers += with({}); break;
      case Topic::Sweep: answers += with(html::draw_sweep(study, study.sweeps[sweeps++])); break;
      case Topic::Storage: reference += with(html::draw_devices(first)); break;
      default: reference += with({});
    }
  }
  const Figures over_time = html::draw_time_series(study);
  return page_of(document,
                 (lead.empty() ? "" : "<section class=\"lead\">" + lead + "</section>\n") + draw_responses(study) +
                     under_heading("Over time", html::grid_of(over_time)) + answers +
                     under_heading("The system", html::draw_topology(first)) +
                     under_heading("Single requests", draw_requests(study)) + reference + list_all_metrics(first) +
                     under_heading("Model", "<pre>" + html::escaped_lines(study.source) + "</pre>\n"),
                 version);
}

std::string as_html(const Document& document, std::string_view version) {
  std::string body;
  for (const Section& section : document.sections) body += html_of(section);
  return page_of(document, body, version);
}

bool is_own_page(std::string_view text) {
  return text.starts_with("<!doctype html>") && text.find(">Made by Headway ") != std::string_view::npos;
}

}  // namespace headway::report
