#pragma once

#include <mpi.h>

#include <vector>

#include "dynamics/evolve.hpp"
#include "dynamics/run_state.hpp"

/// Splits sampled signals into lines, and judges whether they have settled.
namespace cflase {

/// Lines with less than this part of the signals' power are left out.
inline constexpr double kLineFloor = 1e-6;

/// More lines than this are a crowd of mixing products, some of which no window separates.
inline constexpr Index kCrowdedLines = 24;

/// The signals hold coefficients * exp(-i detuning t).
struct Tone {
  double detuning = 0;
  Vector coefficients;
};

struct LineAnalysis {
  Regime regime = Regime::kUnsettled;  ///< never kOff, which the signals alone cannot tell
  std::vector<Tone> tones;             ///< by rising detuning
  double floor = kLineFloor;           ///< higher if there are too many peaks to refine
  double drift = 0;                    ///< the largest change of a line over the window, over the whole amplitude
  double ringing = 0;                  ///< the fall of the intensities' spread over the window, over their sum
  bool weak_growth = false;            ///< something below the floor grows exponentially
  bool aliased = false;                ///< there is power at the edge of the sampled band
};

/// `noise` is the relative error of the samples. The drift is extrapolated to `slowest_time` if the window is shorter.
/// Collective.
LineAnalysis analyse_lines(MPI_Comm comm, const Samples& samples, double noise, double slowest_time = 0);

}  // namespace cflase
