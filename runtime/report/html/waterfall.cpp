#include <fmt/core.h>

#include <algorithm>

#include "runtime/report/causes.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/outline.hpp"

namespace headway::report::html {
namespace {

using results::Activity;
using results::Ending;
using results::TracedSpan;

std::string as_time(double seconds) { return format_quantity(seconds, dimensions::time); }

/// A row for each span, under its parent's. What took little of the request's time starts out folded.
class WaterfallWriter {
 public:
  WaterfallWriter(const graph::Graph& graph, graph::WorkloadId workload, const results::Waterfall& waterfall)
      : graph_(graph), workload_(workload), spans_(waterfall.spans), children_(spans_.size()) {
    for (uint32_t i = 1; i < spans_.size(); ++i) children_[spans_[i].parent.value_or(0)].push_back(i);
    for (const TracedSpan& span : spans_) length_ = std::max(length_, span.end);
  }

  std::string write() const {
    return fmt::format(R"(<div class="waterfall"><div class="span"><span></span><span class="ruler"><span>0</span>)"
                       R"(<span>{}</span></span><span></span></div>{}</div>)",
                       as_time(length_), write_span(0, 0));
  }

 private:
  /// It only groups its children, and nothing happened to it that they do not show.
  bool says_nothing(const TracedSpan& span) const {
    if (span.activity == Activity::Hold)
      return span.waited == 0 && !children_[static_cast<size_t>(&span - spans_.data())].empty();
    const bool is_first = (span.activity == Activity::Attempt || span.activity == Activity::Copy) && span.number == 1;
    return span.ending == Ending::Completed && (span.activity == Activity::Arm || is_first);
  }

  std::string name_of(const TracedSpan& span) const {
    switch (span.activity) {
      case Activity::Request: return graph_.workloads[workload_].name;
      case Activity::Visit:
      case Activity::Hold:
      case Activity::Batch:
      case Activity::Region: return results::name_of(results::Subject{span.device, span.member}, graph_);
      case Activity::Sleep: return "sleep";
      case Activity::Backoff: return "backoff";
      case Activity::Arm: return fmt::format("branch {}", span.number);
      case Activity::Attempt: return fmt::format("attempt {}", span.number);
      case Activity::Copy: return fmt::format("copy {}", span.number);
      case Activity::Async: break;
    }
    return "async";
  }

  /// A component's parts have its colour.
  std::string colour_of(const TracedSpan& span) const {
    if (!span.device || is_path(graph_.devices[*span.device])) return "grey";
    graph::DeviceId id = *span.device;
    while (graph_.devices[id].owner) id = graph_.devices[id].owner->component;
    size_t rank = 0;
    for (const graph::DeviceId other : graph_.devices.ids()) rank += other < id && !graph_.devices[other].owner ? 1 : 0;
    return fmt::format("c{}", rank % colours);
  }

  std::string bar(std::string_view style, double start, double end) const {
    const double scale = length_ > 0 ? 100 / length_ : 0;
    return fmt::format(R"(<i class="{}" style="left:{:.2f}%;width:{:.2f}%"></i>)", style, scale * start,
                       scale * (end - start));
  }

  std::string write_row(const TracedSpan& span, size_t depth, bool is_around) const {
    constexpr auto endings = std::to_array<std::string_view>({"", "failed", "timed out", "abandoned", "cancelled"});
    const std::string_view ending = endings[static_cast<size_t>(span.ending)];
    const std::string details =
        fmt::format("{}: {}, from {} to {}{}{}{}", name_of(span), as_time(span.end - span.start), as_time(span.start),
                    as_time(span.end), span.waited > 0 ? "; waited " + as_time(span.waited) : "",
                    ending.empty() ? "" : "; ", ending);
    return fmt::format(
        R"(<div class="span {}{}" style="--depth:{}" title="{}"><span>{}{}</span><span class="track">{}{}</span><span>{}</span></div>)",
        colour_of(span), span.is_critical ? "" : " aside", std::min<size_t>(depth, 14), escaped(details),
        escaped(name_of(span)), ending.empty() ? "" : fmt::format(R"( <b class="bad">{}</b>)", ending),
        span.waited > 0 ? bar("wait", span.start, span.start + span.waited) : "",
        bar(is_around ? "around" : "", span.start + span.waited, span.end), as_time(span.end - span.start));
  }

  std::string write_span(uint32_t index, size_t depth) const {
    const TracedSpan& span = spans_[index];
    const bool is_silent = says_nothing(span);
    std::string inner;
    for (const uint32_t child : children_[index]) inner += write_span(child, depth + (is_silent ? 0 : 1));
    if (is_silent) return inner;
    if (inner.empty()) return write_row(span, depth, false) + "\n";
    const bool matters = index == 0 || (span.is_critical && span.end - span.start >= 0.15 * length_);
    return fmt::format("<details{}><summary>{}</summary>\n{}</details>", matters ? " open" : "",
                       write_row(span, depth, span.activity == Activity::Hold || span.activity == Activity::Batch),
                       inner);
  }

  const graph::Graph& graph_;
  graph::WorkloadId workload_;
  const std::vector<TracedSpan>& spans_;
  std::vector<std::vector<uint32_t>> children_;
  double length_ = 0;
};

}  // namespace

std::string draw_waterfalls(const results::Run& run, graph::WorkloadId id) {
  const results::WorkloadExplanation* explanation = explanation_of(run, id);
  if (explanation == nullptr) return "";
  const auto draw = [&](const results::Waterfall& waterfall, std::string_view what) -> std::string {
    if (waterfall.spans.empty()) return "";
    std::string legend = swatch("c0", "in service") + swatch("c0 wait", "waiting") +
                         remark("pale: not on the critical path") + remark("a pool is shown if it was waited for");
    if (waterfall.left_out > 0) legend += remark(format_count(waterfall.left_out) + " later steps were not kept");
    return figure(fmt::format("{}: {}", run.graph->workloads[id].name, what),
                  WaterfallWriter(*run.graph, id, waterfall).write(), legend);
  };
  return draw(explanation->slow, "a slow request, at about p99") +
         draw(explanation->typical, "a typical request, at about the median");
}

}  // namespace headway::report::html
