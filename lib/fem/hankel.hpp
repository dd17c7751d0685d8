#pragma once

#include "support/types.hpp"

/// Outgoing radial waves, by ratios, which do not overflow at high orders. Re z must be positive.
///
/// In 2D the wave f_l is the Hankel function H_l(z). In 3D it is the Riccati-Hankel function z h_l(z).
namespace cflase {

struct RadialWaves {
  Vector log_derivative;  ///< f_l'(z) / f_l(z), for l from 0 to the highest order
  Vector inverse;         ///< f_0(z) / f_l(z)
};

RadialWaves radial_waves(int dimension, Complex z, int highest_order);

}  // namespace cflase
