#include "dynamics/relaxation.hpp"

#include <cmath>

namespace cflase {
namespace {

/// Swings of the logarithm between these are linear, and well above the integrator's noise.
constexpr double kLargestSwing = 0.1;
constexpr double kSmallestSwing = 1e-5;
constexpr std::size_t kMostTurns = 4096;

void note_turn(Ringing& ringing, double time, double level) {
  if (!ringing.turn_levels.empty() && std::abs(level - ringing.turn_levels.back()) > kLargestSwing) {
    ringing.turn_times.clear();
    ringing.turn_levels.clear();
  }
  if (ringing.turn_times.size() == kMostTurns) return;
  ringing.turn_times.push_back(time);
  ringing.turn_levels.push_back(level);
}

}  // namespace

void note_intensity(Ringing& ringing, double time, double intensity, double scale, double cutoff) {
  if (!(intensity > 0)) return;
  const double input = std::log(intensity);
  if (ringing.seen == 0) ringing.filter.fill(input);
  if (std::abs(scale - ringing.scale) > 1e-6 * std::abs(scale)) {
    ringing.scale = scale;
    ringing.turn_times.clear();
    ringing.turn_levels.clear();
  }

  // Two first-order stages by the trapezoidal rule. The first entry of the filter is its last input.
  const double step = time - ringing.times[1];
  const double gain = cutoff * step / (2 + cutoff * step);
  auto& stage = ringing.filter;
  const double first = stage[1] + gain * (input + stage[0] - 2 * stage[1]);
  const double level = stage[2] + gain * (first + stage[1] - 2 * stage[2]);
  stage = {input, first, level};

  if (ringing.seen >= 2) {
    const double last_step = ringing.times[1] - ringing.times[0];
    const double slope_before = (ringing.levels[1] - ringing.levels[0]) / last_step;
    const double slope_after = (level - ringing.levels[1]) / step;
    if (slope_before * slope_after < 0) {
      const double curvature = (slope_after - slope_before) / (last_step + step);
      const double slope = slope_before + curvature * last_step;
      note_turn(ringing, ringing.times[1] - slope / (2 * curvature),
                ringing.levels[1] - slope * slope / (4 * curvature));
    }
  }
  ringing.times = {ringing.times[1], time};
  ringing.levels = {ringing.levels[1], level};
  ++ringing.seen;
}

std::optional<Relaxation> fit_relaxation(const Ringing& ringing, double highest_frequency, double least_damping) {
  const auto& times = ringing.turn_times;
  const auto& levels = ringing.turn_levels;
  // Turn i against the mean of its neighbours, which takes a slow drift out.
  const auto swing = [&](Index i) { return std::abs(levels[i] - (levels[i - 1] + levels[i + 1]) / 2); };
  const auto period = [&](Index i) { return times[i + 1] - times[i - 1]; };
  const auto decay = [&](Index i) { return std::log(swing(i) / swing(i + 1)); };
  const Index end = std::ssize(times) - 1;
  for (Index first = 1; first + 2 < end; ++first) {
    Index last = first;
    while (last + 1 < end && swing(last + 1) > kSmallestSwing &&
           std::abs(period(last + 1) / period(first) - 1) < 0.05 && std::abs(decay(last) / decay(first) - 1) < 0.25) {
      ++last;
    }
    if (last < first + 2 || swing(first) < 2 * swing(last)) continue;
    const double span = times[last] - times[first];
    const Relaxation fit{kPi * static_cast<double>(last - first) / span, std::log(swing(first) / swing(last)) / span};
    if (fit.frequency < highest_frequency && fit.damping > least_damping) return fit;
  }
  return std::nullopt;
}

}  // namespace cflase
