#include "dynamics/evolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "carriers/active_medium.hpp"
#include "dynamics/first_threshold.hpp"
#include "dynamics/integrator.hpp"
#include "dynamics/lines.hpp"
#include "dynamics/noisy_lines.hpp"
#include "dynamics/recorder.hpp"
#include "dynamics/relaxation.hpp"
#include "dynamics/shortcuts.hpp"
#include "dynamics/stationary_state.hpp"
#include "support/error.hpp"
#include "support/lab_units.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// Fields in units of the one that saturates the gain.
constexpr double kSeedField = 1e-4;
constexpr double kWeakField = 1e-2;  // the laser is linear below this

/// Before each further window, an automatic run is disturbed by this part of its field, so that a mode that can grow
/// does.
constexpr double kProbe = 1e-5;

/// An automatic run stops once its lines change by less than this over the window.
constexpr double kStoppingDrift = 5e-4;
constexpr double kCrowdedStoppingDrift = 5e-3;
constexpr double kStoppingRinging = 3e-5;

/// An automatic run with noise has a window for so many independent samples of its frequency noise, as far as that fits
/// so many samples of the field. It takes at most so many windows to settle.
constexpr double kNoiseSamples = 25;
constexpr double kMostNoisySamples = 5e5;
constexpr int kMostNoisyRounds = 4;

/// In units of the shortcuts' tolerance.
constexpr double kWarnedShortcutError = 10;

bool is_steady(const LineAnalysis& analysis) {
  const double allowed = std::ssize(analysis.tones) > kCrowdedLines ? kCrowdedStoppingDrift : kStoppingDrift;
  return analysis.regime != Regime::kUnsettled && analysis.drift < allowed && analysis.ringing < kStoppingRinging;
}

EvolveOptions checked_options(const Model& model, EvolveOptions options) {
  const auto positive = [](double value) { return value > 0 && std::isfinite(value); };
  if (!positive(options.duration.value_or(1)) || !positive(options.window.value_or(1))) {
    throw InputError("evolve.duration and evolve.window must be positive. Leave them out to have them chosen.");
  }
  if (options.duration && options.window && *options.window > *options.duration) {
    throw InputError(fmt::format("evolve.window = {} is longer than evolve.duration = {}. Shorten the window.",
                                 show_time(*options.window), show_time(*options.duration)));
  }
  if (!(options.tolerance >= 1e-13 && options.tolerance <= 1e-3)) {
    throw InputError(fmt::format("The steps' tolerance is {}. Choose one from 1e-13 to 1e-3.", options.tolerance));
  }
  if (!(options.shortcuts.tolerance >= 1e-5 && options.shortcuts.tolerance <= 0.1)) {
    throw InputError(fmt::format(
        "evolve.shortcut_tolerance is {}. Choose one from 1e-5 to 0.1, or set evolve.shortcuts = none instead.",
        options.shortcuts.tolerance));
  }
  if (options.noise && !(model.medium && model.medium->emits()))
    throw InputError("Noise needs the number of carriers. Give gain.density, or a section [carriers].");
  if (std::ssize(options.initial) > model.rates.size()) {
    throw InputError(
        fmt::format("evolve.initial has {} values, but there are {} states. Give fewer, or raise basis.count.",
                    options.initial.size(), model.rates.size()));
  }
  for (const auto& entry : options.inversion_entries) {
    if (std::min(entry[0], entry[1]) >= 0 && std::max(entry[0], entry[1]) < model.drive.cols()) continue;
    throw InputError(fmt::format("D({}, {}) cannot be recorded. Choose states from 1 to {}.", entry[0] + 1,
                                 entry[1] + 1, model.drive.cols()));
  }
  return options;
}

