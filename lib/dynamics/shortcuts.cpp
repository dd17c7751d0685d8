#include "dynamics/shortcuts.hpp"

#include <algorithm>
#include <numeric>

#include "dynamics/model_medium.hpp"
#include "dynamics/point_choice.hpp"
#include "dynamics/right_hand_side.hpp"
#include "dynamics/state_choice.hpp"
#include "dynamics/whole_medium.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// A mode is stepped while it lacks less than the first part of its gain. One that is not is admitted at the second.
constexpr double kSteppedMargin = 0.02;
constexpr double kAdmittedMargin = 0.01;
/// A choice aims at this part of the tolerance, which leaves the laser room to change.
constexpr double kAim = 0.5;
constexpr double kMostStrictness = 30;
/// An admitted state starts with this part of the field.
constexpr double kAdmittedSeed = 1e-4;
/// A new choice must bring the cost of the steps down to this part.
constexpr double kWorthwhile = 0.65;
/// Fewer would save no time, and would tell too little of the medium between them.
constexpr Index kFewestPoints = 64;
constexpr double kMostCandidates = 5000;
/// The fit to P candidates takes about this times P^3.
constexpr double kFitSeconds = 6e-11;

/// The holes, and with them the gains, change no faster than the medium. Later on they change ever more slowly.
double watch_time(const ShortcutState& state, const ModelScales& scales) {
  return state.reviewed + std::max(1 / scales.mean_decay, state.reviewed / 2);
}

}  // namespace

ModelScales reduced_scales(ModelScales scales, const Reduction& reduction) {
  for (RealVector* values : {&scales.unit_amplitude, &scales.gain_fixed, &scales.gain_scaled})
    *values = RealVector((*values)(reduction.states));
  scales.saturation.resize(0);
  return scales;
}

struct Reviewer::Findings {
  Outlook outlook;
  RealVector importance;
  double faint = 1;
};

Reviewer::Reviewer(const Model& model, const EvolveOptions& options, const ModelScales& scales)
    : model_(model), options_(options), scales_(scales), points_(sum(model.comm, model.grid.weight.size())) {
  const auto m = static_cast<double>(model.drive.cols());
  const double unknowns = m + static_cast<double>(model.rates.size());
  review_seconds_ = 1e-9 * (static_cast<double>(points_ * model.grid.components) * (0.3 * m * unknowns + 500) +
                            6 * std::pow(unknowns, 3));
}

Index Reviewer::points_of(const Reduction& reduction) const {
  return reduction.points.empty() ? points_ : std::ssize(reduction.points);
}

double Reviewer::step_seconds(Index columns, Index points) const {
  return 6 * (evaluation_seconds(Form::kGrid, columns, points, model_.grid.components) +
              1e-9 * static_cast<double>(columns * columns + 300));
}

double Reviewer::seconds_per_time(const Reduction& reduction, Index columns, Index points, const RunPlan& plan) const {
  Model stepped;
  stepped.gain = model_.gain;
  stepped.reference_pump = model_.reference_pump;
  stepped.frame = reduction.frame;
  stepped.rates = model_.rates(reduction.states).array() + kI * reduction.frame;
  const TimeScales times = time_scales(stepped, reduced_scales(scales_, reduction), plan.pumps[1], options_.tolerance);
  return step_seconds(columns, points) / times.longest_step;
}

double Reviewer::present_seconds_per_time(const Reduction& reduction, const RunPlan& plan) const {
  if (reduction.states.empty()) return step_seconds(model_.drive.cols(), points_) / plan.times.longest_step;
  return seconds_per_time(reduction, reduction.span.cols(), points_of(reduction), plan);
}

bool Reviewer::is_due(const RunState& run, const RunPlan& plan) const {
  const Shortcuts& allowed = options_.shortcuts;
  const ShortcutState& state = run.shortcuts;
  if (model_.polarization != Polarization::kOnGrid || !(allowed.states || allowed.points)) return false;
  const double elapsed = run.time - state.reviewed;
  const auto steps = static_cast<double>(run.steps - state.reviewed_steps);
  if (state.reduction.states.empty()) {
    const double ahead = (plan.end - run.time) * present_seconds_per_time(state.reduction, plan);
    const double behind = steps * step_seconds(model_.drive.cols(), points_);
    return ahead > allowed.least_work + 10 * review_seconds_ &&
           (state.reviewed < 0 || (elapsed > run.time / 2 && behind > allowed.least_work + 30 * review_seconds_));
  }
  if (run.time >= watch_time(state, scales_) &&
      elapsed * present_seconds_per_time({}, plan) > 20 * review_seconds_)
    return true;
  return elapsed >= run.time / 5 &&
         steps * step_seconds(state.reduction.span.cols(), points_of(state.reduction)) > 6 * review_seconds_;
}

double Reviewer::next_stop(const RunState& run) const {
  const double time = watch_time(run.shortcuts, scales_);
  return run.shortcuts.reduction.states.empty() || time <= run.time ? run.end : time;
}

