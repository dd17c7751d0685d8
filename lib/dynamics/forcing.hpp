#pragma once

#include "dynamics/reduced_model.hpp"
#include "dynamics/scales.hpp"
#include "dynamics/stepper.hpp"

namespace cflase {

/// What acts on a run between its steps, at times that follow from the pump alone.
///
/// Diffusion is stiff, so it takes implicit Euler steps of its own, which are far longer than those of the field. Its
/// part of dn/dt is held over each, so that a steady state is exact.
///
/// Spontaneous emission kicks P at even times. Such a comb has the spectrum of white noise. Each kick is a function of
/// the seed, the pump, its number and the point, and so is the same on any ranks and after a resume.
class Forcing {
 public:
  /// The arguments must outlive this. `diffusion` is kept up to date. A model on few points has `modal`.
  Forcing(const Model& model, RightHandSide& equations, const TimeScales& times,
          std::optional<std::uint64_t> noise_seed, HeldDiffusion& diffusion, const ModalDiffusion* modal);

  /// The first time after this one at which it acts, or infinity.
  [[nodiscard]] double next_after(double time) const;
  /// Acts if the stepper is at such a time. Collective.
  void act(Stepper& stepper);

 private:
  void diffuse(const RealVector& carriers);
  void kick(LaserState& laser, const Complex* state, std::uint64_t number) const;

  const Model* model_;
  RightHandSide* equations_;
  HeldDiffusion* diffusion_;
  const ModalDiffusion* modal_;
  double diffusion_interval_;
  double kick_interval_;
  std::uint64_t seed_;
};

}  // namespace cflase
