#include "runtime/solvers/array/array.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/base/hash.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/shared/striping.hpp"
#include "runtime/solvers/formulas/general_service.hpp"

namespace headway::solvers::array {
namespace {

double log_choose(double n, double k) { return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1); }

std::vector<uint32_t> working_disks(const graph::ArrayGeometry& geometry, uint32_t column) {
  std::vector<uint32_t> disks;
  for (uint32_t disk = column * geometry.copies(); disk < (column + 1) * geometry.copies(); ++disk) {
    if (!geometry.has_failed(disk)) disks.push_back(disk);
  }
  return disks;
}

/// What one disk of a group gets, per second.
struct DiskLoad {
  double rate = 0;
  double work = 0;
  double squares = 0;
  /// The part of the work that could have gone to a mirror.
  double movable = 0;
  std::vector<std::pair<double, const Pmf*>> services;

  double scv() const { return work > 0 ? std::max(0.0, (squares * rate / (work * work)) - 1) : 0; }
};

}  // namespace

struct Model::Traffic {
  std::vector<double> phase_rates{};
  /// Ordinary disks, and those that are alone.
  std::array<DiskLoad, 2> loads{};
  /// By Line.
  std::array<Wait, 3> waits{};
  /// How much a scheduler or a speedup shortens services.
  std::array<double, 3> service_factors{1, 1, 1};
  /// As the loads, and for each time.
  std::array<std::vector<Delay>, 2> delays{};

  const Delay& delay_at(const Shape::key_type& where) const {
    return delays[where.first == Line::Alone ? 1 : 0][where.second];
  }
};

Model::Model(graph::Array array, graph::Queue member, const std::vector<RequestKind>& kinds, const Drive* drive)
    : array_(std::move(array)),
      member_(std::move(member)),
      drive_(drive),
      demands_(kinds.size(), {std::vector<double>(array_.geometry.disks)}) {
  // A whole array looks the same from every first disk.
  const uint32_t starts = array_.geometry.failed == 0 ? 1 : array_.geometry.columns();
  for (size_t kind = 0; kind < kinds.size(); ++kind) {
    demands_[kind].is_paced = kinds[kind].is_paced;
    std::map<std::pair<double, bool>, size_t> times;
    for (uint32_t first = 0; first < starts; ++first) add_plan(kind, kinds[kind], times, first, 1.0 / starts);
  }
  const Accesses none = accesses(std::vector<double>(kinds.size()));
  idle_delays_ = works_apart() ? drive_->delays(none, none, 1) : std::vector<Delay>(times_.size());
}

uint32_t Model::count_disks(bool alone) const {
  const graph::ArrayGeometry& geometry = array_.geometry;
  return alone ? geometry.disks_alone() : geometry.disks - geometry.failed - geometry.disks_alone();
}

Accesses Model::accesses(const std::vector<double>& rates, bool alone) const {
  Accesses result;
  for (const PieceTime& time : times_) result.push_back(time.access);
  for (const Plan& plan : plans_) {
    for (const size_t phase : plan.phases) {
      for (const auto& [where, count] : phases_[phase].shape) {
        if ((where.first == Line::Alone) == alone)
          result[where.second].rate += rates[plan.kind] * plan.chance * count / count_disks(alone);
      }
    }
  }
  return result;
}