bool Reviewer::judge(RunState& run, const Findings& found, const ReducedModel& reduced) const {
  const Outlook& outlook = found.outlook;
  const Reduction& reduction = reduced.reduction;
  const RealVector watched = importance_of(outlook, kAdmittedMargin, found.faint);
  const RealVector present = (outlook.margin.array() < kSteppedMargin).select(outlook.share, found.faint * outlook.share);
  const double states = state_error(model_, reduction, outlook, present.cwiseSqrt());
  double points = 0;
  if (!reduction.points.empty()) {
    points = integrals_norm(
        model_.comm,
        overlap_integrands(model_, outlook, present.cwiseSqrt(), reduction.span, outlook.inversion, options_.shortcuts),
        model_.grid.weight.real() - reduced.whole_weights(model_.grid.weight.size()));
  }
  std::array errors{states, points, state_error(model_, reduction, outlook, watched)};
  broadcast(model_.comm, errors);
  ShortcutSummary& summary = run.shortcuts.summary;
  summary.largest_error = std::max({summary.largest_error, errors[0], errors[1]});
  if (run.window.filled > 0) {
    summary.state_error = std::max(summary.state_error, errors[0]);
    summary.point_error = std::max(summary.point_error, errors[1]);
  }
  const double tolerance = options_.shortcuts.tolerance;
  if (getenv("CFDEBUG")) printf("   errors states %.2g points %.2g watched %.2g\n", errors[0], errors[1], errors[2]);
  // A mode that has come near to lasing is no fault of the last choice.
  if (std::max(errors[0], errors[1]) > tolerance)
    run.shortcuts.strictness = std::min(kMostStrictness, 1.5 * run.shortcuts.strictness);
  return std::max(errors[0], errors[1]) <= tolerance && errors[2] <= 3 * tolerance;
}

Reduction Reviewer::choose_states(const RunState& run, const Findings& found) const {
  const Outlook& outlook = found.outlook;
  Reduction reduction;
  reduction.frame = outlook.frame;
  reduction.modes = (outlook.margin.array() < kSteppedMargin).count();
  Indices& states = reduction.states;
  if (options_.shortcuts.states) {
    states = states_to_step(model_, outlook, found.importance,
                            kAim * options_.shortcuts.tolerance / run.shortcuts.strictness, {});
  }
  // With noise the spectrum has a peak for every state, so none is left out between those that are stepped.
  if (!options_.shortcuts.states || options_.noise) {
    const RealVector stepped = model_.rates(states).imag();
    states.clear();
    for (Index j = 0; j < model_.rates.size(); ++j) {
      const double own = model_.rates[j].imag();
      if (stepped.size() == 0 || (stepped.minCoeff() <= own && own <= stepped.maxCoeff())) states.push_back(j);
    }
  }
  broadcast(model_.comm, states);
  return reduction;
}

void Reviewer::choose_rest(const RunState& run, const RunPlan& plan, const Findings& found,
                           Reduction& reduction) const {
  const double tolerance = kAim * options_.shortcuts.tolerance / run.shortcuts.strictness;
  const Index m = model_.drive.cols();
  const LikelyHoles holes = likely_holes(model_, *medium_, found.outlook, plan.pumps);
  reduction.span = Matrix::Identity(m, m);
  if (options_.shortcuts.states) {
    const Matrix sources = likely_sources(model_, found.outlook, found.importance, holes);
    on_root(model_.comm, [&] { reduction.span = span_for(model_, reduction, sources, tolerance); });
    broadcast(model_.comm, reduction.span);
  }
  if (!options_.shortcuts.points) return;
  const double ahead = (plan.end - run.time) * seconds_per_time(reduction, reduction.span.cols(), points_, plan);
  const double most =
      std::min({std::cbrt(std::max(0.3 * ahead, 0.1) / kFitSeconds), kMostCandidates, static_cast<double>(points_)});
  // The noise of a point is its own, so with noise the points should be the same on any ranks.
  choose_points(model_, *medium_, found.outlook, found.importance, holes, options_,
                {tolerance, kFewestPoints, static_cast<Index>(most), !options_.noise}, reduction);
  if (static_cast<double>(reduction.points.size()) > kWorthwhile * static_cast<double>(points_))
    reduction = {reduction.states, reduction.span, reduction.frame, {}, {}, {}, {}, reduction.modes};
}

void Reviewer::adopt(RunState& run, Reduction reduction) const {
  ShortcutState& state = run.shortcuts;
  LaserState& laser = run.laser;
  const Indices& before = state.reduction.states;
  const double field = Vector(model_.shapes * laser.a).norm();
  for (const Index j : reduction.states) {
    if (before.empty() || std::ranges::binary_search(before, j)) continue;
    laser.a[j] += kAdmittedSeed * field / model_.shapes.col(j).norm() * random_complex(options_.seed, j);
    ++state.summary.admitted;
  }
  state.summary.states = std::ssize(reduction.states);
  state.summary.most_states = std::max(state.summary.most_states, state.summary.states);
  state.summary.columns = reduction.span.cols();
  state.summary.points = points_of(reduction);
  state.reduction = std::move(reduction);
  state.window_carriers.setZero(model_.grid.weight.size());
  ++state.changes;
}

