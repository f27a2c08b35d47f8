#include "headway/storage.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/api/arguments.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/drum/drum.hpp"
#include "runtime/solvers/lru/stack_model.hpp"
#include "runtime/solvers/tandem/tandem.hpp"

namespace headway::storage {

using api::is_amount;
using api::require;

double drum_response(unsigned sectors, double rotation, double arrival_rate) {
  require(sectors > 0 && is_amount(rotation) && is_amount(arrival_rate) && rotation * arrival_rate > 0,
          "a drum needs sectors, a rotation time and arrivals");
  const double rate = arrival_rate / sectors;
  api::require_stable(rate * rotation);
  return solvers::drum::Sector{rate * rotation, 1, static_cast<double>(sectors)}.poisson_queue() / rate;
}

std::vector<double> lru_miss_ratios(const std::vector<double>& depth_chances) {
  require(std::ranges::all_of(depth_chances, is_amount) &&
              std::abs(std::reduce(depth_chances.begin(), depth_chances.end()) - 1) < 1e-6,
          "the chances of the depths must add up to 1");
  return solvers::lru::miss_ratios(depth_chances);
}

std::vector<double> tandem_throughputs(const Tandem& tandem) {
  const auto [disks, controllers, seek, transfer] = tandem;
  require(disks >= 1 && disks <= 10'000 && controllers >= 1, "a tandem has from 1 to 10,000 disks, and a controller");
  require(is_amount(seek) && is_amount(transfer) && transfer > 0,
          "a tandem's times must be finite, and the transfer above 0");
  return solvers::tandem::throughputs({disks, std::min(controllers, disks)}, {seek, transfer}, disks);
}

ArrayResult solve(const StripedReads& reads) {
  require(reads.disks_per_read >= 1 && reads.disks_per_read <= reads.disks && reads.disks <= limits::array_disks,
          "an array has at most 1,024 disks, and a read needs from one to all of them");
  require(is_amount(reads.arrival_rate) && reads.arrival_rate > 0, "the arrival rate must be above 0");
  require(!reads.service_times.empty() && std::ranges::all_of(reads.service_times, is_amount) &&
              std::ranges::max(reads.service_times) > 0,
          "there must be service times, finite and not negative");
  std::vector<math::Atom> atoms;
  math::Moments moments;
  const double chance = 1 / static_cast<double>(reads.service_times.size());
  for (const double time : reads.service_times) {
    atoms.push_back({time, chance});
    moments = {moments.mean + (chance * time), moments.second + (chance * time * time)};
  }
  const auto pmf = std::make_shared<const math::Pmf>(make_pmf(atoms, true));
  const graph::Array array{{.disks = reads.disks, .stripe = 1}, graph::Queue()};
  solvers::array::Model model(array, {}, {{static_cast<double>(reads.disks_per_read), false, 0, [&](double, bool) {
                                             return solvers::array::PieceTime{pmf, moments};
                                           }}});
  const std::vector<double> rates{reads.arrival_rate};
  api::require_stable(model.load(rates).total);
  return {model.load(rates).total, model.times(rates, 1).front().response, model.published(rates).closed_form};
}

}  // namespace headway::storage
