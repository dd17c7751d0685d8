#pragma once

#include "dynamics/evolve.hpp"

/// The lines and the spectrum of a run with spontaneous emission, whose lines have widths and never come to rest.
namespace cflase {

struct NoisyAnalysis {
  Regime regime = Regime::kUnsettled;  ///< never kOff
  bool coherent = false;               ///< whether the strongest line is steadier than thermal light
  std::vector<Line> lines;             ///< those with at least kNoisyLineFloor of the strongest's intensity
  SpectralDensity spectrum;
};

inline constexpr double kNoisyLineFloor = 0.01;

/// A linewidth is the spectral density of the line's frequency noise, below this part of the rate at which its
/// intensity responds.
inline constexpr double kWhiteNoiseBand = 0.15;

/// `field` holds the samples of b. The intensity responds at about `response_rate`, and lines closer than
/// `least_spacing` count as one. Collective.
NoisyAnalysis analyse_noisy_lines(const Model& model, const Samples& field, double response_rate, double least_spacing);

/// Keeps the part of a spectrum in which all states are stepped. Beyond it, their peaks would be missing.
void clip_to_stepped(const Model& model, const Reduction& reduction, SpectralDensity& spectrum);

}  // namespace cflase
