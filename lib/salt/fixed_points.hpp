#pragma once

#include <cstdint>

#include "salt/steady_state.hpp"

namespace cflase {

/// A single-frequency solution of SALT, stable or not.
struct FixedPoint {
  double frequency = 0;
  double intensity = 0;
  RealVector weights;  ///< |a_n|^2 of each CF state, over their sum
  int starts = 0;      ///< how many reached it
};

/// The distinct solutions that Newton's method reaches from random mixtures of neighbouring CF states, by rising
/// frequency. Solutions that a symmetry of the cavity turns into each other count as one. Collective.
std::vector<FixedPoint> find_fixed_points(const Laser& laser, CfSpace& space, const Basis& states, double d0,
                                          int starts, std::uint64_t seed);

}  // namespace cflase
