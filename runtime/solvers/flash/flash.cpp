// The controller and the bus are the drive's line. Behind it each die is an M/G/1 queue of reads, which takes a
// vacation for each program, copy and erase; and writes share all the dies, in the time that reads leave.
#include "runtime/solvers/flash/flash.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/formulas/background_work.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::flash {
namespace {

constexpr Technique flash_mechanics{145, "flash mechanics"};

Pmf pmf_of(const graph::TimeTable& table) {
  std::vector<Atom> atoms;
  for (size_t i = 0; i < table.times.size(); ++i) atoms.push_back({table.times[i], table.chances[i]});
  return make_pmf(std::move(atoms), true);
}

/// The sum of so many, each with something added: its mean and its variance are right.
Pmf repeated(Pmf time, double count, double added) {
  const double mean = moment(time, 1);
  for (Atom& atom : time.atoms) atom.value = (count * (mean + added)) + (std::sqrt(count) * (atom.value - mean));
  return time;
}

/// Mean value analysis of the dies that share a channel, each with a fixed time on it.
double channel_wait(double dies, double on_channel, double elsewhere) {
  double wait = 0;
  double rate = 0;
  for (uint32_t count = 1; count <= std::lround(dies); ++count) {
    wait = std::max(on_channel * rate * (wait + (on_channel / 2)), (count * on_channel) - on_channel - elsewhere);
    rate = count / (elsewhere + on_channel + wait);
  }
  return wait;
}

/// What the dies do, per second.
struct Work {
  double reads = 0;
  double writes = 0;
  double programs = 0;
  double copies = 0;
  double erases = 0;
  /// Requests that write, and the sum of their squared pages.
  double writers = 0;
  double squared_pages = 0;
  double channel_wait = 0;
  /// Utilizations.
  double channel = 0;
  double reading = 0;
  double writing = 0;
  /// The share of the top rate for this mix.
  double load = 0;
};

class FlashDrive final : public Drive {
 public:
  FlashDrive(const graph::Flash& flash, graph::ExprBuilder& build)
      : flash_(flash),
        build_(build),
        read_(pmf_of(flash.read_time)),
        program_(pmf_of(flash.program_time)),
        erase_(pmf_of(flash.erase_time)),
        dies_(flash.dies),
        together_(flash.pages_per_program),
        buffer_(static_cast<double>(flash.buffer_pages)),
        crossing_(flash.page / flash.channel_rate) {}

  // Two servers in series make requests wait about as long as the slower would alone.
  ExprId time_in_line(ExprId overhead, double size, bool /*writes*/) override {
    return std::isinf(flash_.bus) ? overhead : build_.binary(Op::Max, overhead, build_.constant(size / flash_.bus));
  }
  std::optional<uint32_t> queue_depth() const override { return flash_.queue_depth; }
  bool works_apart() const override { return true; }

  DriveLoad load(const Accesses& accesses, double line) const override {
    const double total = work_for(accesses).load;
    Accesses prompt = accesses;
    std::erase_if(prompt, [&](const Access& access) { return access.writes && buffer_ > 0; });
    return {std::max(line, work_for(prompt).load), std::max(line, total)};
  }

  std::vector<Delay> delays(const Accesses& found, const Accesses& long_run, double arrival_scv) const override {
    const Work now = work_for(found);
    const Work lasting = buffer_ > 0 ? work_for(long_run) : now;
    std::vector<Delay> result;
    for (const Access& access : found) {
      const Delay rest = fixed_delay(std::max(0.0, access.overhead + (access.size / flash_.bus) - access.in_line));
      if (!access.writes) {
        result.push_back(rest + read_delay(pages_of(access), found, now, lasting, arrival_scv));
      } else if (buffer_ > 0) {
        result.push_back(rest + wait_for_room(pages_of(access), lasting, arrival_scv));
      } else {
        result.push_back(rest + program_delay(pages_of(access), now, arrival_scv));
      }
    }
    return result;
  }

