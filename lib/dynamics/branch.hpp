#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dynamics/branch_events.hpp"

namespace cflase {

/// A solution from which a branch can be followed.
struct BranchStart {
  TurningState state;
  RealVector across;  ///< not normal to the branch
  int rotations = 0;  ///< in how many ways the state can turn freely
};

/// Solves on the plane through `guess` normal to `across`, and counts the solution's free rotations. Collective.
std::optional<BranchStart> settle_start(const BranchSolver& solver, const TurningState& guess,
                                        const RealVector& across);

/// Follows branches by pseudo-arclength, and keeps what it meets. Every member is collective.
class BranchTracer {
 public:
  /// `pumps` ascend. `on_step` hears of each step's d0.
  BranchTracer(const BranchSolver& solver, std::vector<double> pumps, double max_step,
               std::function<void(double)> on_step);

  /// Whether this state, or its image under a symmetry, lies on a branch that has been followed.
  [[nodiscard]] bool knows(const TurningState& state) const;

  /// Follows a new branch both ways, and returns the starts of the branches that leave it at pitchforks.
  std::vector<BranchStart> follow(const BranchStart& start);

  [[nodiscard]] int branches() const { return branches_; }
  StabilityResult& result() { return result_; }

 private:
  /// A piece of a branch along which the pump does not turn round.
  struct Piece {
    TurningState from, to;
    int rotations = 0;
  };

  void follow_one_way(const BranchSearch& search, BranchPoint point, RealVector tangent);
  [[nodiscard]] bool ends_at(const BranchSearch& search, const TurningState& state, const RealVector& tangent) const;
  void record_step(const BranchSearch& search, const BranchPoint& from, const BranchPoint& to, double from_slope,
                   double to_slope);
  void record_piece(const BranchSearch& search, const TurningState& from, const TurningState& to);
  void record_bifurcation(const Crossing& crossing, BifurcationKind kind, const RealVector& chord);
  void switch_branch(const TurningState& state, const RealVector& chord);
  void warn(double d0, std::string_view consequence, std::string_view cause);
  [[nodiscard]] double intensity(const TurningState& state) const;
  /// Whether two states differ by less than `tolerance` in pump, frequency and intensity, which no symmetry changes.
  [[nodiscard]] bool alike(const TurningState& state, double d0, double frequency, double intensity,
                           double tolerance) const;

  const BranchSolver* solver_;
  std::vector<double> pumps_;
  double max_step_;
  std::function<void(double)> on_step_;
  int branches_ = 0;
  std::vector<Piece> pieces_;
  std::vector<BranchStart> offshoots_;
  StabilityResult result_;
};

}  // namespace cflase
