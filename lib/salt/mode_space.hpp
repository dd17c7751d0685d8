#pragma once

#include <memory>

#include "modes/pole_search.hpp"
#include "modes/state_follower.hpp"

/// Where SALT looks for its modes: on the whole mesh, or among CF states. Everything here is collective.
namespace cflase {

/// The coordinates of one lasing mode, and its preconditioner.
class Frame {
 public:
  virtual ~Frame() = default;

  /// Takes the frame to a frequency. Returns whether that changed it.
  virtual bool move_to(double omega) = 0;
  /// This rank's share of a field's coordinates.
  [[nodiscard]] virtual Vector coordinates(const Vector& field) const = 0;
  [[nodiscard]] virtual Vector field(const Vector& coordinates) const = 0;
  /// The transpose of field(), which tests a residual.
  [[nodiscard]] virtual Vector test(const Vector& residual) const = 0;

  /// Tells the next factor() which fields the pencil nearly annuls.
  virtual void expect(const Fields& /*fields*/) {}
  virtual void factor(const Pencil& pencil, Complex omega) = 0;
  /// The coordinates that the factorised pencil takes to a tested residual.
  [[nodiscard]] virtual Vector solve(const Vector& tested) const = 0;

  /// The age of the preconditioner, which tells when to factorise again.
  struct Age {
    bool fresh = false;
    double first_iterations = 0;
    double offset = 0;  ///< how far above the real axis it was factorised
  } age;
};

/// A frame whose coordinates are the mesh's unknowns.
class MeshCoordinates : public Frame {
 public:
  bool move_to(double /*omega*/) override { return false; }
  [[nodiscard]] Vector coordinates(const Vector& field) const override { return field; }
  [[nodiscard]] Vector field(const Vector& coordinates) const override { return coordinates; }
  [[nodiscard]] Vector test(const Vector& residual) const override { return residual; }
};

class ModeSpace {
 public:
  virtual ~ModeSpace() = default;

  [[nodiscard]] virtual std::shared_ptr<Frame> frame() = 0;
  /// Every pole in the rectangle. Those far below the axis may be rough.
  virtual std::vector<Pole> search(const Pencil& pencil, const Rectangle& region) = 0;
  /// As refine_poles(), for guesses within refinement.radius of each other.
  virtual Refined refine(const Pencil& pencil, const std::vector<Pole>& guesses, const Fields& neighbours,
                         const Refinement& refinement) = 0;

  /// The same kind of space in another sector of the operator. Its warnings come here.
  virtual ModeSpace& sector(int /*number*/) { return *this; }

  /// The sectors in which poles are sought.
  [[nodiscard]] const std::vector<int>& sectors(const WaveOperator& wave) const {
    return chosen_sectors.empty() ? wave.discretization.sectors : chosen_sectors;
  }

  std::vector<std::string> warnings;
  std::vector<int> chosen_sectors;  ///< in place of the operator's, if there are any
};

/// No expansion. The operator must outlive the result.
std::unique_ptr<ModeSpace> mesh_space(const WaveOperator& wave);

/// The paper's expansion: each mode in the given CF states, followed to its own frequency.
class CfSpace : public ModeSpace {
 public:
  /// The operator must outlive this.
  CfSpace(const WaveOperator& wave, const Basis& states, double center, Band band);

  [[nodiscard]] std::shared_ptr<Frame> frame() override;
  std::vector<Pole> search(const Pencil& pencil, const Rectangle& region) override;
  Refined refine(const Pencil& pencil, const std::vector<Pole>& guesses, const Fields& neighbours,
                 const Refinement& refinement) override;

  /// The states at omega, with phi_m^T M phi_n = delta_mn.
  [[nodiscard]] Fields states_at(double omega);

 private:
  const WaveOperator* wave_;
  Band reach_;
  StateFollower follower_;
};

}  // namespace cflase
