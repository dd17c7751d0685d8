#pragma once

#include "dynamics/evolve_options.hpp"
#include "dynamics/model.hpp"
#include "dynamics/run_state.hpp"
#include "modes/clusters.hpp"
#include "support/routing.hpp"

namespace cflase {

/// The labels of this rank's points. Collective.
Labels point_labels(const Model& model);

/// For each of this rank's points, its place among those of a reduction, or -1. Collective.
Indices places_in(const Reduction& reduction, const Model& whole);

/// a = following p for the states that are not among `stepped`, if all the light is at the detuning `frame`. The other
/// rows are zero.
Matrix following(const Model& model, const Indices& stepped, double frame);

/// Diffusion among a few points, as the decay of modes that the whole grid gave.
struct ModalDiffusion {
  MPI_Comm comm = MPI_COMM_NULL;
  RealMatrix modes;  ///< a row for each of this rank's points
  RealVector rates;  ///< one more than the modes, for what they leave out
  RealVector weights;
  RealVector mask;  ///< 1 at the points that diffuse

  /// n, where rate n - div(diffusion grad n) = source. Collective.
  [[nodiscard]] RealVector solve(double rate, const RealVector& source) const;
};

/// The smaller Model that a Reduction makes of a corrected one. The states that it does not step join the nonresonant
/// background. With few points it is still a laser, only with its atoms at those, so it conserves what the whole does.
class ReducedModel {
 public:
  /// Collective.
  ReducedModel(const Model& whole, Reduction kept, const EvolveOptions& options);

  [[nodiscard]] bool is_made_by(const Reduction& other) const;

  /// The part of a whole model's state that this one steps, in its frame.
  [[nodiscard]] LaserState reduce(const LaserState& whole, double time) const;
  /// The inverse of that. The points that are left out stay as they are.
  void restore(const LaserState& reduced, double time, LaserState& whole) const;
  /// The whole model's a, and behind it p, from those of a state vector of this one.
  [[nodiscard]] Vector whole_amplitudes(const Complex* state, double time) const;
  /// The same for the field's coefficients.
  [[nodiscard]] Vector whole_field(const Vector& b, double time) const;
  /// This rank's part of the D_mn that the options ask for, from the carriers at its points.
  [[nodiscard]] Vector inversion_entries(const RealVector& carriers) const;

  const Reduction reduction;
  Model model;
  Indices points;  ///< which of the whole model's points on this rank are kept
  Indices rows;    ///< their rows of its table
  std::optional<ModalDiffusion> diffusion;

 private:
  Matrix lifting_;  ///< the whole a of the states that follow, and the whole p, are this times p
  Matrix entries_;
};

}  // namespace cflase
