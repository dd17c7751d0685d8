#pragma once

#include <cstdint>
#include <vector>

#include "dynamics/model.hpp"

/// Models that need no mesh. Their points are dealt over MPI_COMM_WORLD, and the last of three ranks gets none.
namespace cflase::slabs {

struct Layer {
  double thickness = 1;
  Complex index = 1;
  double pump = 1;
  double pump_fixed = 0;
};

/// Layers from the left, in vacuum.
struct Slab {
  std::vector<Layer> layers;
  bool left_mirror = false;
  Gain gain;
};

/// The quasi-degenerate slab of Malik, Makris and Türeci. With two states its threshold is d0 = 0.0972616.
inline Slab doublet(double gamma_par = 1) {
  return {{{0.975, 3.3}, {0.05, 1.5}, {0.975, 3.3}}, false, {20.5, 8, gamma_par}};
}

/// A uniform slab with a mirror behind it.
inline Slab edge_emitter(double gamma_par = 0.0101) { return {{{1, 1.5}}, true, {40, 4, gamma_par}}; }

/// The paper's model on the `count` transfer-matrix CF states nearest the gain centre, ordered by frequency.
Model cftd_model(const Slab& slab, Index count, MPI_Comm comm = MPI_COMM_WORLD);

/// The corrected model on the `count` resonances nearest the gain centre.
Model corrected_model(const Slab& slab, Index count, MPI_Comm comm = MPI_COMM_WORLD);

/// Separate single-mode lasers with the given rates: each state is 1 on a point of its own. State j has
/// the threshold d0 = loss (1 + (delta / gamma_perp)^2), with loss = -Re rate and
/// delta = -Im rate * gamma_perp / (gamma_perp + loss), and lases at center + delta.
Model uncoupled_model(const Gain& gain, const Vector& rates, MPI_Comm comm = MPI_COMM_WORLD);

/// Random tables and matrices, the same on any number of ranks. With kOnGrid there are `states` + 1 basis functions.
Model random_model(Index states, Index points, int components, Polarization polarization, std::uint64_t seed,
                   MPI_Comm comm = MPI_COMM_WORLD);

}  // namespace cflase::slabs
