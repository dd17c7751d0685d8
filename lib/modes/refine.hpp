#pragma once

#include <functional>

#include "linear/linear_solver.hpp"
#include "modes/reduced_pencil.hpp"

namespace cflase {

struct Refinement {
  Unknown unknown = Unknown::kFrequency;
  /// How far the guesses lie from where `solver` was factorised.
  double radius = 0;
  /// Whether poles far below the real axis may stay rough: their error is then about a percent of their depth.
  bool rough = false;
  /// Guesses that move to where this is false are dropped.
  std::function<bool(const Pole&)> wanted = [](const Pole& /*pole*/) { return true; };
  /// Whether a pole is plainly of no use, given the error of its field so far. It is then dropped at once.
  std::function<bool(const Pole&, double)> needless = [](const Pole& /*pole*/, double /*error*/) { return false; };
  /// Whether a field need only be accurate beside what it radiates. Its frequency still has some ten digits.
  bool by_radiation = false;
};

struct Refined {
  std::vector<Pole> poles;
  Indices origins;         ///< which guess each pole came from
  std::vector<Pole> lost;  ///< guesses that did not converge, or that met another
};

/// Takes guesses to poles of the full pencil, by a block nonlinear Davidson method. `solver` holds the pencil near the
/// guesses and is factorised again if that does not serve. `neighbours` are nearby eigenvectors, which speed it up.
/// Collective.
Refined refine_poles(const Pencil& pencil, LinearSolver& solver, std::vector<Pole> guesses,
                     const FieldsView& neighbours, const Refinement& refinement);

/// The same in a subspace that holds the guesses roughly, and keeps what it gains. The `spare` neighbours join it only
/// if one round is not enough.
Refined refine_within(ReducedPencil& reduced, LinearSolver& solver, std::vector<Pole> guesses, const FieldsView& spare,
                      const Refinement& refinement);

/// The part of a pole's field that no mixture of the listed poles within `distance` of it can give. Collective.
double share_outside(const WaveOperator& wave, const std::vector<Pole>& poles, const Pole& pole, double distance);

/// Adds the pole unless the list has it already, as a mixture of its poles at that frequency and pump.
/// Returns whether it was new. Collective.
bool add_if_new(const WaveOperator& wave, std::vector<Pole>& poles, const Pole& pole, double distance);

/// Guesses closer than this are refined as one cluster, in a window of the given radius.
double cluster_link(const WaveOperator& wave, double radius);

/// Below this part of its frequency, rounding shows in a pole's rate of decay.
inline constexpr double kLossInRounding = 1e-9;

/// The error of a refined pole's field. That of its frequency is about the square.
double field_tolerance(const WaveOperator& wave);

}  // namespace cflase