std::vector<std::string> run_warnings(const PumpResult& result, const LineAnalysis& analysis, bool window_cut,
                                      double tolerance) {
  std::vector<std::string> warnings;
  const auto warn = [&](const std::string& text) {
    warnings.push_back(fmt::format("At {}, {}", show_pump(result.d0), text));
  };
  if (result.regime == Regime::kUnsettled) {
    warn(
        fmt::format("the laser has not settled by t = {}{}. Raise evolve.duration, and evolve.window if lines lie "
                    "closer than {}.",
                    show_time(result.duration), analysis.weak_growth ? ": a weak mode is still growing" : "",
                    show_beat(8 * kPi / result.window, 2)));
  }
  if (analysis.aliased)
    warn("the spectrum reaches the edge of the sampled band, so the outermost lines may be misplaced.");
  if (window_cut)
    warn(fmt::format("the window was cut to its last {}, to bound the memory{}.", show_time(result.window),
                     result.shortcuts ? " or to sample a mode that turned on within it" : ""));
  const double error = result.shortcuts ? std::max(result.shortcuts->state_error, result.shortcuts->point_error) : 0;
  if (error > kWarnedShortcutError * tolerance) {
    warn(fmt::format(
        "the shortcuts changed the field by up to {:.2g}% within the window. Lower evolve.shortcut_tolerance, or set "
        "evolve.shortcuts = none.",
        100 * error));
  }
  return warnings;
}

}  // namespace

struct Evolver::Parts {
  Parts(const Model& laser, EvolveOptions chosen)
      : model(laser),
        options(checked_options(laser, std::move(chosen))),
        pump(pump_overlaps(laser)),
        scales(model_scales(laser, pump)),
        whole(laser, pump, scales, options),
        reviewer(laser, options, scales) {}

  [[nodiscard]] RunPlan plan_for(double d0, double end = 0) const;
  [[nodiscard]] Integrator& integrator_for(const RunState& run);
  [[nodiscard]] TimeScales step_times(const RunState& run, const RunPlan& plan);
  void disturb(Vector& a, double field, std::uint64_t label) const;
  [[nodiscard]] double window_length(const RunState& run, const TimeScales& times) const;
  void open_round(RunState& run, double end);
  [[nodiscard]] RunState start(double d0, LaserState laser, bool is_near);
  [[nodiscard]] RunState carry_on(double d0, LaserState laser, bool is_near);
  bool review(RunState& run, bool may_change);
  [[nodiscard]] LineAnalysis judge(const RunState& run, const TimeScales& times) const;
  [[nodiscard]] bool go_on(RunState& run, const TimeScales& times, const LineAnalysis& analysis, bool mended);
  [[nodiscard]] PumpResult conclude(RunState& run, const LineAnalysis& analysis);
  [[nodiscard]] double response_rate(double d0, const TimeScales& times) const;
  [[nodiscard]] double noisy_window(double d0, const TimeScales& times) const;
  [[nodiscard]] std::optional<PumpResult> end_noisy_round(RunState& run, const TimeScales& times,
                                                          const std::function<void()>& at_end);

  const Model& model;
  EvolveOptions options;
  PumpOverlaps pump;
  ModelScales scales;
  Integrator whole;
  Reviewer reviewer;
  std::unique_ptr<Integrator> reduced;                       ///< for the reduction that was last asked for
  double earlier_kernel_seconds = 0;                         ///< of those before it
  mutable std::optional<std::array<double, 2>> last_growth;  ///< a pump, and dark_growth() there
};

/// `end` is that of the present round. An automatic run is taken to need as long again.
RunPlan Evolver::Parts::plan_for(double d0, double end) const {
  const double tolerance = whole.stepper().tolerance();
  RunPlan plan{{d0, d0}, time_scales(model, scales, d0, tolerance), options.duration || options.noise ? end : 2 * end};
  if (!options.modulation) return plan;
  constexpr int kProbes = 1009;
  const double span = options.duration.value_or(plan.times.first_end);
  for (int i = 0; i <= kProbes; ++i) {
    const double now = modulated_pump(options, d0, span * i / kProbes);
    plan.pumps = {std::min(plan.pumps[0], now), std::max(plan.pumps[1], now)};
  }
  plan.times = time_scales(model, scales, std::max(-plan.pumps[0], plan.pumps[1]), tolerance);
  return plan;
}

