#pragma once

#include <algorithm>

#include "modes/clusters.hpp"
#include "modes/thresholds.hpp"

/// Where thresholds are sought: first guesses from the resonances, and a grid of frequencies across the band.
namespace cflase {

/// A resonance's threshold to first order. It has no field of its own.
struct ThresholdEstimate : Pole {
  Index resonance = 0;
};

/// Those that lie in the band. Collective.
std::vector<ThresholdEstimate> first_order_thresholds(const Pencil& pencil, Band band, const Basis& resonances);

/// As pump_filling, for any profile at the gain points. Collective.
double filling_of(const WaveOperator& wave, const RealVector& pump);

/// The highest d0 among the `count` lowest. There must be a pole.
template <class Poles>
double nth_lowest_pump(const Poles& poles, int count) {
  const Indices order = sorted_by(std::ssize(poles), [&](Index j) { return poles[j].d0; });
  return poles[order[std::min<std::size_t>(count, order.size()) - 1]].d0;
}

/// Cells so narrow that each eigenvalue d0 is nearly linear in the frequency across one.
class ThresholdGrid {
 public:
  /// Cells that share a factorisation and a subspace.
  struct Window {
    int first;
    int count;
  };

  /// For the `count` lowest thresholds under the profile `pump`. Collective.
  ThresholdGrid(const WaveOperator& wave, const Pencil& pencil, const RealVector& pump, Band band,
                const std::vector<ThresholdEstimate>& estimates, int count);

  /// For thresholds up to a pump: as few as there can be, those near the gain centre first.
  [[nodiscard]] std::vector<Window> windows(double bound) const;
  [[nodiscard]] double middle_of(const Window& window) const;
  [[nodiscard]] double width_of(const Window& window) const { return window.count * spacing_; }
  /// The |g d0| at the window's middle below which lies each mode that has a threshold in it, up to a pump.
  [[nodiscard]] double reach_of(const Window& window, double bound) const;

  /// |g|, the change of the permittivity for a unit of inversion.
  [[nodiscard]] double gain_at(double omega) const;
  [[nodiscard]] double spacing() const { return spacing_; }
  [[nodiscard]] double filling() const { return filling_; }
  /// |g d0| stays below this, where the gain would cancel the permittivity of a vector field.
  [[nodiscard]] double longitudinal() const { return longitudinal_; }

 private:
  Gain gain_;
  Band band_;
  double filling_;
  double longitudinal_;
  double widest_;  ///< window
  int cells_ = 0;
  double spacing_ = 0;
};

}  // namespace cflase
