#pragma once

#include <optional>

#include "salt/steady_state.hpp"

namespace cflase {

struct NewtonOutcome {
  bool converged = false;
  int steps = 0;
  int linear_iterations = 0;
  std::size_t worst_mode = 0;  ///< the one that moved most
};

/// Solves the SALT equations from the guess in `state`, by Newton-Krylov on SNES (options prefix -salt_). A pinned mode
/// keeps its strength, and the pump is found instead. If that fails, `state` is left as it was. Collective.
NewtonOutcome solve_steady_state(const Laser& laser, SteadyState& state,
                                 std::optional<std::size_t> pinned = std::nullopt, int most_steps = 10);

}  // namespace cflase