Integrator& Evolver::Parts::integrator_for(const RunState& run) {
  const Reduction& wanted = run.shortcuts.reduction;
  if (wanted.states.empty()) return whole;
  if (!reduced || !reduced->reduced()->is_made_by(wanted)) {
    if (reduced) earlier_kernel_seconds += reduced->equations().summary().kernel_seconds;
    reduced.reset();
    reduced = std::make_unique<Integrator>(model, scales, wanted, options);
  }
  return *reduced;
}

TimeScales Evolver::Parts::step_times(const RunState& run, const RunPlan& plan) {
  const Integrator& integrator = integrator_for(run);
  if (integrator.reduced() == nullptr) return plan.times;
  return time_scales(integrator.model(), integrator.scales(), std::max(-plan.pumps[0], plan.pumps[1]),
                     whole.stepper().tolerance());
}

void Evolver::Parts::disturb(Vector& a, double field, std::uint64_t label) const {
  for (Index j = 0; j < a.size(); ++j)
    a[j] += field * scales.unit_amplitude[j] * random_complex(mix(options.seed, label), j);
}

double Evolver::Parts::window_length(const RunState& run, const TimeScales& times) const {
  if (options.window) return *options.window;
  return !options.noise ? run.end / 4 : options.duration ? 3 * run.end / 4 : noisy_window(run.d0, times);
}

/// Gives the run an empty window, in the time that it has left.
void Evolver::Parts::open_round(RunState& run, double end) {
  const RunPlan plan = plan_for(run.d0);
  run.end = end;
  run.window = {};
  const double length = window_length(run, plan.times);
  run.window = open_window(model, options, whole.equations().summary(), end, std::min(length, end - run.time),
                           std::min(plan.times.bandwidth, step_times(run, plan).bandwidth));
  run.window.shortened = run.window.shortened || length > end - run.time;
  run.shortcuts.summary.state_error = run.shortcuts.summary.point_error = 0;
}

/// Returns whether the shortcuts had to be mended.
bool Evolver::Parts::review(RunState& run, bool may_change) {
  const Reviewer::Verdict verdict =
      reviewer.review(run, plan_for(run.d0, run.end), integrator_for(run).reduced(), may_change);
  if (verdict == Reviewer::Verdict::kKept) return false;
  const double reach = model.rates(run.shortcuts.reduction.states).imag().cwiseAbs().maxCoeff();
  if (run.time < run.end && (run.window.filled == 0 || reach * run.window.a.interval > 0.85 * kPi))
    open_round(run, run.end);
  return verdict == Reviewer::Verdict::kMended;
}

/// The relaxation oscillation, or the net gain if that is slower. Zero below threshold.
double Evolver::Parts::response_rate(double d0, const TimeScales& times) const {
  if (!last_growth || (*last_growth)[0] != d0) last_growth = {d0, dark_growth(model, pump, d0)};
  const double growth = std::max((*last_growth)[1], 0.0);
  return std::min(std::sqrt(2 * growth / times.slowest_time), growth);
}

double Evolver::Parts::noisy_window(double d0, const TimeScales& times) const {
  const double rate = response_rate(d0, times);
  const double wanted = rate > 0 ? 2 * kPi * kNoiseSamples / (kWhiteNoiseBand * rate) : 0;
  return options.window.value_or(
      std::min(std::max(wanted, 2 * times.first_end), kMostNoisySamples * kPi / times.bandwidth));
}

std::optional<PumpResult> Evolver::Parts::end_noisy_round(RunState& run, const TimeScales& times,
                                                          const std::function<void()>& at_end) {
  const double rate = response_rate(run.d0 * run.window.highest_scale, times);
  NoisyAnalysis noisy = analyse_noisy_lines(model, field_samples(run.window), rate, 4 * times.relaxation);
  LineAnalysis analysis;
  analysis.regime = rate == 0 && !noisy.coherent ? Regime::kOff : noisy.regime;
  analysis.floor = kNoisyLineFloor;
  if (analysis.regime == Regime::kUnsettled && !options.duration && run.round + 1 < kMostNoisyRounds) {
    ++run.round;
    open_round(run, run.end + times.first_end + noisy_window(run.d0, times));
    return std::nullopt;
  }
  if (at_end) at_end();
  run.ringing = {};
  if (!run.shortcuts.reduction.states.empty()) clip_to_stepped(model, run.shortcuts.reduction, noisy.spectrum);
  PumpResult result = conclude(run, analysis);
  if (result.regime != Regime::kOff) result.lines = std::move(noisy.lines);
  result.spectrum = std::move(noisy.spectrum);
  return result;
}

