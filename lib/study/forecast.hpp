#pragma once

#include "config/case.hpp"
#include "linear/linear_solver.hpp"
#include "support/machine.hpp"

/// The memory and the time that a case will take, from its sizes. docs/performance.md has the measured errors.
namespace cflase {

/// Over all ranks.
struct CaseSizes {
  int ranks = 1;
  int dimension = 1;
  double held = 0;  ///< bytes in use already
  double unknowns = 0;
  double nonzeros = 0;  ///< in one triangle of a matrix
  double channels = 0;
  LinearSolver::Forecast factors;
  double states = 0;           ///< of the basis
  double basis_reach = 0;      ///< from the gain centre
  double band_states = 0;      ///< in gain.band
  double optical_size = 0;     ///< the enclosure's radius times the background's index
  double pumped_rows = 0;      ///< points times components, in the pumped regions
  double lasing_modes = 0;     ///< a guess, for the highest pump
  double duration = 0;         ///< of evolve at one pump; a guess unless the case gives it
  double compared_growth = 1;  ///< the unknowns of the mesh's error estimate, over the run's
  double sectors = 1;          ///< that are searched. All other sizes are those of one
};

/// A rough guess, for nested dissection on a mesh as wide as it is long.
LinearSolver::Forecast guessed_factors(int dimension, double unknowns, double nonzeros);

/// About how many windows a search for the resonances in a band of this width has.
double window_count(const CaseSizes& sizes, double width);

/// With `ordered`, the solver orders the matrix and counts the factors. Else they are a rough guess, which takes no
/// time. Collective.
CaseSizes case_sizes(const Case& input, const WaveOperator& wave, bool ordered);

struct MemoryNeed {
  double shared = 0;    ///< bytes that are spread over the ranks
  double per_rank = 0;  ///< bytes that every rank needs besides
  [[nodiscard]] double on(int ranks) const { return shared + ranks * per_rank; }
};

/// The peak of a command that runs one stage.
MemoryNeed forecast_memory(const Case& input, const CaseSizes& sizes, Command stage);

/// The wall time of such a command, without meshing.
double forecast_seconds(const Case& input, const CaseSizes& sizes, const CoreSpeed& speed, Command stage);

}  // namespace cflase