Reviewer::Verdict Reviewer::review(RunState& run, const RunPlan& plan, const ReducedModel* reduced,
                                   bool may_change) const {
  ShortcutState& state = run.shortcuts;
  LaserState& laser = run.laser;
  if (state.reviewed == run.time) return Verdict::kKept;
  const double begun = MPI_Wtime();
  if (!medium_) medium_ = medium_of(model_);
  Circumstances at{plan.pumps[1], 0, plan.times.relaxation, options_.noise};
  if (reduced != nullptr) {
    at.recent_light = complete_medium(model_, *medium_, *reduced, run);
    // The steps had only the part of p in their span.
    const Matrix& span = reduced->reduction.span;
    const Vector p = tested_on_grid(model_, laser.polarization.reshaped(model_.grid.components, medium_->size()));
    laser.p += p - span.conjugate() * Vector(span.transpose() * p);
    const Vector stepped = laser.a(state.reduction.states);
    laser.a = following(model_, state.reduction.states, state.reduction.frame) * laser.p;
    laser.a(state.reduction.states) = stepped;
    for (Vector* shared : {&laser.a, &laser.p}) broadcast(model_.comm, *shared);
  }
  state.carriers = laser.inversion;
  state.reviewed = run.time;
  state.reviewed_steps = run.steps;

  Findings found{outlook_of(model_, *medium_, laser, at), {}, options_.noise ? options_.shortcuts.tolerance : 1};
  if (getenv("CFDEBUG")) printf("review t=%g steps %ld lit %d near %ld frame %g  (%.2f s)\n", run.time, run.steps, found.outlook.lit, (found.outlook.margin.array() < kSteppedMargin).count(), found.outlook.frame, MPI_Wtime() - begun);
  const bool holds = reduced == nullptr || judge(run, found, *reduced);
  // Any change stirs the laser a little, which the window should be spared.
  if (!may_change || (holds && reduced != nullptr && run.window.filled > 0)) return Verdict::kKept;

  // A modulated pump or a bleaching absorber can raise the gain between two reviews, up to this.
  LaserState brightest{Vector::Zero(laser.a.size()), Vector::Zero(laser.p.size()), Matrix(),
                       medium_->dark(pump_profile(model_.grid, plan.pumps[1])).carriers, Vector()};
  const RealVector gain = medium_->inversion_of(brightest.inversion);
  if (options_.modulation || on_any_rank(model_.comm, (gain.array() < 0).any())) {
    for (Index q = 0; q < gain.size(); ++q) {
      if (gain[q] < 0) brightest.inversion[q] = medium_->kinetics[q].log_gain == 0 ? 0 : medium_->kinetics[q].transparency;
    }
    found.outlook.append(outlook_of(model_, *medium_, brightest, {plan.pumps[1], 0, plan.times.relaxation, false}));
  }
  found.importance = importance_of(found.outlook, kSteppedMargin, found.faint);

  Reduction reduction = choose_states(run, found);
  const double present = present_seconds_per_time(state.reduction, plan);
  if (holds && reduced != nullptr) {
    // The columns go about as the states, and the points as those and the modes together.
    const Reduction& old = state.reduction;
    const auto scaled = [](Index count, Index now, Index then) { return count * (now + 2) / (then + 2); };
    const auto states = std::ssize(reduction.states);
    const double promised = seconds_per_time(
        reduction, scaled(old.span.cols(), states, std::ssize(old.states)),
        scaled(points_of(old), states + 2 * reduction.modes, std::ssize(old.states) + 2 * old.modes), plan);
    const double fitting = 3 * review_seconds_ + 3 * kFitSeconds * std::pow(old.points.size(), 3);
    if (getenv("CFDEBUG")) printf("   would step %ld: %.2f of the cost\n", states, promised / present);
    if (promised > kWorthwhile * present || (present - promised) * (plan.end - run.time) < 2 * fitting)
      return Verdict::kKept;
  }
  choose_rest(run, plan, found, reduction);
  if (getenv("CFDEBUG")) printf("   chose %zu states %ld columns %zu points, cost %.2g of present; %.2f s\n", reduction.states.size(), reduction.span.cols(), reduction.points.size(), present_seconds_per_time(reduction, plan) / present, MPI_Wtime() - begun);
  if (holds && present_seconds_per_time(reduction, plan) > (reduced == nullptr ? kWorthwhile : 0.95) * present)
    return Verdict::kKept;
  adopt(run, std::move(reduction));
  return holds ? Verdict::kShrunk : Verdict::kMended;
}

}  // namespace cflase