void Model::add_plan(size_t kind, const RequestKind& request, std::map<std::pair<double, bool>, size_t>& times,
                     uint32_t first_column, double chance) {
  const graph::ArrayGeometry& geometry = array_.geometry;
  graph::Striping striping(geometry);
  std::array<Phase, 2> phases;
  Demand& demand = demands_[kind];
  std::vector<std::array<double, 2>> column_times(geometry.columns());
  for (const graph::Piece& piece : striping.split(first_column, request.offset, request.size, request.writes)) {
    const auto [known, is_new] = times.try_emplace({piece.size, piece.writes});
    if (is_new) {
      const PieceTime time = request.time(piece.size, piece.writes);
      known->second =
          static_cast<size_t>(std::ranges::find(times_, time.distribution, &PieceTime::distribution) - times_.begin());
      if (known->second == times_.size()) times_.push_back(time);
    }
    std::vector<uint32_t> working = working_disks(geometry, piece.column);
    Line line = geometry.is_alone(working.front()) ? Line::Alone : Line::Ordinary;
    if (!piece.writes && working.size() > 1) {
      if (array_.reads_fewest) line = Line::Shortest;
      working = {working[combine_hash(kind, piece.column) % working.size()]};
    }
    column_times[piece.column][piece.writes ? 1 : 0] = times_[known->second].moments.mean;
    Phase& phase = phases[piece.writes ? 1 : 0];
    phase.shape[{line, known->second}] += static_cast<uint32_t>(working.size());
    phase.disks.insert(phase.disks.end(), working.begin(), working.end());
  }
  for (uint32_t disk = 0; geometry.parities > 0 && disk < geometry.disks; ++disk) {
    const auto [read, write] = column_times[disk];
    if (geometry.failed > 0) demand.work[disk] += chance * (read + write);
    demand.returning += read > 0 ? chance * write : 0;
    demand.products += chance * read * write;
  }
  Plan plan{kind, chance, {}};
  for (const Phase& phase : phases) {
    if (phase.disks.empty()) continue;
    plan.phases.push_back(
        static_cast<size_t>(std::ranges::find(phases_, phase.shape, &Phase::shape) - phases_.begin()));
    if (plan.phases.back() == phases_.size()) phases_.push_back(phase);
  }
  const auto same = std::ranges::find_if(
      plans_, [&](const Plan& other) { return other.kind == kind && other.phases == plan.phases; });
  if (same == plans_.end()) {
    plans_.push_back(plan);
  } else {
    same->chance += chance;
  }
}

Model::Traffic Model::traffic(const std::vector<double>& rates, double arrival_scv) const {
  const graph::ArrayGeometry& geometry = array_.geometry;
  Traffic result{std::vector<double>(phases_.size()), {}, {}};
  for (const Plan& plan : plans_) {
    for (const size_t phase : plan.phases) result.phase_rates[phase] += rates[plan.kind] * plan.chance;
  }
  const std::array<uint32_t, 2> disks{count_disks(false), count_disks(true)};
  for (size_t p = 0; p < phases_.size(); ++p) {
    for (const auto& [where, count] : phases_[p].shape) {
      const size_t group = where.first == Line::Alone ? 1 : 0;
      const PieceTime& time = times_[where.second];
      const double rate = result.phase_rates[p] * count / disks[group];
      DiskLoad& load = result.loads[group];
      if (rate == 0) continue;
      load.rate += rate;
      load.work += rate * time.moments.mean;
      load.squares += rate * time.moments.second;
      load.movable += where.first == Line::Shortest ? rate * time.moments.mean : 0;
      load.services.emplace_back(rate, time.distribution.get());
    }
  }
  if (arrival_scv < 0) return result;

  const double requests = std::accumulate(rates.begin(), rates.end(), 0.0);
  std::vector<double> paced = rates;
  for (size_t kind = 0; kind < rates.size(); ++kind) paced[kind] *= demands_[kind].is_paced ? 1 : 0;
  double paced_work = 0;
  for (const Access& access : accesses(paced)) paced_work += access.rate * access.in_line;
  const double more_waiting = crowding(rates, result) * std::max(0.01, 1 - (paced_work / member_.servers));
  for (const Line line : {Line::Ordinary, Line::Alone}) {
    const size_t group = line == Line::Alone ? 1 : 0;
    const DiskLoad& load = result.loads[group];
    const double thinned_scv = requests > 0 ? 1 + (std::min(1.0, load.rate / requests) * (arrival_scv - 1)) : 1;
    result.delays[group] =
        works_apart() && disks[group] > 0
            ? drive_->delays(accesses(rates, group == 1), accesses(long_run_.value_or(rates), group == 1), thinned_scv)
            : idle_delays_;
    if (load.work == 0) continue;
    const double mean = load.work / load.rate;
    const double variability = more_waiting * std::max(0.01, (thinned_scv + load.scv()) / 2);
    const VariableSpeed alone = with_variable_speed(member_, load.work, variability);
    const auto services = std::make_shared<const Pmf>(compress(mix(load.services), 256));
    result.waits[static_cast<size_t>(line)] = {alone.chance_of_waiting, alone.wait * mean, services};
    result.service_factors[static_cast<size_t>(line)] = alone.in_service;
    if (load.movable == 0) continue;
    // Reads that pick the shorter queue make the mirrors one pool, as far as the work is theirs.
    const uint32_t mirrors = geometry.level == graph::RaidLevel::Raid1 ? disks[0] : 2;
    const double utilization = load.work * alone.in_service / member_.servers;
    const VariableSpeed pooled = with_variable_speed(
        {.servers = member_.servers * mirrors}, std::min(0.9999, utilization) * member_.servers * mirrors, variability);
    const double share = load.movable / load.work;
    const double wait = std::lerp(alone.wait, std::min(alone.wait, pooled.wait * alone.in_service), share) * mean;
    result.waits[static_cast<size_t>(Line::Shortest)] = {
        std::lerp(alone.chance_of_waiting, pooled.chance_of_waiting, share), wait, services};
    result.service_factors[static_cast<size_t>(Line::Shortest)] = alone.in_service;
    // A write cannot choose, so it also meets the services that a read would have avoided.
    const double avoided = share * (alone.chance_of_waiting - pooled.chance_of_waiting) * variability * mean *
                           alone.in_service / member_.servers;
    result.waits[static_cast<size_t>(Line::Ordinary)].mean = std::min(alone.wait * mean, wait + avoided);
  }
  return result;
}

