#pragma once

#include <vector>

#include "linear/linear_solver.hpp"
#include "modes/cf_states.hpp"
#include "modes/krylov.hpp"

namespace cflase {

/// Collects eigenvectors of (S - T(center)) x = omega^2 M x from several shifts. Everything here is collective.
class StateSearch {
 public:
  /// The states that one shift looks for. Beyond it, orthogonalisation costs more than another factorisation.
  static constexpr Index kSlice = 64;

  /// The operator must outlive this.
  StateSearch(const WaveOperator& wave, double center);

  [[nodiscard]] const LinearSolver& solver() const { return solver_; }

  void shift_to(double square);
  /// Adds the next states by distance from the shift. Returns whether there were any.
  bool add_nearest(Index count);
  /// Starts a large search with one slice at the present shift.
  void begin_slices();
  /// If the search is sliced, works outward until the states near the axis reach both ends of the band.
  void slice(Band band);
  /// Adds whatever is missing inside the outline. Returns whether anything was.
  bool complete(const std::vector<Complex>& outline, double best_square);

  /// The frequencies found so far, but for those of a PML.
  [[nodiscard]] Vector frequencies() const;
  /// Rayleigh-Ritz under the unconjugated product, which squares the error of the subspace.
  [[nodiscard]] Basis states() const;

  [[noreturn]] void refuse_static_fields() const;

 private:
  /// Where the slices have got to on one side, and how far a whole one reaches there, in omega^2.
  struct Front {
    double direction;
    double reached;
    double width;
  };

  /// In 3D the factors are most of the time and memory, so they are rough.
  [[nodiscard]] bool is_rough() const { return wave_.mesh().dimension == 3; }
  [[nodiscard]] double static_floor() const;
  /// Adds the states around the shift, and returns how far they reach.
  double add_slice(Index count);
  /// Drops the eigenvalues that best match known ones, each its own, until `count` are left.
  [[nodiscard]] Vector least_known(const Vector& inverses, Index count) const;
  /// Takes note of what has joined the subspace, and refines it if the search is rough.
  bool record(const Vector& inverses);
  /// How far from the shift the eigenvalues from this one on lie.
  [[nodiscard]] double farthest_found(std::size_t first) const;

  const WaveOperator& wave_;
  double center_;
  LinearSolver solver_;
  InvertedOperator inverted_;
  Complex shift_;
  std::vector<Front> fronts_;
  Fields subspace_;
  Fields neighbours_;  ///< rough states just beyond the last that were found
  std::vector<Complex> squares_;
};

}  // namespace cflase
