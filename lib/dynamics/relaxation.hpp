#pragma once

#include <optional>

#include "dynamics/evolve.hpp"
#include "dynamics/run_state.hpp"

/// The relaxation oscillation, measured on the transient of the total intensity.
namespace cflase {

/// Takes the intensity at the end of a step. A linear filter damps beats above `cutoff`, and leaves the frequency and
/// the damping of the ringing as they are. A change of the modulation's `scale` starts the record afresh.
void note_intensity(Ringing& ringing, double time, double intensity, double scale, double cutoff);

/// From the first stretch of small swings that come evenly and shrink evenly. There is none in an overdamped laser.
/// Ringing above `highest_frequency` or damped by less than `least_damping` is a beat of two modes, and is passed over.
std::optional<Relaxation> fit_relaxation(const Ringing& ringing, double highest_frequency, double least_damping);

}  // namespace cflase