  void report(const Accesses& accesses, DeviceFigures& figures) const override {
    const Work work = work_for(accesses);
    double controller = 0;
    double bus = 0;
    for (const Access& access : accesses) {
      controller += access.rate * access.overhead;
      bus += access.rate * access.size / flash_.bus;
    }
    const auto put = [&](graph::Part part, double utilization) {
      if (utilization > 0) figures.put(part, Quantity::Utilization, Statistic::Value, std::min(1.0, utilization));
    };
    put(graph::Part::Die, work.reading + work.writing);
    put(graph::Part::Channel, work.channel);
    put(graph::Part::Controller, controller);
    put(graph::Part::Bus, bus);
    if (work.writes > 0)
      figures.put({}, Quantity::WriteAmplification, Statistic::Value, 1 + (work.copies / work.writes));
  }

 private:
  double pages_of(const Access& access) const { return std::max(1.0, std::ceil((access.size / flash_.page) - 1e-9)); }
  /// The pages of a full program, and how many of those can be under way.
  double program_pages() const { return buffer_ > 0 ? std::min(buffer_, together_) : together_; }
  double programs_at_once() const {
    return buffer_ > 0 ? std::min(dies_, std::floor(buffer_ / program_pages())) : dies_;
  }
  double copy_time() const { return moment(read_, 1) + (2 * crossing_) + (moment(program_, 1) / together_); }

  Work work_for(const Accesses& accesses) const {
    Work work;
    double lone_programs = 0;
    for (const Access& access : accesses) {
      const double pages = pages_of(access);
      (access.writes ? work.writes : work.reads) += access.rate * pages;
      if (!access.writes) continue;
      work.writers += access.rate;
      work.squared_pages += access.rate * pages * pages;
      lone_programs += access.rate * std::ceil(pages / together_);
    }
    if (work.reads + work.writes == 0) return work;
    if (work.writes > 0) work.copies = work.writes * (write_amplification(flash_, work.writes / work.writers) - 1);
    work.erases = (work.writes + work.copies) / flash_.pages_per_block;
    work.programs = work.writes / program_pages();
    const double program = moment(program_, 1);
    work.reading = work.reads * (moment(read_, 1) + crossing_) / dies_;
    work.writing = ((work.programs * program) + (work.writes * crossing_) + (work.copies * copy_time()) +
                    (work.erases * moment(erase_, 1))) /
                   dies_;
    work.load = work.reading + work.writing;
    if (flash_.channels > 0) add_channels(work);
    work.load = std::max(work.load, work.programs * (program + (program_pages() * crossing_)) / programs_at_once());
    // With no buffer, pages share a program only as far as they have had to wait.
    if (buffer_ == 0) {
      const double more = std::clamp((1 - work.load) / 2, 0.0, (lone_programs - work.programs) * program / dies_);
      work.programs += more * dies_ / program;
      work.writing += more;
    }
    return work;
  }

  /// A die is held while it waits for its channel.
  void add_channels(Work& work) const {
    const double sharers = dies_ / flash_.channels;
    const double write_uses = work.programs + (work.copies * (1 + (1 / together_)));
    const double uses = work.reads + write_uses;
    const double time = (work.reads + work.writes + (2 * work.copies)) * crossing_ / uses;
    work.channel = uses * time / flash_.channels;
    const double longest = channel_wait(sharers, time, (work.load * dies_ / uses) - time);
    work.load = std::max(work.channel, work.load + (uses * longest / dies_));
    // Below saturation, the time that a die is idle is time away from the channel too.
    for (int round = 0; round < 8; ++round)
      work.channel_wait = std::min(longest, channel_wait(sharers, time, (dies_ / uses) - time - work.channel_wait));
    work.reading += work.reads * work.channel_wait / dies_;
    work.writing += write_uses * work.channel_wait / dies_;
  }

  /// The rest of a program, a copy or an erase that a read finds under way.
  Delay vacation(const Work& now, const Work& lasting) const {
    const Pmf copy_out = repeated(read_, 1, crossing_ + lasting.channel_wait);
    const Pmf program = repeated(program_, 1, (together_ * crossing_) + lasting.channel_wait);
    std::vector<std::pair<double, const Pmf*>> operations{{lasting.copies, &copy_out}};
    if (!flash_.suspends)
      operations.insert(operations.end(),
                        {{lasting.programs + (lasting.copies / together_), &program}, {lasting.erases, &erase_}});
    double busy = 0;
    for (const auto& [rate, time] : operations) busy += rate * moment(*time, 1) / dies_;
    return busy > 0 ? residual_delay(busy / (1 - std::max(now.reading, lasting.reading)), mix(operations)) : Delay();
  }

