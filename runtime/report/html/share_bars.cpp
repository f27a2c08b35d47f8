#include <fmt/core.h>

#include <algorithm>

#include "runtime/report/causes.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report::html {

void draw_shares(const results::Run& run, graph::WorkloadId id, Figures& figures) {
  const auto cell = [](const results::Estimate& share, std::string_view colour) {
    return fmt::format(R"(<td class="{}" style="--share:{:.1f}%">{}</td>)", colour,
                       100 * std::clamp(share.value, 0.0, 1.0), escaped(format_share(share)));
  };
  std::vector<std::string> rows;
  for (const Cause& cause : causes_of(run, id))
    rows.push_back(fmt::format("<tr><td{}>{}</td>{}{}</tr>\n", cause.depth > 0 ? R"( class="part")" : "",
                               escaped(cause.title()), cell(cause.shares.tail, "c1"), cell(cause.shares.time, "c0")));
  if (rows.size() < 2) return;
  std::string legend = remark(describe_shares(*explanation_of(run, id)));
  for (const std::string& note : run.simulated->explanation->notes) legend += remark(note);
  figures.push_back(figure(run.graph->workloads[id].name + ": where the time goes",
                           R"(<div class="shares">)" +
                               table_of("<tr><th></th><th>slowest 1%</th><th>all requests</th></tr>", rows, 8) +
                               "</div>",
                           legend));
}

}  // namespace headway::report::html
