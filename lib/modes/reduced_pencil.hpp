#pragma once

#include "fem/pencil.hpp"
#include "modes/clusters.hpp"

namespace cflase {

/// What Newton's method moves: the complex frequency at a given pump, or the real frequency and the pump.
enum class Unknown { kFrequency, kThreshold };

/// A pencil projected on a growing subspace, under the unconjugated product.
class ReducedPencil {
 public:
  /// The pencil must outlive this.
  explicit ReducedPencil(const Pencil& pencil);

  /// Widens the subspace by the columns, as in orthonormal_extension(). Returns how many it gained. Collective.
  Index extend(Fields more, double drop);
  [[nodiscard]] const Pencil& pencil() const { return *pencil_; }
  [[nodiscard]] const Fields& span() const { return span_; }

  /// Takes each guess to a pole of the reduced pencil. Guesses closer than `link` move as a block, so that a cluster
  /// keeps all its members. Returns which converged; the others stay as they were. Collective.
  std::vector<bool> solve(std::vector<Pole>& poles, Unknown unknown, double link) const;

  /// The poles of the pencil linearised at omega. Collective.
  [[nodiscard]] std::vector<Pole> linearized_poles(Complex omega, double d0) const;

  /// At a real omega, d0 is the eigenvalue of a linear problem. For each eigenvalue of modulus below `largest`, this
  /// predicts where it turns real, and returns those that are wanted. Collective.
  [[nodiscard]] std::vector<Pole> predicted_thresholds(double omega, double largest,
                                                       const std::function<bool(const Pole&)>& wanted) const;

 private:
  class Iteration;

  [[nodiscard]] Matrix matrix(Complex omega, double d0) const;
  [[nodiscard]] Matrix frequency_slope(Complex omega, double d0, const Matrix& x) const;

  const Pencil* pencil_;
  Fields span_;
  ProjectedTerms terms_;
};

}  // namespace cflase
