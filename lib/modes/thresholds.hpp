#pragma once

#include <limits>

#include "fem/pencil.hpp"
#include "fem/window_runner.hpp"
#include "modes/cf_states.hpp"

namespace cflase {

/// No threshold is sought where alpha D is a larger part of the permittivity.
inline constexpr double kHighestIndexContrast = 0.6;

struct Thresholds {
  /// By rising d0, with real frequencies. Where Im slope is negative, a rising pump takes the mode below threshold.
  std::vector<Pole> modes;
  std::vector<std::string> warnings;
  std::string why_none{};  ///< the one of those that only says that there is no threshold
};

/// The lowest positive pumps d0 at which K(omega) - omega^2 chi(omega) M[D0] is singular for a real omega in the band.
/// The count grows rather than cut a degenerate cluster. Those above the pump `highest` may be left out.
///
/// At each frequency of a grid, d0 is the eigenvalue of a linear problem, and a threshold lies where it turns real.
/// That finds modes which the gain has pulled or made. The `resonances` add sharp, weakly pumped ones. Collective.
Thresholds find_thresholds(const WaveOperator& wave, const Gain& gain, Band band, int count, const Basis& resonances,
                           double highest = std::numeric_limits<double>::infinity(), WindowRunner* runner = nullptr);

/// The pumps of the resonances' thresholds, to first order. There are none for a medium with Kinetics. Collective.
std::vector<double> guessed_thresholds(const WaveOperator& wave, const Gain& gain, Band band, const Basis& resonances);

/// Cuts rising thresholds after `count`, but not within a degenerate cluster.
void keep_lowest(const WaveOperator& wave, int count, std::vector<Pole>& modes);

/// Whether the loss that a threshold makes up for is below rounding.
bool is_lossless(const Pole& threshold);

/// The mean of |pump| over the mean of Re epsilon: a typical mode gains d0 times this, relative to its permittivity.
/// Collective.
double pump_filling(const WaveOperator& wave);

/// The largest |inversion / epsilon| at the gain points. Collective.
double largest_contrast(const WaveOperator& wave, const RealVector& inversion);

}  // namespace cflase
