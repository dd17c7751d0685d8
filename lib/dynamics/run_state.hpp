#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "support/types.hpp"

/// All that a run in progress knows, as plain data. A field is the same on every rank unless it says otherwise.
namespace cflase {

/// Diffusion is solved now and then, and its part of dn/dt is held in between. Both are at this rank's points.
struct HeldDiffusion {
  RealVector flow;
  RealVector carriers;  ///< when it was last solved
};

struct LaserState {
  Vector a;
  Vector p;
  Matrix inversion_overlaps;  ///< D_mn, in the tensor form
  RealVector inversion;       ///< D, or the carriers n of a medium, at this rank's points, in the grid form
  Vector polarization;        ///< P at this rank's rows of the table, with Polarization::kOnGrid
  HeldDiffusion diffusion{};  ///< empty if nothing diffuses
};

/// The whole run at the times 0, interval, 2 interval, ... When it is full, every other entry is dropped.
struct Trace {
  double interval = 0;
  std::vector<double> intensity;  ///< b^H Model::intensity b
  std::vector<double> output;
  std::vector<double> states;  ///< |a_j|^2 at time i is entry i * n + j
};

/// Signals at the times start + i * interval, one in each column. The columns are dealt over the ranks in order.
struct Samples {
  double start = 0;
  double interval = 0;
  Index signals = 0;  ///< on all ranks together
  Index first = 0;    ///< the signal in this rank's first column
  Matrix values;
};

/// The analysed window, as far as it is filled. The means are sums so far, with the weights of the whole window.
struct WindowRecord {
  Index filled = 0;
  Samples a;
  Samples b;                  ///< without signals where b = a
  Matrix inversion_entries;   ///< a column for each chosen D_mn
  Matrix field_field;         ///< this rank's rows of the mean of b b^H, dealt as the signals b are
  Matrix field_polarization;  ///< the same for b p^H
  RealVector inversion;       ///< the mean of D at this rank's points, in the grid form
  double highest_scale = 0;   ///< of the modulation
  bool shortened = false;     ///< to bound the memory
};

/// The turning points of the smoothed logarithm of the total intensity.
struct Ringing {
  std::array<double, 3> filter{};
  std::array<double, 2> times{};  ///< of the last two steps
  std::array<double, 2> levels{};
  std::int64_t seen = 0;
  double scale = 0;  ///< of the modulation, since the first turning point
  std::vector<double> turn_times;
  std::vector<double> turn_levels;
};

/// What the steps keep of a model.
struct Reduction {
  std::vector<Index> states;  ///< those that are stepped, ascending. None means that the whole model is
  Matrix span;                ///< m x r and orthonormal: b is a mixture of these columns
  double frame = 0;           ///< the detuning at which the steps' frame turns, and at which the other states follow
  std::vector<std::uint64_t> points;  ///< the labels of those kept, on all ranks. None means all
  RealVector weights;                 ///< of those
  RealMatrix diffusion_modes;         ///< a row for each of those; the columns are orthonormal under the weights
  RealVector diffusion_rates;         ///< at which each mode decays, and last that of whatever they leave out
  Matrix missed_overlaps;             ///< what those points miss of the overlaps in the span, for a recent inversion
  Vector missed_entries;              ///< the same for the recorded D_mn
  Index modes = 0;                    ///< how many modes it was made for
};

/// Sums over the steps since the last review, which fade as the medium forgets. b is in the span of the Reduction.
struct RecentLight {
  Matrix field;    ///< of b b^H
  Matrix turning;  ///< of i (db/dt) b^H
  double pump = 0;
  double weight = 0;
};

/// What a run's shortcuts were, and their errors relative to the field, as the reviews measured them.
struct ShortcutSummary {
  Index states = 0;  ///< these three are of the last steps
  Index columns = 0;
  Index points = 0;
  Index most_states = 0;
  Index admitted = 0;      ///< how often a state that had been left out was taken in
  double state_error = 0;  ///< these two are the largest in the window
  double point_error = 0;
  double largest_error = 0;  ///< in the whole run
};

struct ShortcutState {
  Reduction reduction;
  int changes = 0;
  double strictness = 1;  ///< divides the tolerance of the next points. It grows whenever some have fallen short
  double reviewed = -1;   ///< the time of the last review
  std::int64_t reviewed_steps = 0;
  RealVector carriers;  ///< at all this rank's points, then. Since then the run has changed only those that it keeps
  RecentLight light;
  RealVector window_carriers;  ///< the part of WindowRecord::inversion since then, at the points that it keeps
  double window_weight = 0;
  ShortcutSummary summary;
  RealVector mean_carriers;  ///< at those points, over the time and with the weights of `light`
};

/// One pump's run. Saved between two calls of Evolver::advance and restored, it goes on as if it had not stopped.
struct RunState {
  double d0 = 0;
  double time = 0;
  double step = 0;  ///< the next one to try
  std::int64_t steps = 0;
  double end = 0;                  ///< of the window; an automatic run moves it on until it has settled
  int round = 0;                   ///< how often it has done so
  double irregular_intensity = 0;  ///< the mean in the round before, if that was irregular
  LaserState laser;
  Trace trace;
  WindowRecord window;
  Ringing ringing;
  ShortcutState shortcuts{};
};

class Archive;
struct Layout;

/// Saves or restores a run. `cells` are those of this rank's points. Collective.
void transfer(Archive& archive, const Layout& cells, RunState& run);
/// What follows that, if the medium diffuses.
void transfer(Archive& archive, const Layout& cells, HeldDiffusion& diffusion);

}  // namespace cflase