  Delay read_delay(double pages, const Accesses& found, const Work& now, const Work& lasting, double scv) const {
    const double added = crossing_ + std::max(now.channel_wait, lasting.channel_wait);
    const auto run_of = [&](double count) { return repeated(read_, count / std::min(count, dies_), added); };
    std::vector<Pmf> runs;
    std::vector<std::pair<double, const Pmf*>> parts;
    runs.reserve(found.size());
    double rate = 0;
    double squared_dies = 0;
    for (const Access& other : found) {
      if (other.writes || other.rate == 0) continue;
      const double touched = std::min(pages_of(other), dies_);
      parts.emplace_back(other.rate * touched, &runs.emplace_back(run_of(pages_of(other))));
      rate += other.rate * touched;
      squared_dies += other.rate * touched * (touched - 1);
    }
    Wait wait;
    if (rate > 0) {
      const auto services = std::make_shared<const Pmf>(compress(mix(parts), 256));
      const double busy = std::min(0.9999, rate * moment(*services, 1) / dies_);
      const double mean = moment(*services, 1);
      const double spread = moment(*services, 2) / (mean * mean);
      const double thinned = 1 + ((scv - 1) * std::min(1.0, (1 + (squared_dies / rate)) / dies_));
      wait = {busy, two_moment_wait(1, {busy / mean, mean, thinned, std::max(0.0, spread - 1)}), services};
    }
    const double touched = std::min(pages, dies_);
    const Delay own = delay_of(repeated(read_, std::ceil(pages / dies_), added)) + vacation(now, lasting);
    const auto count = static_cast<uint32_t>(touched);
    Delay delay = delay_of(last_to_finish({{count, as_pmf(*own.distribution), wait}}, correlation(count, found, wait)));
    if (touched == 1) delay.mean = own.mean + wait.mean;
    return delay + fixed_delay(own_channel_wait(pages, 1, moment(read_, 1)));
  }

  /// Of the waits at so many neighbouring dies, since other reads take neighbouring dies too.
  double correlation(uint32_t count, const Accesses& found, const Wait& wait) const {
    if (count == 1 || wait.mean == 0) return 0;
    std::vector<double> overlaps(count + 1);
    double pieces = 0;
    for (const Access& other : found) {
      if (other.writes) continue;
      const auto theirs = static_cast<uint32_t>(std::min(pages_of(other), dies_));
      pieces += other.rate * theirs;
      for (uint32_t first = 0; first < flash_.dies; ++first) {
        const uint32_t before_end = first < count ? std::min(count - first, theirs) : 0;
        const uint32_t wrapped = std::min(count, std::max(first + theirs, flash_.dies) - flash_.dies);
        overlaps[before_end + wrapped] += other.rate;
      }
    }
    double pairs = 0;
    for (uint32_t k = 0; k <= count; ++k) pairs += (overlaps[k] /= pieces) * k * (k - 1.0) / (count * (count - 1.0));
    return interpolate_correlation(light_traffic_correlation(*wait.services, wait.chance, count, overlaps),
                                   std::min(1.0, pairs), wait.chance);
  }

  /// The pages of one request take turns on the channels, in groups that keep a die for `time` each.
  double own_channel_wait(double pages, double group, double time) const {
    if (flash_.channels == 0) return 0;
    const double groups = std::ceil(pages / group);
    const double crossing = std::min(pages, group) * crossing_;
    const double by_channels = time + (std::ceil(groups / flash_.channels) * crossing);
    return std::max((std::ceil(std::min(groups, dies_) / flash_.channels) - 1) * crossing,
                    by_channels - (std::ceil(groups / dies_) * (time + crossing)));
  }

  /// Of one program and the cleaning that it owes. The valid pages between two stale ones are a geometric number.
  double program_scv(const Work& work) const {
    const double pages = work.writes / work.programs;
    const double copies = work.copies / work.writes;
    const double variance = moment(program_, 2) - std::pow(moment(program_, 1), 2) +
                            (pages * copies * (1 + copies) * std::pow(copy_time(), 2)) +
                            (work.erases / work.programs * moment(erase_, 2));
    return variance / std::pow(work.writing * dies_ / work.programs, 2);
  }

