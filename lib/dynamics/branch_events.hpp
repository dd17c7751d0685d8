#pragma once

#include <optional>
#include <vector>

#include "dynamics/branch_solver.hpp"
#include "dynamics/stability.hpp"
#include "dynamics/stability_spectrum.hpp"

namespace cflase {

struct BranchPoint {
  TurningState state;
  GrowthRates rates;
};

/// A place where an eigenvalue crosses the imaginary axis.
struct Crossing {
  TurningState state;
  double beat = 0;  ///< zero for a real eigenvalue
};

/// Finds places between two nearby states of one branch. Every member is collective, and throws SolverError if it
/// cannot find what must be there.
class BranchSearch {
 public:
  BranchSearch(const BranchSolver& solver, int rotations) : solver_(&solver), rotations_(rotations) {}

  [[nodiscard]] int rotations() const { return rotations_; }
  [[nodiscard]] BranchPoint analyse(const TurningState& state) const;
  [[nodiscard]] double distance(const TurningState& from, const TurningState& to) const;

  /// The state at a pump between those of the two ends.
  [[nodiscard]] TurningState at_pump(TurningState from, TurningState to, double d0) const;

  /// Where the pump turns round, given its slopes along the branch at both ends.
  [[nodiscard]] TurningState turn(TurningState from, TurningState to, double from_slope, double to_slope) const;

  /// Adds the crossings of all eigenvalues. A conjugate pair counts once.
  void find_crossings(const BranchPoint& from, const BranchPoint& to, std::vector<Crossing>& found,
                      int depth = 0) const;

 private:
  /// The state across from that fraction of the chord.
  [[nodiscard]] std::optional<TurningState> between(const TurningState& from, const TurningState& to,
                                                    double fraction) const;

  /// Follows one eigenvalue alone, by shift-and-invert, from `before` at one end to `after` at the other.
  [[nodiscard]] std::optional<Crossing> track(TurningState from, TurningState to, Complex before, Complex after) const;

  /// Adds the crossings if each is that of a complex eigenvalue which no other can be mistaken for.
  bool track_all(const BranchPoint& from, const BranchPoint& to, std::vector<Crossing>& found) const;

  const BranchSolver* solver_;
  int rotations_;
};

}  // namespace cflase
