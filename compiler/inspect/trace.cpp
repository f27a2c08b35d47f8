#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "compiler/inspect/kinds.hpp"
#include "runtime/base/text.hpp"

namespace headway::inspect {
namespace {

using report::html::Style;

/// With at most so many windows, all of them full.
Counts coarsened(Counts counts, size_t windows) {
  while (counts.counts.size() > windows) {
    counts.counts.resize(counts.counts.size() / 2 * 2);
    counts.coarsen();
  }
  return counts;
}

std::string as_rate(double rate) { return format_quantity(rate, dimensions::rate); }
std::string as_size(double bytes) { return format_quantity(bytes, dimensions::size); }

class TraceDescriber {
 public:
  TraceDescriber(const std::string& path, const TraceProfile& profile)
      : profile_(profile),
        requests_(static_cast<double>(profile.requests)),
        capacity_unit_(profile.sizes.count() > 0 ? dimensions::size : dimensions::none),
        result_{"trace", {path, "a trace"}} {}

  Description describe(const Guess& guess, const data::Observations& latencies) {
    report::Section& opening = result_.add_section();
    opening.say(guess.arguments, "Read with:  ");
    result_.arguments = guess.arguments;
    for (const std::string& line : guess.assumptions) result_.assume(line);
    if (!guess.assumptions.empty()) opening.say("If not, give --columns or --format.");
    for (const std::string& note : profile_.notes) result_.note(note);
    result_.figures.push_back({"requests", requests_});
    say("Requests", format_count(profile_.requests));
    if (profile_.duration > 0) add_times();
    if (profile_.sizes.count() > 0) add_sizes();
    if (profile_.writes) add_share("Reads", "read_share", profile_.requests - *profile_.writes);
    if (profile_.sequential) add_share("Sequential", "sequential_share", *profile_.sequential);
    if (profile_.distinct_keys > 0) add_footprint();
    if (latencies.count() > 0) add_latencies(latencies);
    result_.add_section().blocks.emplace_back(table_);
    if (profile_.duration > 0) result_.add_distributions("Gaps, fitted", profile_.gaps, dimensions::time);
    result_.add_distributions("Sizes, fitted", profile_.sizes, dimensions::size);
    result_.add_distributions("Latencies, fitted", latencies, dimensions::time);
    if (profile_.miss_ratios.size() > 1) add_miss_ratios();
    if (profile_.duration > 0) add_rate_chart();
    return result_;
  }

 private:
  void say(std::string name, std::string text) { table_.rows.push_back({std::move(name), std::move(text)}); }

  void add_share(const std::string& label, const std::string& name, uint64_t count) {
    result_.figures.push_back({name, static_cast<double>(count) / requests_});
    say(label, format_percent(static_cast<double>(count) / requests_));
  }

  void add_times() {
    const double rate = (requests_ - 1) / profile_.duration;
    const double scv = profile_.gaps.scv();
    result_.figures.insert(
        result_.figures.end(),
        {{"duration", profile_.duration, dimensions::time}, {"rate", rate, dimensions::rate}, {"gap.scv", scv}});
    say("Duration", as_time(profile_.duration));
    say("Rate", as_rate(rate));
    say("Burstiness", fmt::format("the gaps have an scv of {}; Poisson arrivals have 1", format_number(scv)));
    for (const size_t windows : {size_t{4096}, size_t{64}}) {
      const Counts counts = coarsened(profile_.arrivals, windows);
      if (counts.counts.size() < 2 || requests_ < static_cast<double>(counts.counts.size())) continue;
      say("",
          fmt::format("in windows of {} the peak is {}, and the index of dispersion {}", as_time(counts.window),
                      as_rate(std::ranges::max(counts.counts) / counts.window), format_number(counts.dispersion())));
    }
    if (4 * profile_.simultaneous > profile_.requests) {
      say("", fmt::format("{} of the gaps are 0: the stamps are too coarse to show the true ones",
                          format_percent(static_cast<double>(profile_.simultaneous) / (requests_ - 1))));
    }
  }