std::vector<double> Model::work_by_disk(const std::vector<double>& rates) const {
  std::vector<double> work(array_.geometry.disks);
  for (size_t kind = 0; !array_.scattered && kind < rates.size(); ++kind) {
    for (size_t disk = 0; disk < work.size(); ++disk) work[disk] += rates[kind] * demands_[kind].work[disk];
  }
  return work;
}

// How much longer waits are than at an M/G/1 queue with the disks' average load. A write follows its read, so it finds
// all that came during that read, and the writes of those who were ahead of it: mean value analysis of a queue that is
// visited twice. And next to a failed disk some disks have more to do than others.
double Model::crowding(const std::vector<double>& rates, const Traffic& traffic) const {
  const DiskLoad& load = traffic.loads[0];
  if (array_.geometry.parities == 0 || load.work == 0) return 1;
  const double speed = saturated_speed(member_);
  const double disks = array_.geometry.disks - array_.geometry.failed;
  const double used = std::min(0.9999, load.work / speed);
  double returning = 0;
  double products = 0;
  for (size_t kind = 0; kind < rates.size(); ++kind) {
    returning += rates[kind] * demands_[kind].returning / disks / speed;
    products += rates[kind] * demands_[kind].products / disks / speed;
  }
  const double residual = load.squares / speed / 2;
  const double first = (residual + (used * products)) / ((1 - used) * (1 + returning));
  const double mean = ((1 - (returning / used) + returning) * first) + products;
  double uneven = 0;
  for (const double work : work_by_disk(rates))
    uneven += std::pow(work / load.work, 2) * (1 - used) / std::max(1e-4, 1 - (work / speed)) / disks;
  return std::max(1.0, mean * (1 - used) / residual) * std::max(1.0, uneven);
}

DriveLoad Model::load(const std::vector<double>& rates) const {
  const Traffic all = traffic(rates, -1);
  DriveLoad most;
  for (const bool alone : {false, true}) {
    const double mean = all.loads[alone ? 1 : 0].work;
    const double work = alone ? mean : std::max(mean, std::ranges::max(work_by_disk(rates)));
    DriveLoad load{work / saturated_speed(member_), work / saturated_speed(member_)};
    if (works_apart()) {
      Accesses busiest = accesses(rates, alone);
      for (Access& access : busiest) access.rate *= mean > 0 ? work / mean : 1;
      load = drive_->load(busiest, load.prompt);
    }
    most = {std::max(most.prompt, load.prompt), std::max(most.total, load.total)};
  }
  return most;
}

std::vector<Pieces> Model::pieces_of(const Phase& phase, const Traffic& traffic) const {
  std::vector<Pieces> pieces;
  for (const auto& [where, count] : phase.shape) {
    const auto line = static_cast<size_t>(where.first);
    Pmf service = scaled(*times_[where.second].distribution, traffic.service_factors[line]);
    if (const Delay& delay = traffic.delay_at(where); delay.mean > 0)
      service = as_pmf(*sum(time_distribution(std::move(service)), delay.distribution));
    pieces.push_back({count, std::move(service), traffic.waits[line]});
  }
  return pieces;
}

