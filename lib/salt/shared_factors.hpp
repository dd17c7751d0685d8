#pragma once

#include <memory>
#include <vector>

#include "salt/mode_space.hpp"

namespace cflase {

/// In 3D one factorisation is most of the memory, so the lasing modes and the watch on the poles share one for as wide
/// a part of the band as it can serve. Everything here is collective.
class SharedFactors {
 public:
  /// The operator must outlive this.
  explicit SharedFactors(const WaveOperator& wave);

  /// For work that factorises it wherever it likes.
  [[nodiscard]] const std::shared_ptr<LinearSolver>& first() const { return first_; }
  /// Whether these factors lie near enough to a frequency.
  [[nodiscard]] bool serves(const LinearSolver& solver, Complex omega) const;
  /// Factors that serve there, which are made if there are none.
  std::shared_ptr<LinearSolver> near(const Pencil& pencil, Complex omega);

  /// Poles near the axis. What the factors miss of a nearby frequency lies mostly in their fields.
  std::vector<Pole> poles;

 private:
  const WaveOperator* wave_;
  std::shared_ptr<LinearSolver> first_;
  std::vector<std::weak_ptr<LinearSolver>> others_;
};

/// A frame on the whole mesh. Its preconditioner is exact in the span of its mode and the nearest poles, and takes the
/// rest from the shared factors: balancing, after Mandel, Commun. Numer. Methods Eng. 9, 233.
std::shared_ptr<Frame> sharing_frame(std::shared_ptr<SharedFactors> factors);

}  // namespace cflase
