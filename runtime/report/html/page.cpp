#include "runtime/report/formats.hpp"

#include <fmt/core.h>

#include <span>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/summary.hpp"

namespace headway::report {
namespace {

using html::escaped;

constexpr std::string_view style = R"(
:root{color-scheme:light dark;--paper:#fff;--ink:#1c2330;--soft:#596273;--rule:#dde1e8;--panel:#f4f6f9;
--c0:#1f66c1;--c1:#d9700a;--c2:#15855f;--c3:#b03a8c;--c4:#6b57c7;--c5:#7a6a12;
--cool:#cdebd8;--warm:#fbe3a6;--hot:#f7b9b0;--good:#14703f;--bad:#b3261e}
@media screen and (prefers-color-scheme:dark){:root{--paper:#14181f;--ink:#e6e9ef;--soft:#a3abba;--rule:#333b49;--panel:#1d232d;
--c0:#6fb0ff;--c1:#ffab57;--c2:#55d1a3;--c3:#f08bd0;--c4:#ad9cff;--c5:#d6c45a;
--cool:#1d4a33;--warm:#5f4a12;--hot:#7a2b24;--good:#6fd89b;--bad:#ff958b}}
body{margin:0 auto;max-width:60rem;padding:1rem 1.2rem 3rem;background:var(--paper);color:var(--ink);
font:16px/1.5 system-ui,sans-serif;overflow-wrap:anywhere;print-color-adjust:exact}
h1{font-size:1.7rem;margin:.6rem 0 0}h2{font-size:1.2rem;margin:2rem 0 .5rem;break-after:avoid}p{margin:.5rem 0}
.lead{background:var(--panel);border-radius:8px;padding:.5rem 1rem;margin:1rem 0}
.soft{color:var(--soft);fill:var(--soft)}.good{color:var(--good)}.bad{color:var(--bad);fill:var(--bad)}
.scroll,pre{overflow-x:auto}pre{background:var(--panel);padding:1rem;border-radius:8px;font-size:.82rem}
table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums;margin:.5rem 0}
th,td{text-align:left;padding:.25rem 1.1rem .25rem 0;border-bottom:1px solid var(--rule);overflow-wrap:normal}td{white-space:nowrap}
.figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,19rem),1fr));gap:1.2rem 2rem;margin:1rem 0}
.lead+.figures{display:block;columns:19rem}.lead+.figures figure{padding-bottom:1.2rem}
figure{margin:0;break-inside:avoid}figcaption{font-weight:600;font-size:.95rem;margin-bottom:.3rem}
svg{width:100%;display:block;font-size:13px;fill:var(--ink)}.mid{text-anchor:middle}.end{text-anchor:end}.name{font-weight:600}
.grid{stroke:var(--rule)}.line{fill:none;stroke:var(--c);stroke-width:2;stroke-linecap:round;stroke-linejoin:round}
.dashes{stroke-dasharray:5 5}.dots,.bar{fill:var(--c)}.dots path{stroke:var(--c)}
.arrow{fill:none;stroke:var(--soft);stroke-width:1.2;marker-end:url(#tip)}marker{fill:var(--soft)}
.c0{--c:var(--c0)}.c1{--c:var(--c1)}.c2{--c:var(--c2)}.c3{--c:var(--c3)}.c4{--c:var(--c4)}.c5{--c:var(--c5)}
.cool{--c:var(--cool)}.warm{--c:var(--warm)}.hot{--c:var(--hot)}.plain{--c:var(--panel)}
rect:not(.bar){fill:var(--c);stroke:var(--soft)}
.legend{display:flex;flex-wrap:wrap;gap:0 1rem;font-size:.8rem}
.legend i{display:inline-block;width:.75em;height:.75em;border-radius:2px;margin-right:.35em;background:var(--c)}
@media print{body{font-size:12px;max-width:none}pre{white-space:pre-wrap}.scroll{overflow:visible}td{white-space:normal}}
)";

std::string html_of(const Table& table) {
  constexpr size_t most_shown = 30;
  std::string text;
  for (const Row& row : table.regular().rows) {
    const std::string_view tag = text.empty() ? "th" : "td";
    text += "<tr>";
    for (const std::string& cell : row) text += fmt::format("<{0}>{1}</{0}>", tag, escaped(cell));
    text += "</tr>\n";
  }
  text = fmt::format(R"(<div class="scroll"><table>{}</table></div>)", text);
  return table.rows.size() <= most_shown ? text
                                         : fmt::format("<details><summary>{} rows</summary>{}</details>",
                                                       table.rows.size() - table.header_rows, text);
}

std::string html_of(const Paragraph& paragraph) {
  const std::string_view label = trimmed(paragraph.label);
  constexpr auto tones = std::to_array<std::string_view>({"", "good", "bad"});
  const std::string lead = label.empty() ? ""
                                         : fmt::format(R"(<b class="{}">{}</b> )",
                                                       tones[static_cast<size_t>(paragraph.tone)], escaped(label));
  return fmt::format("<p>{}{}</p>\n", lead, escaped(paragraph.text));
}

std::string grid_of(const std::string& figures) {
  return figures.empty() ? "" : R"(<div class="figures">)" + figures + "</div>\n";
}

std::string html_of(const Section& section) {
  std::string text;
  std::string figures;
  for (const auto& block : section.blocks) {
    std::visit(Overloaded{[&](const html::Chart& chart) { figures += draw(chart); },
                          [&](const auto& other) { text += html_of(other); }},
               block);
  }
  return text + grid_of(figures);
}

std::string listing_of(std::string_view source) {
  std::string text;
  for (size_t end = source.find('\n'); !source.empty(); end = source.find('\n')) {
    text += escaped(source.substr(0, end)) + "\n";
    source.remove_prefix(end == std::string_view::npos ? source.size() : end + 1);
  }
  return text;
}

std::string page_of(const Document& document, std::string_view body, std::string_view version,
                    std::string_view appendix) {
  return fmt::format(R"(<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title><style>{1}</style></head><body>
<h1>{0}</h1><p class="soft">{2}</p>
{3}<p>Made by Headway {4}.</p>
{5}</body></html>
)",
                     escaped(document.title.substr(document.title.rfind('/') + 1)), style, escaped(document.subtitle),
                     body, escaped(version), appendix);
}

}  // namespace

