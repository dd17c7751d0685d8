#pragma once

#include <optional>

#include "dynamics/linearisation.hpp"

namespace cflase {

/// Newton's method for single-frequency states. A direction is a change of TurningState::values. Every member is
/// collective, and returns the same bits on all ranks.
class BranchSolver {
 public:
  /// `pump_scale` is a typical d0, such as the first threshold.
  BranchSolver(const Model& model, double pump_scale) : model_(&model), pump_scale_(pump_scale) {}

  [[nodiscard]] const Model& model() const { return *model_; }

  /// The natural size of each unknown. Lengths and angles are measured in these units.
  [[nodiscard]] RealVector units(const TurningState& state) const;

  /// The solution on the plane through `guess` that is normal to `across`, if Newton's method converges. A state that
  /// `rotates` can turn freely in a symmetric cavity: it is then left as it stands, and the mesh may break the symmetry
  /// slightly.
  [[nodiscard]] std::optional<TurningState> correct(const TurningState& guess, const RealVector& across, bool rotates,
                                                    int max_iterations = 10) const;

  /// The branch's direction, of length 1, on the side of `along`.
  [[nodiscard]] RealVector tangent(const TurningState& state, const RealVector& along, bool rotates) const;

  /// The directions normal to `across` in which the equations change by less than `limit` for each unit of length, as
  /// columns of length 1, the weakest first. A change of phase is none of them.
  [[nodiscard]] RealMatrix weak_directions(const TurningState& state, const RealVector& across, double limit) const;

  /// What correct() takes for a free rotation.
  static constexpr double kRotationLimit = 3e-4;

 private:
  const Model* model_;
  double pump_scale_;
};

/// The direction in which only the unknown at `place` changes.
inline RealVector axis(const TurningState& state, Index place) {
  return RealVector::Unit(state.values.size(), state.values.size() - place);
}

}  // namespace cflase