double Model::correlation(const Phase& phase, const Traffic& traffic) const {
  const size_t group = traffic.loads[0].work > 0 ? 0 : 1;
  const DiskLoad& load = traffic.loads[group];
  const auto count = static_cast<uint32_t>(phase.disks.size());
  if (count < 2 || load.work == 0) return 0;
  const uint32_t disks = array_.geometry.disks;
  const uint32_t copies = array_.geometry.copies();
  // Over all other requests and their first disks: how many of these disks they share, and the product of the work that
  // they bring to two disks so far apart.
  std::vector<double> overlaps(count + 1);
  std::vector<double> shared_work(disks);
  double pieces_rate = 0;
  for (size_t p = 0; p < phases_.size(); ++p) {
    const Phase& other = phases_[p];
    const auto size = static_cast<double>(other.disks.size());
    double mean = 0;
    for (const auto& [where, number] : other.shape) mean += times_[where.second].moments.mean * number / size;
    const double rate = traffic.phase_rates[p];
    pieces_rate += rate * size / disks;
    std::vector<uint32_t> common(disks);
    for (const uint32_t theirs : other.disks) {
      for (const uint32_t ours : phase.disks) ++common[(ours + disks - theirs) % disks];
      for (const uint32_t also : other.disks)
        shared_work[(also + disks - theirs) % disks] += rate * mean * mean / disks;
    }
    // Mirrors are interchangeable, so a shift by one disk stands for reading the other.
    const uint32_t stride = size > 1 && other.disks[1] == other.disks[0] + 1 ? copies : 1;
    for (uint32_t shift = 0; !array_.scattered && shift < disks; shift += stride)
      overlaps[common[shift]] += rate * stride / disks;
    for (uint32_t k = 1; array_.scattered && k <= count && k <= size; ++k) {
      if (size - k <= disks - count)
        overlaps[k] +=
            rate * std::exp(log_choose(count, k) + log_choose(disks - count, size - k) - log_choose(disks, size));
    }
  }
  for (double& overlap : overlaps) overlap /= pieces_rate;
  if (array_.scattered)
    std::fill(shared_work.begin() + 1, shared_work.end(),
              std::accumulate(shared_work.begin() + 1, shared_work.end(), 0.0) / (disks - 1));
  const double squares = load.squares / load.rate * pieces_rate;
  const double kept = correlation_kept_by_waits(1 / (1 + load.scv()));
  std::vector<std::vector<double>> pairs;
  for (const uint32_t one : phase.disks) {
    std::vector<double>& row = pairs.emplace_back();
    for (const uint32_t other : phase.disks)
      row.push_back(std::min(1.0, shared_work[(one + disks - other) % disks] / squares) * kept);
  }
  const Wait& wait = traffic.waits[group == 0 ? 0 : static_cast<size_t>(Line::Alone)];
  return interpolate_correlation(light_traffic_correlation(*wait.services, wait.chance, count, overlaps),
                                 equivalent_correlation(pairs), wait.chance);
}

std::vector<RequestTimes> Model::times(const std::vector<double>& rates, double arrival_scv) {
  const Traffic all = traffic(rates, arrival_scv);
  std::vector<RequestTimes> each;
  std::vector<Pmf> phase_pmfs;
  for (Phase& phase : phases_) {
    std::vector<Pieces> pieces = pieces_of(phase, all);
    RequestTimes& times = each.emplace_back();
    for (const auto& [where, count] : phase.shape) {
      const double in_line = times_[where.second].moments.mean * all.service_factors[static_cast<size_t>(where.first)];
      times.work += count * (in_line + all.delay_at(where).background);
      times.service = in_line + idle_delays_[where.second].mean;
      times.response = in_line + all.delay_at(where).mean + pieces.front().wait.mean;
    }
    Pmf distribution = last_to_finish(pieces, correlation(phase, all));
    if (phase.disks.size() > 1) {
      if (phase.service < 0)
        phase.service = moment(last_to_finish(pieces_of(phase, {.delays = {idle_delays_, idle_delays_}}), 0), 1);
      times.service = phase.service * all.service_factors[static_cast<size_t>(phase.shape.begin()->first.first)];
      times.response = std::max(times.service, moment(distribution, 1));
    }
    times.distribution = time_distribution(distribution);
    phase_pmfs.push_back(std::move(distribution));
  }
  std::vector<RequestTimes> result(rates.size());
  std::vector<std::vector<std::pair<double, TimeDistributionPtr>>> distributions(rates.size());
  for (const Plan& plan : plans_) {
    TimeDistributionPtr distribution = zero_time();
    for (const size_t phase : plan.phases) {
      result[plan.kind].response += plan.chance * each[phase].response;
      result[plan.kind].service += plan.chance * each[phase].service;
      result[plan.kind].work += plan.chance * each[phase].work;
      distribution = sum(distribution, each[phase].distribution);
    }
    // The writes meet much the same queues as the reads did, the more so the busier the disks are.
    const double alike = plan.phases.size() == 2 ? all.waits[0].chance : 0;
    distributions[plan.kind].emplace_back(plan.chance * (1 - alike), distribution);
    if (alike > 0) {
      distributions[plan.kind].emplace_back(
          plan.chance * alike, time_distribution(sum_in_step(phase_pmfs[plan.phases[0]], phase_pmfs[plan.phases[1]])));
    }
  }
  for (size_t kind = 0; kind < rates.size(); ++kind) result[kind].distribution = mixture(distributions[kind]);
  return result;
}

