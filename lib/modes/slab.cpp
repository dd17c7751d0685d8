#include "modes/slab.hpp"

#include <algorithm>

namespace cflase {
namespace {

/// kappa t - atan(c gamma_above / kappa) - atan(c gamma_below / kappa), which vanishes for the fundamental mode.
Complex phase_mismatch(const Slab& slab, Complex core, double omega, Complex index) {
  const Complex kappa = std::sqrt(core * core - index * index);
  Complex mismatch = omega * slab.thickness * kappa;
  for (const double cladding : {slab.above, slab.below}) {
    const Complex contrast = slab.field_in_plane ? 1 : core * core / (cladding * cladding);
    mismatch -= std::atan(contrast * std::sqrt(index * index - cladding * cladding) / kappa);
  }
  return mismatch;
}

}  // namespace

std::optional<Complex> effective_index(const Slab& slab, Complex core, double omega) {
  double low = std::max(slab.above, slab.below);
  double high = core.real();
  if (high <= low) return core;
  if (phase_mismatch(slab, core.real(), omega, low).real() <= 0) return std::nullopt;
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    (phase_mismatch(slab, core.real(), omega, middle).real() > 0 ? low : high) = middle;
  }
  if (core.imag() == 0) return low;

  // Newton's method follows the root as the absorption is turned up.
  Complex index = low;
  constexpr int kStages = 8;
  const double nudge = 1e-7 * std::min(core.real() - low, low - std::max(slab.above, slab.below));
  Complex move;
  for (int step = 0; step < 6 * kStages; ++step) {
    const int stage = step / 6 + 1;
    const Complex absorbing(core.real(), core.imag() * stage / kStages);
    const Complex mismatch = phase_mismatch(slab, absorbing, omega, index);
    move = mismatch * nudge / (phase_mismatch(slab, absorbing, omega, index + nudge) - mismatch);
    index -= move;
  }
  return std::abs(move) < 1e-10 ? std::optional(index) : std::nullopt;
}

}  // namespace cflase