/// A laser that `is_near` its steady state has no turn-on to wait for, so the first look comes sooner.
RunState Evolver::Parts::start(double d0, LaserState laser, bool is_near) {
  const TimeScales times = plan_for(d0).times;
  RunState run;
  run.d0 = d0;
  run.laser = std::move(laser);
  // A state that is carried on has changed since its diffusion was last solved.
  if (times.diffusion_interval > 0) run.laser.diffusion.carriers = run.laser.inversion;
  const double least = 2 * options.window.value_or(0);
  run.end = options.duration.value_or(options.noise ? times.first_end + noisy_window(d0, times)
                                                    : std::max(times.first_end, least));
  run.trace.interval = run.end / 4096;
  if (is_near && !options.duration && !options.noise)
    run.end = std::min(run.end, std::max({2 * times.slowest_time, times.resolving_end, least}));
  if (reviewer.is_due(run, plan_for(d0, run.end))) review(run, true);
  if (run.window.a.signals == 0) open_round(run, run.end);
  return run;
}

RunState Evolver::Parts::carry_on(double d0, LaserState laser, bool is_near) {
  if (!options.noise) disturb(laser.a, kSeedField, std::bit_cast<std::uint32_t>(static_cast<float>(d0)));
  return start(d0, std::move(laser), is_near);
}

/// A weak field is off for good if all of the dark laser's modes decay.
LineAnalysis Evolver::Parts::judge(const RunState& run, const TimeScales& times) const {
  const Samples& field = field_samples(run.window);
  const RealMatrix squares = field.values.bottomRows(field.values.rows() / 2).cwiseAbs2();
  const RealVector saturation =
      sum(model.comm, RealVector(squares * scales.saturation.segment(field.first, squares.cols())));
  const bool weak = !on_any_rank(model.comm, saturation.maxCoeff() > kWeakField * kWeakField);
  const double growth = weak ? dark_growth(model, pump, run.d0 * run.window.highest_scale) : 0;
  if (weak && growth < 1e-13 * model.gain.center) {
    LineAnalysis off;
    off.regime = Regime::kOff;
    return off;
  }
  LineAnalysis analysis = analyse_lines(model.comm, field, whole.stepper().tolerance(), times.slowest_time);
  // A seed that has had no time to grow looks steady.
  if (weak && growth * run.time < 1) analysis.regime = Regime::kUnsettled;
  return analysis;
}

/// Starts another round of an automatic run, unless it has settled or has reached its bound.
bool Evolver::Parts::go_on(RunState& run, const TimeScales& times, const LineAnalysis& analysis, bool mended) {
  if (options.duration || analysis.regime == Regime::kOff || run.end >= times.last_end) return false;
  const double intensity = sum(model.comm, run.window.a.values.squaredNorm()) / static_cast<double>(run.window.filled);
  const bool irregular = analysis.regime == Regime::kIrregular;
  // Only a run that has been probed can have settled. Transients can look irregular for a long time.
  const bool settled = irregular ? run.round >= 5 && std::abs(run.irregular_intensity / intensity - 1) < 0.05
                                 : run.round >= 1 && is_steady(analysis);
  if (on_any_rank(model.comm, settled) && !mended) return false;
  run.irregular_intensity = irregular ? intensity : 0;
  ++run.round;
  disturb(run.laser.a, kProbe * field_size(scales, run.laser.a.data()), run.round);
  open_round(run, run.end + std::max(run.end / 2, 1.5 * options.window.value_or(0)));
  return true;
}