std::string as_html(const results::Study& study, std::string_view version) {
  const Document document = summarize(study);
  const results::Run& first = study.runs.front();
  std::string lead;
  std::string rest;
  size_t sweeps = 0;
  for (const results::Run& run : std::span(study.runs).first(1 + study.scenarios)) {
    if (const std::string figures = html::draw_time_series(run); !figures.empty())
      rest += fmt::format("<h2>Over time{}</h2>\n{}", study.scenarios > 0 ? ": " + escaped(run.scenario) : "",
                          grid_of(figures));
  }
  for (const Section& section : document.sections) {
    if (section.topic == Topic::Findings || section.topic == Topic::Answers) {
      lead = section.topic == Topic::Answers ? html_of(section) + lead : lead + html_of(section);
      continue;
    }
    std::string figures;
    if (section.topic == Topic::Storage) figures = html::draw_devices(first);
    if (section.topic == Topic::Sweep) figures = html::draw_sweep(study, study.sweeps[sweeps++]);
    rest += fmt::format("<h2>{}</h2>\n{}{}", section.title(), grid_of(figures), html_of(section));
  }
  if (!lead.empty()) lead = R"(<section class="lead">)" + lead + "</section>\n";
  return page_of(
      document,
      lead + grid_of(html::draw_topology(first) + (first.has_answer() ? html::draw_workloads(first) : "")) + rest,
      version, fmt::format("<h2>Model</h2><pre>{}</pre>\n", listing_of(study.source)));
}

std::string as_html(const Document& document, std::string_view version) {
  std::string body;
  for (const Section& section : document.sections) body += html_of(section);
  return page_of(document, body, version, "");
}

}  // namespace headway::report
