#include "modes/thresholds.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "carriers/pump_curve.hpp"
#include "modes/refine.hpp"
#include "modes/threshold_grid.hpp"
#include "modes/threshold_scan.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// For a medium whose unsaturated inversion is not simply its drive.
Thresholds thresholds_on_curve(const WaveOperator& wave, const Gain& gain, Band band, int count,
                               const Basis& resonances, double highest_pump) {
  const ActiveMedium medium(wave.comm(), medium_points(wave, wave.gain_points, gain));
  const PumpCurve curve(medium, {wave.gain_points.pump_fixed, wave.gain_points.pump});
  if (medium.is_linear() && !wave.medium.has_excess_alpha())
    return scan_thresholds(wave, gain, curve.tangent(0), band, count, resonances, highest_pump);
  Thresholds rough;
  // A chord is no more than a guide to the curve.
  const double top = std::min(curve.ceiling(), 1.3 * highest_pump);
  const auto search = [&](const InversionLine& line, Index most) {
    const double highest =
        medium.is_linear() ? highest_pump
                           : largest_contrast(wave, curve.at(top) - line.fixed) / largest_contrast(wave, line.pumped);
    rough = scan_thresholds(wave, gain, line, band, static_cast<int>(most), resonances, highest);
    std::vector<double> pumps;
    for (const Pole& mode : rough.modes) pumps.push_back(mode.d0);
    return pumps;
  };
  LinearSolver solver(wave, LinearSolver::Accuracy::kRough);
  Index factored = -1;
  const double radius = std::min(0.1 * gain.gamma_perp, 0.01 * gain.center);
  const auto polish = [&](Index j, const InversionLine& line, double guess) -> std::optional<double> {
    Pole& mode = rough.modes[j];
    mode.d0 = guess;
    const Pencil pencil = line_pencil(wave, gain, line, guess);
    if (std::exchange(factored, j) != j) pencil.factor(solver, mode.frequency + kI * (0.03 * radius), guess);
    Refined refined =
        refine_poles(pencil, solver, {mode}, Fields(wave.space.owned(), 0), {Unknown::kThreshold, radius});
    if (refined.poles.empty()) return std::nullopt;
    mode = std::move(refined.poles[0]);
    return mode.d0;
  };
  const std::vector<std::optional<double>> pumps = curve.thresholds(count, search, polish);

  Thresholds found{{}, rough.modes.empty() ? std::vector<std::string>() : rough.warnings};
  for (std::size_t j = 0; j < pumps.size(); ++j) {
    const Pole& mode = rough.modes[j];
    if (pumps[j] && !band.holds(mode.frequency.real())) continue;
    if (pumps[j] && add_if_new(wave, found.modes, mode, 1e-7 * gain.center)) continue;
    found.warnings.push_back(
        fmt::format("A threshold near {} at {} did not converge, and is missing. Narrow gain.band around it.",
                    show_pump(mode.d0, 3), show_line(mode.frequency.real())));
  }
  std::ranges::sort(found.modes, {}, &Pole::d0);
  keep_lowest(wave, count, found.modes);
  if (found.modes.empty()) {
    found.why_none = found.warnings.emplace_back(
        fmt::format("No density of carriers up to twenty times transparency gives a mode from {} the gain that it "
                    "needs. Check carriers.gain, carriers.confinement and the losses, or widen gain.band.",
                    show_band(band.low, band.high)));
  }
  return found;
}

}  // namespace

std::vector<double> guessed_thresholds(const WaveOperator& wave, const Gain& gain, Band band, const Basis& resonances) {
  std::vector<double> pumps;
  if (wave.medium.has_kinetics() || resonances.size() == 0) return pumps;
  for (const Pole& guess : first_order_thresholds(unsaturated_pencil(wave, gain), band, resonances))
    pumps.push_back(guess.d0);
  return pumps;
}

void keep_lowest(const WaveOperator& wave, int count, std::vector<Pole>& modes) {
  std::size_t kept = std::min<std::size_t>(count, modes.size());
  const auto twins = [&](const Pole& a, const Pole& b) {
    const double width = wave.splitting() * a.frequency.real();
    return a.sector == b.sector && std::abs(a.frequency - b.frequency) <= width &&
           std::abs(a.slope * (a.d0 - b.d0)) <= width;
  };
  while (kept < modes.size() && twins(modes[kept - 1], modes[kept])) ++kept;
  modes.resize(kept);
}

bool is_lossless(const Pole& threshold) {
  return std::abs(threshold.slope * threshold.d0) < 1e-13 * std::abs(threshold.frequency);
}

double pump_filling(const WaveOperator& wave) { return filling_of(wave, wave.gain_points.pump); }

double largest_contrast(const WaveOperator& wave, const RealVector& inversion) {
  const CellPoints& points = wave.gain_points;
  const RealVector contrast =
      points.per_component(inversion.cwiseAbs()).cwiseQuotient(points.permittivities.cwiseAbs());
  return maximum(wave.comm(), contrast.size() > 0 ? contrast.maxCoeff() : 0.0);
}

Thresholds find_thresholds(const WaveOperator& wave, const Gain& gain, Band band, int count, const Basis& resonances,
                           double highest, WindowRunner* runner) {
  if (pump_filling(wave) == 0) return {{}, {"No region has a pump that d0 scales, so there is no threshold."}};
  if (wave.medium.has_kinetics()) return thresholds_on_curve(wave, gain, band, count, resonances, highest);
  return scan_thresholds(wave, gain, {wave.gain_points.pump_fixed, wave.gain_points.pump}, band, count, resonances,
                         highest, runner);
}

}  // namespace cflase