  static double writing_load(const Work& work) { return std::min(1 - 1e-9, work.writing / (1 - work.reading)); }

  Delay wait_for_room(double pages, const Work& work, double scv) const {
    if (work.writes == 0) {
      const Work some = work_for({{pages * flash_.page, true, 0, 0, 1}});
      return fixed_delay(std::max(0.0, pages - buffer_) * some.load / pages);
    }
    const double load = std::min(1 - 1e-9, (work.load - work.reading) / (1 - work.reading));
    const double servers = programs_at_once();
    const double size = work.writes / work.writers;
    const Backlog backlog{
        load, erlang_c(static_cast<uint32_t>(servers), load * servers), work.writes / load,
        (work.squared_pages / work.writes) + ((scv - 1) * size) + (program_pages() * program_scv(work))};
    // While all dies are busy, those that are not cleaning hold pages.
    const double under_way =
        std::max(0.0, (std::min(servers * program_pages(), backlog.drain_rate * moment(program_, 1))) - 1);
    return overflow_delay(backlog, pages > buffer_ ? buffer_ - pages : std::max(0.0, buffer_ - pages - under_way));
  }

  Delay program_delay(double pages, const Work& work, double scv) const {
    const double programs = std::ceil(pages / together_);
    const double rounds = std::ceil(programs / dies_);
    const double stretch = flash_.suspends ? 1 / (1 - work.reading) : 1;
    const Pmf time =
        scaled(repeated(program_, rounds, (std::min(pages, together_) * crossing_) + work.channel_wait), stretch);
    const double cleaning = (rounds - 1) * together_ * (write_amplification(flash_, pages) - 1) * copy_time();
    const auto at_once = static_cast<uint32_t>(std::min(programs, dies_));
    Delay own = delay_of(at_once == 1 ? time : last_to_finish({{at_once, time, {}}}, 0)) +
                fixed_delay(cleaning + own_channel_wait(pages, together_, moment(program_, 1)));
    if (work.writes == 0) return own;
    // The dies serve as so many teams, each of which takes an average request.
    const double each = std::max(1.0, work.programs / work.writers);
    const auto teams = static_cast<uint32_t>(std::max(1.0, std::round(dies_ / each)));
    const double load = writing_load(work);
    const double rate = std::min(work.writers, work.programs);
    const double size_scv = (work.squared_pages * work.writers / (work.writes * work.writes)) - 1;
    const double wait = two_moment_wait(teams, {rate, load * teams / rate, scv * rate / work.writers,
                                                std::max(0.0, size_scv) + (program_scv(work) / each)});
    const double chance = erlang_c(teams, load * teams);
    return own + exponential_delay(chance, wait / chance);
  }

  const graph::Flash& flash_;
  graph::ExprBuilder& build_;
  Pmf read_;
  Pmf program_;
  Pmf erase_;
  double dies_;
  /// In pages.
  double together_;
  double buffer_;
  /// The time of one page on a channel.
  double crossing_;
};

}  // namespace

double write_amplification(const graph::Flash& flash, double run) {
  const double gain = flash.cleaning == graph::Cleaning::Fifo ? 0 : std::min(1.0, run / flash.pages_per_block) / 2;
  // Dividing by 1 - x removes the root at 1.
  const auto excess = [&](double valid) {
    return (std::log((1 + gain) / (valid + gain)) / (1 - valid)) - 1 - flash.spare;
  };
  constexpr double least = 1e-60;
  if (excess(least) <= 0) return 1;
  return 1 / (1 - find_root(excess, least, 1 - 1e-9));
}

KindSolver solver_for(const graph::Flash& flash) {
  KindSolver solver{.queue = graph::Queue(), .load_is_estimated = true, .has_own_utilization = false};
  solver.drive = [&flash](RandomVariables& random, const Pmf* /*offsets*/) {
    return std::make_unique<FlashDrive>(flash, random.build());
  };
  solver.model = array::lone_drive_model(solver, flash_mechanics);
  return solver;
}

}  // namespace headway::solvers::flash