  void add_sizes() {
    const data::Observations& sizes = profile_.sizes;
    result_.figures.insert(result_.figures.end(), {{"size.mean", sizes.mean(), dimensions::size},
                                                   {"size.max", sizes.most(), dimensions::size},
                                                   {"size.scv", sizes.scv()}});
    say("Sizes", fmt::format("{} on average, from {} to {}", as_size(sizes.mean()), as_size(sizes.least()),
                             as_size(sizes.most())));
    std::set<std::pair<uint64_t, double>, std::greater<>> by_count;
    for (const auto& [size, count] : profile_.size_counts) by_count.emplace(count, size);
    std::vector<std::string> commonest;
    for (const auto& [count, size] : by_count) {
      if (commonest.size() < 4 && count > 1 && 100 * count >= profile_.requests)
        commonest.push_back(
            fmt::format("{} are {}", format_percent(static_cast<double>(count) / requests_), as_size(size)));
    }
    if (!commonest.empty()) say("", join_words(commonest, "and"));
    if (profile_.duration > 0)
      say("Bandwidth", format_quantity(sizes.mean() * (requests_ - 1) / profile_.duration, dimensions::bandwidth));
  }

  void add_latencies(const data::Observations& latencies) {
    result_.figures.insert(result_.figures.end(), {{"response.mean", latencies.mean(), dimensions::time},
                                                   {"response.max", latencies.most(), dimensions::time}});
    say("Latency", fmt::format("{} on average, from {} to {}", as_time(latencies.mean()), as_time(latencies.least()),
                               as_time(latencies.most())));
  }

  std::string_view kept_size() const { return profile_.has_values ? "latest" : "first"; }

  void add_footprint() {
    result_.figures.insert(result_.figures.end(), {{"keys", static_cast<double>(profile_.distinct_keys)},
                                                   {"footprint", profile_.footprint, capacity_unit_}});
    const std::string bytes = capacity_unit_ == dimensions::size
                                  ? fmt::format(", of {} at their {} sizes", as_size(profile_.footprint), kept_size())
                                  : "";
    say("Footprint", fmt::format("{} distinct keys{}", format_count(profile_.distinct_keys), bytes));
  }

  void add_miss_ratios() {
    report::Table table{{{"LRU capacity"}, {profile_.sizes_vary ? "Miss ratio, approximate" : "Miss ratio, exact"}}};
    report::html::Chart chart{"Miss ratio of an LRU cache that starts empty",
                              {"capacity", capacity_unit_},
                              {"miss ratio", dimensions::none, true, false},
                              {{"", 0, profile_.sizes_vary ? Style::Dashes : Style::Line}}};
    for (const auto& [capacity, ratio] : profile_.miss_ratios) {
      chart.series.front().points.push_back({capacity, ratio});
      if (std::exp2(std::round(std::log2(capacity))) != capacity) continue;
      result_.figures.push_back({fmt::format("miss_ratio.{:.0f}", capacity), ratio});
      if (capacity * 200 < profile_.footprint) continue;
      table.rows[0].push_back(format_quantity(capacity, capacity_unit_));
      table.rows[1].push_back(format_percent(ratio));
    }
    report::Section& section = result_.add_section();
    section.blocks = {table};
    if (profile_.sizes_vary)
      result_.note(fmt::format("The miss ratios take each key at its {} size, though some come again with another.",
                               kept_size()));
    section.blocks.emplace_back(chart);
  }

  void add_rate_chart() {
    const Counts counts = coarsened(profile_.arrivals, 60);
    report::html::Chart chart{fmt::format("Rate over time, in windows of {}", as_time(counts.window)),
                              {"time", dimensions::time, false, false},
                              {"rate", dimensions::rate, false, false},
                              {{"", 0, Style::Measured}}};
    for (size_t i = 0; i < counts.counts.size(); ++i)
      chart.series.front().points.push_back({static_cast<double>(i) * counts.window, counts.counts[i] / counts.window});
    if (counts.counts.size() > 1 && requests_ >= 30) result_.add_section().blocks = {chart};
  }