PumpResult Evolver::Parts::conclude(RunState& run, const LineAnalysis& analysis) {
  PumpResult result;
  result.d0 = run.d0;
  result.regime = analysis.regime;
  result.line_floor = analysis.floor;
  for (const Tone& tone : analysis.tones) {
    const Vector& b = tone.coefficients;
    result.lines.push_back(
        {model.gain.center + tone.detuning, b, b.dot(model.intensity * b).real(), b.dot(model.output * b).real()});
  }
  if (result.regime != Regime::kOff) {
    result.relaxation = fit_relaxation(run.ringing, 1.5 * plan_for(run.d0).times.relaxation,
                                       std::min(scales.slowest_decay, model.gain.gamma_perp) / 5);
  }
  broadcast(model.comm, result.relaxation);
  const bool window_cut = run.window.shortened && options.window;
  summarise_window(model, std::move(run.window), result);
  result.trace = std::move(run.trace);
  result.final_state = std::move(run.laser);
  result.duration = run.time;
  result.steps = run.steps;
  result.seed = options.seed;
  const Integrator& integrator = integrator_for(run);
  const FormSummary& form = integrator.equations().summary();
  result.form = form.form;
  result.precision = form.precision;
  result.simd_target = form.simd_target;
  result.scheme = integrator.stepper().scheme();
  if (integrator.reduced() != nullptr) {
    result.shortcuts = run.shortcuts.summary;
    for (Index j = 0; j < std::ssize(result.states); ++j)
      result.states[j].stepped = std::ranges::binary_search(run.shortcuts.reduction.states, j);
  }
  result.warnings = run_warnings(result, analysis, window_cut, options.shortcuts.tolerance);
  return result;
}

Evolver::Evolver(const Model& model, EvolveOptions options)
    : parts_(std::make_unique<Parts>(model, std::move(options))) {}

Evolver::~Evolver() = default;

void Evolver::use_seed(std::uint64_t seed) { parts_->options.seed = seed; }

RunState Evolver::begin(double d0) const {
  LaserState laser = parts_->whole.equations().dark_state(modulated_pump(parts_->options, d0, 0));
  if (!parts_->options.noise) parts_->disturb(laser.a, kSeedField, 0);
  std::copy(parts_->options.initial.begin(), parts_->options.initial.end(), laser.a.begin());
  return parts_->start(d0, std::move(laser), false);
}

RunState Evolver::begin(double d0, LaserState carried) const { return parts_->carry_on(d0, std::move(carried), false); }

RunState Evolver::begin_near(double d0, const std::vector<Line>& lines) const {
  const Form form = parts_->whole.equations().summary().form;
  return parts_->carry_on(d0, stationary_state(parts_->model, modulated_pump(parts_->options, d0, 0), lines, form),
                          true);
}

std::optional<PumpResult> Evolver::advance(RunState& run, const std::function<void()>& at_end) {
  const RunPlan plan = parts_->plan_for(run.d0, run.end);
  const TimeScales steps = parts_->step_times(run, plan);
  parts_->integrator_for(run).advance(run, steps, std::max(run.time, parts_->reviewer.next_watch(run, plan)));
  if (run.time < run.end) {
    if (parts_->reviewer.is_due(run, plan)) parts_->review(run, true);
    return std::nullopt;
  }
  const bool may_go_on = !parts_->options.duration && !parts_->options.noise && run.end < plan.times.last_end;
  const bool mended = !run.shortcuts.reduction.states.empty() && parts_->review(run, may_go_on);
  if (parts_->options.noise) return parts_->end_noisy_round(run, plan.times, at_end);
  LineAnalysis analysis = parts_->judge(run, plan.times);
  if (parts_->go_on(run, plan.times, analysis, mended)) return std::nullopt;
  if (at_end) at_end();
  return parts_->conclude(run, analysis);
}

double Evolver::kernel_seconds() const {
  return parts_->whole.equations().summary().kernel_seconds + parts_->earlier_kernel_seconds +
         (parts_->reduced ? parts_->reduced->equations().summary().kernel_seconds : 0);
}

double Evolver::fraction_done(const RunState& run) const {
  if (parts_->options.duration) return run.time / run.end;
  if (parts_->options.noise) return run.round == 0 ? 0.95 * run.time / run.end : 0.95;
  // As if half of the first round were always still to come.
  return run.time /
         (run.time + std::max(parts_->plan_for(run.d0).times.first_end, parts_->options.window.value_or(0)) / 2);
}

}  // namespace cflase
