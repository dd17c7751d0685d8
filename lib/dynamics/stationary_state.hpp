#pragma once

#include <vector>

#include "dynamics/evolve.hpp"

namespace cflase {

/// The state at t = 0 of a laser with these lines and a stationary inversion, D = D0 / (1 + sum of |g|^2 |E|^2) and
/// P = sum of g D E. Collective.
LaserState stationary_state(const Model& model, double d0, const std::vector<Line>& lines, Form form);

}  // namespace cflase
