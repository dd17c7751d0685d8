#pragma once

#include <optional>

#include "salt/steady_state.hpp"
#include "support/dense.hpp"

namespace cflase {

/// The SALT equations as a real system, about a first guess. Everything here is collective.
///
///     (K(omega) - omega^2 chi(omega) M[D]) u = 0 and guess^H u = |guess|^2 for each mode,
///
/// where D is the steady inversion under the modes' light: D0 / (1 + sum of |g|^2 strength |u|^2) in a two-level
/// medium.
///
/// The unknowns are the real and imaginary parts of each mode's coordinates. Rank 0 then has each mode's frequency and
/// strength. A pinned mode keeps its strength, and the pump takes that place.
class SaltEquations {
 public:
  /// The laser must outlive this.
  SaltEquations(const Laser& laser, SteadyState guess, std::optional<std::size_t> pinned);

  [[nodiscard]] const RealVector& start() const { return start_; }

  /// Moves to x. Returns false outside the equations' domain.
  bool move_to(const RealVector& x);
  [[nodiscard]] const SteadyState& state() const { return state_; }
  [[nodiscard]] const RealVector& residual() const { return residual_; }

  /// The Jacobian there, times a step. The modes meet only in one pointwise sum, so the work is linear in their number.
  [[nodiscard]] RealVector jacobian_times(const RealVector& step) const;

  /// The part of a Newton step that changes no shape by more than a fifth, and takes no strength far below zero.
  [[nodiscard]] double safe_part(const RealVector& step) const;

  /// Prepares precondition(), and factorises for the modes whose frames are not fresh.
  void prepare_preconditioner();
  /// Inverts the Jacobian without the change of the holes with the modes' shapes: a solve for each mode, and one small
  /// dense system for all frequencies and strengths.
  [[nodiscard]] RealVector precondition(const RealVector& residual) const;

  /// The transposes of the Jacobian and of the preconditioner.
  [[nodiscard]] RealVector jacobian_transpose_times(const RealVector& adjoint) const;
  [[nodiscard]] RealVector precondition_transpose(const RealVector& gradient) const;
  /// The vector whose product with a step is the change of a mode's frequency.
  [[nodiscard]] RealVector frequency_gradient(Index mode) const;
  /// If `adjoint` solves the transposed system for the gradient of some quantity, a small polarisation F at the
  /// frequency of mode k changes that by Re of the integral of conj(w) . F. Column k holds conj(w) at the gain points.
  [[nodiscard]] Matrix polarization_weights(const RealVector& adjoint) const;

 private:
  /// A vector of unknowns, or of residuals, taken apart. The scalars are on all ranks.
  struct Parts {
    std::vector<Vector> coordinates;
    RealMatrix scalars;  ///< two rows, and a column for each mode
  };
  /// Fields from coordinates, with their parts along the partners turned into the forces that hold them.
  struct Expansion {
    Fields fields;
    Fields forces;
  };

  [[nodiscard]] Parts split(const RealVector& x) const;
  [[nodiscard]] RealVector join(const Parts& parts) const;
  [[nodiscard]] Expansion expand(const Parts& parts) const;
  /// The change of D at the points with the frequencies, the strengths and the pump, for each column of scalars. The
  /// light of the first column changes by `reshaped` too, if that is given.
  [[nodiscard]] RealMatrix inversion_change(const RealMatrix& scalars, const Light* reshaped = nullptr) const;
  /// Each column of values times its mode's omega^2 chi at each point, or times the derivative of that.
  [[nodiscard]] Matrix coupled(Matrix values, bool slope = false) const;
  [[nodiscard]] RealVector squared_frequencies() const;
  /// The integral of coupled().
  [[nodiscard]] Fields polarize(Matrix values) const;

  /// What Re of the sum of tests^T residuals owes to the medium.
  [[nodiscard]] ActiveMedium::Sensitivity seen_through_medium(const Matrix& test_values) const;
  /// Its gradient by the frequencies and strengths.
  [[nodiscard]] RealMatrix scalar_gradient(const Fields& tests, const Light& by_light) const;
  /// The fields that test the residuals as an adjoint vector does.
  [[nodiscard]] Fields tests_of(const Parts& adjoint) const;
  /// Tested and scaled residuals, and guess^H coordinates less `target`.
  [[nodiscard]] RealVector collect(const Fields& residuals, const Parts& parts, double target) const;
  [[nodiscard]] const WaveOperator& wave_of(Index mode) const { return wave_->sector(sectors_[mode]); }
  /// CellPoints::dipole_field and CellPoints::integrate at the gain points, with a column for each mode.
  [[nodiscard]] Matrix at_points(const Fields& fields) const;
  [[nodiscard]] Fields integrated(const Matrix& values) const;
  [[nodiscard]] Index count() const { return std::ssize(state_.modes); }

  const Laser* laser_;
  const WaveOperator* wave_;
  std::optional<std::size_t> pinned_;
  SteadyState state_;
  Sectors sectors_;
  RealVector start_;
  std::vector<Vector> anchors_;         ///< guess / |guess|^2, in coordinates
  std::vector<Fields> partner_images_;  ///< Re M times the partners
  RealVector scales_;                   ///< 1 / |omega^2 M guess|, tested

  // At the present x:
  bool is_placed_ = false;
  RealVector x_;
  RealVector residual_;
  std::vector<OperatorMatrix> passive_;  ///< K at each mode's frequency
  Matrix values_;                        ///< the shapes at the points
  RealMatrix densities_;                 ///< their squares
  SteadyCarriers medium_;
  Fields frequency_slopes_;  ///< of the residuals, at fixed D

  std::vector<Vector> duals_;
  RealLu coarse_;
  RealLu coarse_transpose_;
};

}  // namespace cflase