MemberTimes Model::members(const std::vector<double>& rates, double arrival_scv) const {
  const Traffic all = traffic(rates, arrival_scv);
  MemberTimes result;
  double second = 0;
  std::array<double, 2> busy{all.loads[0].work * all.service_factors[0],
                             all.loads[1].work * all.service_factors[static_cast<size_t>(Line::Alone)]};
  for (size_t p = 0; p < phases_.size(); ++p) {
    for (const auto& [where, count] : phases_[p].shape) {
      const Wait& wait = all.waits[static_cast<size_t>(where.first)];
      const double factor = all.service_factors[static_cast<size_t>(where.first)];
      const Moments& service = times_[where.second].moments;
      const double rate = all.phase_rates[p] * count;
      // Of a geometric sum of residual services, whose second moment over their squared mean is 4 m3 m1 / (3 m2^2).
      const double shape = wait.mean > 0 ? 4 * moment(*wait.services, 3) * moment(*wait.services, 1) /
                                               (3 * std::pow(moment(*wait.services, 2), 2))
                                         : 0;
      const double wait_second =
          wait.mean > 0 ? wait.mean * wait.mean * (2 + (shape * (1 - wait.chance) / wait.chance)) : 0;
      result.throughput += rate;
      const double idle = idle_delays_[where.second].mean;
      result.service += rate * ((service.mean * factor) + idle);
      result.wait += rate * (wait.mean + all.delay_at(where).mean - idle);
      const bool alone = where.first == Line::Alone;
      busy[alone ? 1 : 0] += rate * all.delay_at(where).background / count_disks(alone);
      second += rate * (wait_second + (2 * wait.mean * service.mean * factor) + (service.second * factor * factor));
    }
  }
  result.service /= result.throughput;
  result.wait /= result.throughput;
  result.sd = std::sqrt(std::max(0.0, (second / result.throughput) - std::pow(result.service + result.wait, 2)));
  result.utilization = std::min(1.0, std::ranges::max(busy) / member_.servers);
  return result;
}

Published Model::published(const std::vector<double>& rates) const {
  const Traffic all = traffic(rates, 1);
  const MemberTimes member = members(rates, 1);
  const double requests = std::accumulate(rates.begin(), rates.end(), 0.0);
  Published result;
  for (size_t p = 0; p < phases_.size(); ++p) {
    const auto n = static_cast<double>(phases_[p].disks.size());
    const double share = all.phase_rates[p] / requests;
    result.closed_form += share * (member.service + member.wait + (member.sd * std::sqrt(2 * std::log(n))));
    result.upper_bound += share * (member.service + member.wait + (member.sd * (n - 1) / std::sqrt((2 * n) - 1)));
    result.independent += share * moment(last_to_finish(pieces_of(phases_[p], all), 0), 1);
  }
  return result;
}

bool Model::members_are_exact() const {
  const bool plain = drive_ == nullptr && member_.servers == 1 && member_.speedup.empty();
  const bool picks = std::ranges::any_of(phases_, [](const Phase& phase) {
    return std::ranges::any_of(phase.shape, [](const auto& entry) { return entry.first.first == Line::Shortest; });
  });
  return plain && !picks && (array_.geometry.failed == 0 || array_.geometry.parities == 0) &&
         std::ranges::all_of(times_, [](const PieceTime& time) { return time.moments.exact; }) &&
         std::ranges::all_of(plans_, [](const Plan& plan) { return plan.phases.size() == 1; });
}

bool Model::never_forks() const {
  return std::ranges::all_of(phases_, [](const Phase& phase) { return phase.disks.size() == 1; });
}

}  // namespace headway::solvers::array