  const TraceProfile& profile_;
  double requests_;
  Dimension capacity_unit_;
  Description result_;
  report::Table table_{{{"Measured", "over the whole file"}}};
};

/// The sizes themselves if they are few.
std::string sizes_literal(const TraceProfile& profile) {
  constexpr size_t most_listed = 6;
  if (profile.size_counts.size() > 1 && profile.size_counts.size() <= most_listed) {
    std::string weights;
    std::string sizes;
    for (const auto& [size, count] : profile.size_counts) {
      weights += fmt::format("{}{}", weights.empty() ? "" : ", ", count);
      sizes += (sizes.empty() ? "" : ", ") + literal(size, dimensions::size);
    }
    return fmt::format("mix([{}], [{}])", weights, sizes);
  }
  const std::vector<data::FittedDistribution> fits = fit_distributions(profile.sizes);
  return fits.empty() ? literal(profile.sizes.mean(), dimensions::size) : literal(fits.front(), dimensions::size);
}

std::string synthetic_workload(const TraceProfile& profile) {
  const std::vector<data::FittedDistribution> gaps = fit_distributions(profile.gaps);
  if (gaps.empty()) return "";
  std::string text =
      "\n" +
      comment(fmt::format(
          "For a steady state, put this in its place. Its gaps (KS distance {:.2f}) are independent and its keys "
          "equally popular, which real ones seldom are.",
          gaps.front().distance));
  text += fmt::format("# workload io {{\n#   arrivals = every({} / speed)\n", literal(gaps.front(), dimensions::time));
  if (profile.sizes.count() > 0) text += fmt::format("#   size = {}\n", sizes_literal(profile));
  if (profile.distinct_keys > 0) text += fmt::format("#   key = integer(1, {})\n", profile.distinct_keys);
  if (profile.writes)
    text += fmt::format("#   writes = {:.3g}%\n",
                        100 * static_cast<double>(*profile.writes) / static_cast<double>(profile.requests));
  return text + "# }\n";
}

}  // namespace

Description describe_trace(const std::string& path, const Guess& guess, const TraceProfile& profile,
                           const data::Observations& latencies) {
  return TraceDescriber(path, profile).describe(guess, latencies);
}

std::string model_of_trace(const std::string& path, const Guess& guess, const TraceProfile& profile) {
  const bool has_sizes = profile.sizes.count() > 0;
  const bool has_times = profile.gaps.count() > 0;
  const bool reuses_keys = profile.distinct_keys > 0 && profile.distinct_keys < profile.requests;
  std::string text = comment(fmt::format(
      "A replay of {} requests{}. The device is made up: give it your own figures, or take one from std/disks.",
      format_count(profile.requests), has_times ? " over " + as_time(profile.duration) : ", one at a time"));
  for (const std::string& line : guess.assumptions) text += comment(line);
  const double busy = profile.duration > 0 ? (1e-4 + (profile.sizes.mean() / 2e8)) / profile.gaps.mean() : 0;
  text += fmt::format("\nparam latency = 100 us\nparam channels = {:.0f}   # requests served side by side\n",
                      std::clamp(std::ceil(2 * busy), 4.0, 1024.0));
  if (has_sizes) text += "param bandwidth = 200 MB/s   # of each channel\n";
  if (has_times) text += "param speed = 1   # 2 plays the trace twice as fast\n";
  if (reuses_keys) {
    const double capacity =
        std::exp2(std::ceil(std::log2(std::max({profile.footprint / 10, profile.sizes.most(), 1.0}))));
    text += fmt::format("param memory = {}\n\ndevice buffer : cache {{ capacity = memory }}",
                        has_sizes ? literal(capacity, dimensions::size) : fmt::format("{:.0f}", capacity));
  }
  text += fmt::format("\ndevice drive : queue {{ servers = channels, service = latency{} }}\n\n",
                      has_sizes ? " + size / bandwidth" : "");
  text += fmt::format("workload io {{\n  arrivals = trace({},\n    {}{})\n}}\n", path_literal(path), guess.arguments,
                      has_times ? ", speed = speed" : "");
  std::string route = "drive";
  if (reuses_keys)
    route = profile.writes ? "lookup(buffer) { hit: if op == write { drive }, miss: drive }"
                           : "lookup(buffer) { miss: drive }";
  return text + synthetic_workload(profile) + fmt::format("\ntopology {{ io -> {} }}\n", route);
}

}  // namespace headway::inspect
