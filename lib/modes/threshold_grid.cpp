#include "modes/threshold_grid.hpp"

#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The least of the pump's fillings that the first modes see. A mode that is held around a thin well sees far more
/// than the well's share of the volume.
double least_overlap(const Pencil& pencil, const std::vector<ThresholdEstimate>& estimates, int count) {
  if (estimates.empty()) return 0;
  const double highest = nth_lowest_pump(estimates, count);
  double least = HUGE_VAL;
  for (const Pole& mode : estimates) {
    const double omega = mode.frequency.real();
    if (mode.d0 <= highest) least = std::min(least, 2 * omega * std::abs(mode.slope / pencil.coupling(omega)));
  }
  return static_cast<float>(least);
}

}  // namespace

std::vector<ThresholdEstimate> first_order_thresholds(const Pencil& pencil, Band band, const Basis& resonances) {
  constexpr Index kAtOnce = 16;
  const WaveOperator& wave = *pencil.wave;
  std::vector<ThresholdEstimate> estimates;
  Vector overlaps(resonances.size());
  for (Index first = 0; first < overlaps.size(); first += kAtOnce) {
    const auto fields = resonances.fields.middleCols(first, std::min(kAtOnce, overlaps.size() - first));
    overlaps.segment(first, fields.cols()) = column_pairing(wave.comm(), fields, wave.apply(pencil.pumped, fields));
  }
  for (Index j = 0; j < resonances.size(); ++j) {
    const Complex omega = resonances.frequencies[j];
    const Pole estimate = pencil.predicted_threshold(
        omega.real(), (omega * omega - omega.real() * omega.real()) / overlaps[j], -1.0 / overlaps[j]);
    if (std::isfinite(estimate.d0) && (estimate.d0 >= 0 || is_lossless(estimate)) &&
        band.holds(estimate.frequency.real()))
      estimates.push_back({estimate, j});
  }
  return estimates;
}

double filling_of(const WaveOperator& wave, const RealVector& pump) {
  const CellPoints cavity(wave.space, wave.medium, Cells::kCavity, simplex_rule(wave.mesh().dimension, 2));
  return static_cast<float>(sum(wave.comm(), wave.gain_points.weight.dot(pump.cwiseAbs())) /
                            sum(wave.comm(), cavity.weight.dot(cavity.permittivity.real().cwiseAbs())));
}

ThresholdGrid::ThresholdGrid(const WaveOperator& wave, const Pencil& pencil, const RealVector& pump, Band band,
                             const std::vector<ThresholdEstimate>& estimates, int count)
    : gain_(pencil.gain),
      band_(band),
      filling_(filling_of(wave, pump)),
      longitudinal_(wave.is_vector() ? 0.95 / largest_contrast(wave, pump) : HUGE_VAL),
      widest_(std::min(0.1 * band.middle(), 40 * band.width() / (wave.states_between(band.low, band.high) + 1))) {
  // A sector has few modes, which lie far apart.
  const bool is_sparse = wave.mesh().axial || wave.mesh().is_periodic();
  if (is_sparse) filling_ = std::max(filling_, 0.5 * least_overlap(pencil, estimates, count));
  if (wave.mesh().space_dimension() > 1)
    widest_ = std::min(widest_, 0.6 / (wave.medium.background * wave.mesh().enclosure.radius));
  double spacing =
      std::min({widest_, (is_sparse ? 3 : 1) * gain_.gamma_perp, 0.15 * band.middle() * filling_ * longitudinal_});
  // The reach of a window does not allow for how the gain of a fixed pump changes across it.
  if (pencil.has_fixed) widest_ = spacing;
  if (wave.mesh().space_dimension() == 1) {
    widest_ /= 4;
    spacing = std::min(spacing, gain_.gamma_perp) / 4;
  }
  cells_ = static_cast<int>(std::ceil(band.width() / spacing));
  spacing_ = band.width() / cells_;
}

std::vector<ThresholdGrid::Window> ThresholdGrid::windows(double bound) const {
  const auto is_too_wide = [&](const Window& window) {
    return window.count > 1 && (width_of(window) > widest_ || reach_of(window, bound) > 0.9 * longitudinal_);
  };
  std::vector<Window> all;
  for (int count = static_cast<int>(band_.width() / widest_); all.empty() || std::ranges::any_of(all, is_too_wide);) {
    count = std::clamp(count + 1 + count / 8, 1, cells_);
    all.clear();
    for (Index k = 0; k < count; ++k) {
      const auto first = static_cast<int>(k * cells_ / count);
      all.push_back({first, static_cast<int>((k + 1) * cells_ / count) - first});
    }
  }
  std::ranges::stable_sort(all, {}, [&](const Window& window) { return std::abs(middle_of(window) - gain_.center); });
  return all;
}

double ThresholdGrid::middle_of(const Window& window) const {
  // Off centre, since round numbers are where users put their resonances.
  return band_.low + (window.first + 0.5137) * spacing_ + (window.count - 1) * spacing_ / 2;
}

double ThresholdGrid::reach_of(const Window& window, double bound) const {
  const double omega = middle_of(window);
  const double width = width_of(window);
  // The gain in the window may exceed that at its middle.
  const double nearest = std::clamp(gain_.center, omega - width / 2, omega + width / 2);
  return std::max(1.25 * gain_at(omega), 1.1 * gain_at(nearest)) * bound + 1.4 * width / (omega * filling_);
}

double ThresholdGrid::gain_at(double omega) const {
  return std::max(std::abs(gain_.curve(omega)), std::abs(gain_.susceptibility(omega)));
}

}  // namespace cflase
