#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dynamics/evolve_options.hpp"
#include "dynamics/model.hpp"
#include "dynamics/run_state.hpp"

/// Integrates a Model in time, and says what it does at each pump.
namespace cflase {

enum class Regime { kOff, kSingle, kMultimode, kIrregular, kUnsettled };

/// "off", "single", "multimode", "irregular" or "unsettled".
std::string regime_name(Regime regime);

/// One amplitude over the window.
struct StateSummary {
  double intensity = 0;  ///< the mean of |a|^2
  double swing = 0;      ///< its maximum less its minimum
  double frequency = 0;  ///< the gain centre less the mean rate of the phase
  bool stepped = true;   ///< if not, it followed the others, and lacks any spontaneous light of its own
};

/// E is the sum over the lines of Phi b exp(-i (frequency - center) t).
struct Line {
  double frequency = 0;
  Vector b;
  double intensity = 0;  ///< b^H Model::intensity b
  double output = 0;     ///< b^H Model::output b
  // With noise, if the line is coherent and the window long enough:
  std::optional<double> linewidth{};        ///< full and angular
  std::optional<double> linewidth_error{};  ///< its standard deviation from run to run
};

/// Of a run with noise, per unit of angular frequency. The frequencies rise, and lie closer near the lines.
struct SpectralDensity {
  std::vector<double> frequency;
  std::vector<double> intensity;
  std::vector<double> output;
};

/// The total intensity approaches its final value as exp(-damping t) cos(frequency t).
struct Relaxation {
  double frequency = 0;
  double damping = 0;
};

/// Tapered power spectra, in which A exp(-i detuning t) has a peak of |A|^2.
struct Spectra {
  RealVector detuning;           ///< ascending; add the gain centre for the frequency of the field
  RealMatrix a;                  ///< a column for each of this rank's columns of PumpResult::samples
  RealMatrix inversion_entries;  ///< a column for each chosen D_mn
};

/// The same on every rank, unless a field says otherwise.
struct PumpResult {
  double d0 = 0;
  bool downward = false;  ///< on the way back of an up-down sweep
  Regime regime = Regime::kUnsettled;
  std::vector<StateSummary> states;
  std::vector<Line> lines;  ///< by rising frequency
  double line_floor = 0;    ///< lines with less than this part of the mean of |b|^2 are left out
  std::optional<Relaxation> relaxation;

  Samples samples;           ///< of a, over the window; dealt over the ranks
  Matrix inversion_entries;  ///< the chosen D_mn at the same times, one in each column
  Spectra spectra;
  Trace trace;

  Matrix field_field;         ///< the window's mean of b b^H
  Matrix field_polarization;  ///< the window's mean of b p^H
  RealVector inversion;       ///< the window's mean of D at this rank's points; empty in the tensor form
  LaserState final_state;

  double duration = 0;
  double window = 0;
  std::int64_t steps = 0;
  Form form = Form::kGrid;
  Precision precision = Precision::kDouble;
  std::string simd_target;  ///< empty in the tensor form
  std::string scheme;
  std::vector<std::string> warnings;
  SpectralDensity spectrum{};
  std::uint64_t seed = 0;
  std::optional<ShortcutSummary> shortcuts{};  ///< if the run took any
};

/// Runs one pump after another, in short stretches between which a run can be saved. Every call is collective.
///
///     RunState run = evolver.begin(d0);
///     std::optional<PumpResult> result;
///     while (!(result = evolver.advance(run))) show(evolver.fraction_done(run));
class Evolver {
 public:
  /// The model must outlive this object.
  Evolver(const Model& model, EvolveOptions options);
  Evolver(const Evolver&) = delete;
  Evolver& operator=(const Evolver&) = delete;
  ~Evolver();

  /// Replaces the options' seed, for the runs that begin or go on from now. Not collective.
  void use_seed(std::uint64_t seed);

  /// A run from p = 0, D = D0 and the initial amplitudes, which with noise are zero unless they are given.
  [[nodiscard]] RunState begin(double d0) const;

  /// A run that carries a state on. A small random field is added, so that modes that have died away can turn on.
  [[nodiscard]] RunState begin(double d0, LaserState carried) const;

  /// A run from the state in which these lines have burnt their holes, such as a SALT solution's. Only their
  /// frequencies and b are read.
  [[nodiscard]] RunState begin_near(double d0, const std::vector<Line>& lines) const;

  /// Goes on for a fraction of a second. At the end, calls `at_end`, and then returns the result and leaves `run`
  /// spent. A run that `at_end` has saved gives its result again, without a step.
  std::optional<PumpResult> advance(RunState& run, const std::function<void()>& at_end = {});

  /// A guess if the duration is automatic. It never falls. Not collective.
  [[nodiscard]] double fraction_done(const RunState& run) const;

  /// The wall time that this rank has spent in the grid form's kernel. Not collective.
  [[nodiscard]] double kernel_seconds() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

struct SweepPoint {
  double d0 = 0;
  bool downward = false;
};

/// The pumps in the order of their runs: as given if independent, and else rising. An up-down sweep then comes back
/// from the last pump but one.
std::vector<SweepPoint> sweep_points(std::vector<double> pumps, Sweep sweep);

/// Runs a whole sweep, and hands over each result as soon as it is there. `progress` gets the part of the sweep that is
/// done. All ranks call both at the same points. Collective.
void evolve(const Model& model, const EvolveOptions& options, const std::vector<double>& pumps,
            const std::function<void(PumpResult)>& deliver, const std::function<void(double)>& progress = {});

/// Runs one pump. Collective.
PumpResult evolve(const Model& model, const EvolveOptions& options, double d0);

}  // namespace cflase
