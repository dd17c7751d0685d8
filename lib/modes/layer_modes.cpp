#include "modes/layer_modes.hpp"

#include <numeric>

namespace cflase {

Indices cavity_modes(const WaveOperator& wave, const Vector& frequencies, const Fields& fields) {
  Indices kept(frequencies.size());
  std::iota(kept.begin(), kept.end(), 0);
  if (!wave.has_layer() || kept.empty()) return kept;

  const LayerForms layer = layer_forms(wave, 1);
  const LayerForms stronger = layer_forms(wave, 1.25);
  const auto plain = [&](const SparseForm& form) {
    return column_pairing(wave.comm(), fields, wave.apply(form, fields));
  };
  const auto energy = [&](const SparseForm& form) {
    return RealVector(column_pairing(wave.comm(), fields.conjugate(), wave.apply(form, fields)).real());
  };
  const RealVector share = energy(layer.mass).cwiseQuotient(energy(wave.mass));
  const Vector stiffness_change = plain(stronger.stiffness - layer.stiffness);
  const Vector mass_change = plain(stronger.mass - layer.mass);
  const Vector norms = plain(wave.mass);
  std::erase_if(kept, [&](Index j) {
    const Complex omega = frequencies[j];
    const double move = std::abs((stiffness_change[j] - omega * omega * mass_change[j]) / (2.0 * omega * norms[j]));
    return std::abs(share[j]) > 0.7 || move > 0.03 * std::abs(omega.imag()) + 1e-4 * std::abs(omega);
  });
  return kept;
}

}  // namespace cflase
