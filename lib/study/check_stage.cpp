#include <fmt/core.h>

#include "fem/factorization.hpp"
#include "study/stages.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace cflase {

void check_case(MPI_Comm comm, Case input) {
  const Cavity cavity = build_cavity(comm, input);
  const WaveOperator& wave = *cavity.wave;
  require_room_for_basis(input, wave);
  const BasisChoice choice = basis_choice(input);
  const double states =
      choice.count ? *choice.count : std::max(1.0, wave.states_between(choice.band.low, choice.band.high));
  const Factorization::Forecast factors = Factorization(wave).forecast();
  const auto unknowns = static_cast<double>(wave.space.total());
  const double ranks = rank_count(comm);

  // One core does about 2e10 flops a second in a factorisation, and streams about 1e10 bytes.
  constexpr double kFlops = 2e10;
  constexpr double kBytes = 1e10;
  const double factor_seconds = 4 * factors.operations / kFlops + 2e-6 * unknowns;
  const double solve_seconds = 32 * factors.entries / kBytes + 2e-7 * unknowns;
  const double states_seconds =
      (factor_seconds + (5 * states + 100) * (solve_seconds + 64 * unknowns * states / kBytes)) / ranks;
  const double table =
      16 * states *
      static_cast<double>(wave.mesh().total_cells * wave.rule().size() * wave.space.element().components());
  const double vectors = 16 * unknowns * (6 * states + 100);
  const auto held = static_cast<double>(sum(comm, peak_memory()));

  std::vector<std::string> warnings = judge_resolution(input, wave, input.gain.band.high, "gain.band");
  warnings.insert(warnings.end(), cavity.warnings.begin(), cavity.warnings.end());
  if (!is_root(comm)) return;
  fmt::print("{}\n", describe(wave));
  fmt::print("The basis has about {:.0f} states, and gain.band about {:.0f}.\n", states,
             wave.states_between(input.gain.band.low, input.gain.band.high));
  fmt::print(
      "Memory, over all ranks: about {} for the states, {} for evolve, and {} more for each mode that lases in salt.\n",
      format_bytes(held + factors.bytes + vectors), format_bytes(held + std::max(factors.bytes + vectors, 2 * table)),
      format_bytes(factors.bytes + 3000 * unknowns));
  fmt::print("Time on {} ranks, roughly: {} for the states, and {} for each 1000 steps of evolve.\n", ranks,
             format_duration(states_seconds), format_duration(6000 * (table / (2 * kBytes * ranks) + 2e-6)));
  for (const std::string& warning : warnings) fmt::print("Warning: {}\n", warning);
}

}  // namespace cflase
