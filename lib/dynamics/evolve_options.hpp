#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "support/types.hpp"

namespace cflase {

/// How the inversion is held: as the overlaps D_mn, or at the quadrature points.
enum class Form { kAutomatic, kTensor, kGrid };

/// How the grid form stores its table. Sums are always in double precision.
enum class Precision { kAutomatic, kDouble, kSingle };

enum class Sweep { kIndependent, kUp, kUpDown };

/// What a long run of the corrected model may leave out of its steps, where that saves time.
struct Shortcuts {
  bool states = false;      ///< dark states follow the others at once
  bool points = false;      ///< the medium is held at a few of the grid's points
  double tolerance = 1e-3;  ///< the relative error of the field that each may cause
  double grid_error = 0;    ///< of the grid's own overlaps. The few points need not be much better
  double least_work = 0.3;  ///< a run that would take fewer seconds than this, by the cost model, takes no shortcut
};

struct EvolveOptions {
  Form form = Form::kAutomatic;
  Precision precision = Precision::kAutomatic;
  double tolerance = 1e-7;  ///< the error of one step, relative to the size of a, of p and of D

  std::optional<double> duration;  ///< of each pump; by default until settled
  std::optional<double> window;    ///< the last part, which is analysed; by default a quarter

  Sweep sweep = Sweep::kIndependent;
  std::vector<Complex> initial;  ///< the first amplitudes a(0); the rest are small and random
  std::uint64_t seed = 1;

  /// Scales d0. Its argument is the time since this pump's run began.
  std::function<double(double)> modulation;

  /// The (m, n), counted from 0, whose D_mn are recorded.
  std::vector<std::array<Index, 2>> inversion_entries;

  /// Whether spontaneous emission drives P. The model's medium must emit. The window is then three quarters of a given
  /// duration, and else long enough for a rough linewidth.
  bool noise = false;

  Shortcuts shortcuts{};
};

}  // namespace cflase
