#pragma once

#include <functional>
#include <map>
#include <optional>

#include "modes/cf_states.hpp"

namespace cflase {

/// The radiation that the mesh and rounding add to a field, beside which that of a mode of very high Q is lost. Rates
/// here are -Im omega / Re omega, or 1 / (2 Q). Everything is collective.
class RadiationNoise {
 public:
  /// The operator must outlive this. `resonances` is called only if a rate is low enough to be in doubt.
  RadiationNoise(const WaveOperator& wave, std::function<const Basis&()> resonances);

  /// If more than a tenth of a field's rate of loss may be noise, a rate that the true one stays below. On a body of
  /// revolution that is a hundredth.
  [[nodiscard]] std::optional<double> bound_of_loss(double rate, double omega, const Vector& field, int sector);
  /// The same for its output.
  [[nodiscard]] std::optional<double> bound_of_output(double output, double omega, const Vector& field, int sector);

 private:
  /// What comes from the tolerance of the fields.
  [[nodiscard]] double floor_at(double omega, int sector) const;
  /// The rate below which the field's move with the strength of the PML, to first order, is more than is tolerated.
  [[nodiscard]] double doubt_from_pml(const WaveOperator& wave, double rate, double omega, const Vector& field) const;
  /// That of the most similar resonance, if the sector has any.
  [[nodiscard]] std::optional<double> noise_in(const Vector& field, int sector);
  /// How the radiation of each of a sector's resonances changes with the order of the elements.
  [[nodiscard]] RealVector compare_orders(const WaveOperator& wave, const Basis& resonances) const;

  const WaveOperator* wave_;
  std::function<const Basis&()> resonances_;
  double tolerated_;
  double floor_ = 0;     ///< the highest of floor_at()
  double doubtful_ = 0;  ///< the mesh adds far less than this
  std::map<int, RealVector> noises_;
  std::map<int, RealVector> lengths_;  ///< of the resonances' fields
};

}  // namespace cflase
