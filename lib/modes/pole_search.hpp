#pragma once

#include <string>
#include <vector>

#include "fem/window_runner.hpp"
#include "modes/cf_states.hpp"
#include "modes/refine.hpp"

namespace cflase {

/// A rectangle of complex frequencies.
struct Rectangle {
  Band band;
  double bottom = 0;
  double top = 0;

  [[nodiscard]] Complex center() const { return {band.middle(), (bottom + top) / 2}; }
  [[nodiscard]] double radius() const { return std::hypot(band.width(), top - bottom) / 2; }
  [[nodiscard]] bool holds(Complex omega, double margin = 0) const;
};

/// Finds every pole of a pencil in rectangles of the complex plane, with its multiplicity.
///
/// A rectangle is cut into windows so small that the pencil is nearly linear in each. Krylov methods find all
/// eigenvalues of the linearised pencil in a disc around the window, and Newton's method polishes them. The count is
/// checked twice: each linearised eigenvalue must lead to a pole of its own, and windows must agree where they overlap.
/// A window that fails either check is searched again, in smaller parts and to full accuracy.
class PoleSearch {
 public:
  /// The pencil and the solver must outlive this. `rough` is as in Refinement.
  PoleSearch(const Pencil& pencil, double d0, LinearSolver& solver, bool rough = false);

  bool by_radiation = false;  ///< as in Refinement

  /// A runner needs a passive pencil. Collective.
  void cover(const Rectangle& box, WindowRunner* runner = nullptr);
  /// Covers a rectangle that holds one covered before, and has the same top or a higher one. Collective.
  void widen(const Rectangle& covered, const Rectangle& wider);

  /// Those in the covered rectangles, and some just outside.
  [[nodiscard]] const std::vector<Pole>& poles() const { return poles_; }
  /// Hands them over, after which the search has no more use.
  [[nodiscard]] std::vector<Pole> take_poles() { return std::move(poles_); }
  /// Says where the two counts still differ.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Window {
    Rectangle box;
    Vector found;
    std::size_t lost;
    bool rough;
  };

  void visit_all(const Rectangle& box, WindowRunner* runner = nullptr);
  /// The poles and the windows, in a form that can be sent or saved, and the way back.
  [[nodiscard]] SectorFindings packed() const;
  void merge(const SectorFindings& findings);
  void visit(const Rectangle& box, int retries, bool rough);
  /// The poles that a window has found itself, and those that it should have.
  [[nodiscard]] std::pair<Index, Index> counts(const Window& window) const;
  void settle_disputes();
  void polish_poles_in(const Rectangle& box);

  const Pencil* pencil_;
  double d0_;
  LinearSolver* solver_;
  bool rough_;
  std::vector<Pole> poles_;
  std::vector<Window> windows_;
};

/// How far below the real axis poles can be trusted near omega. Deeper ones grow so fast outward that the mesh's own
/// reflections would pass for them.
double trusted_depth(const WaveOperator& wave, double omega);

/// The rectangle, with its bottom half way above any damped pole of a permittivity, where modes pile up without end.
Rectangle above_material_poles(const WaveOperator& wave, Rectangle box);

}  // namespace cflase
