#pragma once

#include <compare>
#include <string_view>

namespace headway::solvers {

/// A formula or an algorithm that has gone into an answer. The answer's `method` joins their names in order of rank.
struct Technique {
  int rank;
  std::string_view name;

  friend std::strong_ordering operator<=>(const Technique&, const Technique&) = default;
};

/// Those of formulas/ and network/. A storage kind has its own in its folder, with ranks from 100 to 199.
namespace technique {
inline constexpr Technique mm1{1, "M/M/1"};
inline constexpr Technique mmc{2, "M/M/c"};
inline constexpr Technique mmck{3, "M/M/c/K"};
inline constexpr Technique birth_death{4, "birth-death chain"};
inline constexpr Technique processor_sharing{5, "processor sharing"};
inline constexpr Technique mg1{6, "M/G/1"};
inline constexpr Technique mg1k{7, "M/G/1/K"};
inline constexpr Technique gim1{8, "GI/M/1"};
inline constexpr Technique priorities{9, "priority queue"};
inline constexpr Technique shortest_job_first{10, "shortest job first"};
inline constexpr Technique groups{11, "group arrivals"};
inline constexpr Technique erlang_a{20, "Erlang A"};
inline constexpr Technique fixed_patience{21, "M/M/c+D"};
inline constexpr Technique startups{22, "M/G/1 with set-up times"};
inline constexpr Technique phase_type{23, "matrix-analytic queues"};
inline constexpr Technique mean_field{24, "mean field"};
inline constexpr Technique fork_join{150, "correlated fork-join"};
inline constexpr Technique attempts{151, "a fixed point of attempts"};
inline constexpr Technique layers{152, "layers"};
inline constexpr Technique flow_equivalent{200, "flow-equivalent servers"};
inline constexpr Technique bursts{201, "modulated arrivals"};
inline constexpr Technique outages{202, "interrupted service"};
inline constexpr Technique mva{203, "exact MVA"};
inline constexpr Technique convolution{204, "exact convolution"};
inline constexpr Technique two_moment{205, "two-moment decomposition"};
inline constexpr Technique marie{206, "Marie's method"};
inline constexpr Technique approximate_mva{207, "approximate MVA"};
inline constexpr Technique quadrature{208, "quadrature"};
}  // namespace technique

}  // namespace headway::solvers
