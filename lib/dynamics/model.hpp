#pragma once

#include <mpi.h>
#include <cstdint>
#include <memory>
#include <vector>

#include "media/gain.hpp"
#include "support/types.hpp"

namespace cflase {

class ActiveMedium;

/// This rank's quadrature points, with the m basis functions Phi at them. A rank may have no point.
struct Grid {
  int components = 1;
  Matrix table;     ///< (components * points) x m; component c of point q is row q * components + c
  Vector weight;    ///< w: the quadrature weight, times epsilon in the paper's model
  RealVector pump;  ///< D0 = pump_fixed + d0 * pump
  RealVector pump_fixed;
  std::vector<std::uint64_t> labels{};  ///< names of the points that no partition changes; by default their numbers
};

/// Where the polarisation P that saturates the inversion lives.
enum class Polarization {
  kInBasis,  ///< the paper's model: P = Phi p
  kOnGrid,   ///< the corrected model: dP/dt = -gamma_perp (P + i D E) at each point
};

/// Both time-domain models, with the carrier exp(-i center t) taken out. There are n amplitudes a, and m values p:
///
///     da/dt = rates .* a + drive p
///     b     = shapes a + instant p,    E = Phi b
///     dp/dt = -gamma_perp (p + i Phi^T (w D E))
///     dD/dt = gamma_par (D0 - D - Im(E . conj P))
///
/// The paper's model has m = n and b = a, and leaves `shapes` and `instant` empty. Only `grid` differs between ranks.
///
/// With a `medium`, which only the corrected model can have, the last equation is that of its Kinetics, and da/dt gains
/// drive Phi^T (w beta D E), where beta is the instant susceptibility. The nonresonant background sees that source only
/// with the inversion of the first threshold, which is part of `shapes` and `instant`.
struct Model {
  MPI_Comm comm = MPI_COMM_NULL;
  Gain gain;
  Polarization polarization = Polarization::kInBasis;
  Vector rates;    ///< n
  Matrix drive;    ///< n x m
  Matrix shapes;   ///< m x n
  Matrix instant;  ///< m x m: the nonresonant background
  Grid grid;

  Matrix intensity;  ///< m x m, Hermitian: a field's intensity is b^H intensity b
  Matrix output;     ///< the same for its output, with the boundary taken at the gain centre

  std::shared_ptr<const ActiveMedium> medium{};  ///< at the grid's points; none for the plain two-level medium
  double reference_pump = 0;                     ///< where the medium's rates and gain are taken, to size a run
  /// Only a ReducedModel has this. Its carrier is exp(-i (center + frame) t), so `rates` and those of p and P gain
  /// i frame.
  double frame = 0;
  /// It may have this too: what its few points miss of Phi^T (w D) Phi, for a recent D. Times b, it adds to the source.
  Matrix missed_overlaps{};
};

}  // namespace cflase
