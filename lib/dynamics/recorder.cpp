#include "dynamics/recorder.hpp"

#include <algorithm>
#include <cmath>

#include "dynamics/reduced_model.hpp"
#include "dynamics/relaxation.hpp"
#include "dynamics/spectra.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

constexpr Index kTraceLength = 8192;

/// The window holds at most this many values of a on all ranks together, within these counts of samples.
constexpr Index kWindowValues = Index{1} << 23;
constexpr Index kFewestSamples = 512;
constexpr Index kSamplesAlwaysAllowed = Index{1} << 14;
constexpr Index kMostSamples = Index{1} << 20;

/// The next count that is 4, 5, 6 or 7 times a power of two, for which transforms are quick.
Index transform_size(Index count) {
  Index power = 1;
  while (count > 8 * power) power *= 2;
  return (count + power - 1) / power * power;
}

/// The trapezoidal rule for a mean.
double mean_weight(Index sample, Index count) {
  return (sample == 0 || sample == count - 1 ? 0.5 : 1) / static_cast<double>(count - 1);
}

void halve_trace(Trace& trace, Index states) {
  const Index kept = (std::ssize(trace.intensity) + 1) / 2;
  for (Index i = 1; i < kept; ++i) {
    trace.intensity[i] = trace.intensity[2 * i];
    trace.output[i] = trace.output[2 * i];
    std::copy_n(trace.states.begin() + 2 * i * states, states, trace.states.begin() + i * states);
  }
  trace.intensity.resize(kept);
  trace.output.resize(kept);
  trace.states.resize(kept * states);
  trace.interval *= 2;
}

StateSummary summarise_state(const Eigen::Ref<const Vector>& a, double interval, double center) {
  double intensity = 0;
  double phase = 0;
  for (Index i = 0; i < a.size(); ++i) {
    intensity += mean_weight(i, a.size()) * std::norm(a[i]);
    if (i > 0 && a[i] != 0.0 && a[i - 1] != 0.0) phase += std::arg(a[i] * std::conj(a[i - 1]));
  }
  const std::array<double, 2> range = intensity_range(a);
  return {intensity, range[1] - range[0], center - phase / (interval * static_cast<double>(a.size() - 1))};
}

}  // namespace

Samples dealt_samples(MPI_Comm comm, Index signals, Index count, double start, double interval) {
  const auto bound = [&](Index r) { return signals * r / rank_count(comm); };
  const Index first = bound(rank(comm));
  return {start, interval, signals, first, Matrix::Zero(count, bound(rank(comm) + 1) - first)};
}

WindowRecord open_window(const Model& model, const EvolveOptions& options, const FormSummary& form, double end,
                         double length, double bandwidth) {
  const Index n = model.rates.size();
  const Index m = model.drive.cols();
  const auto most = static_cast<double>(std::clamp(kWindowValues / n, kSamplesAlwaysAllowed, kMostSamples));
  const double needed = length * bandwidth / kPi;
  WindowRecord window;
  window.shortened = needed > most;
  if (window.shortened) length *= most / needed;
  const Index count = transform_size(std::max(kFewestSamples, static_cast<Index>(std::min(needed, most))));
  const double interval = length / static_cast<double>(count - 1);

  const bool field_differs = model.shapes.size() > 0 || model.instant.size() > 0;
  window.a = dealt_samples(model.comm, n, count, end - length, interval);
  window.b = dealt_samples(model.comm, field_differs ? m : 0, count, end - length, interval);
  window.inversion_entries.setZero(count, std::ssize(options.inversion_entries));
  window.field_field.setZero(field_samples(window).values.cols(), m);
  window.field_polarization = window.field_field;
  window.inversion.setZero(form.form == Form::kGrid ? model.grid.weight.size() : 0);
  return window;
}

Recorder::Recorder(const Model& model, const EvolveOptions& options, const RightHandSide& equations,
                   const TimeScales& times, RunState& run, const ReducedModel* reduced)
    : model_(model),
      options_(options),
      equations_(equations),
      cutoff_(times.relaxation),
      run_(run),
      first_row_(run.window.filled),
      reduced_(reduced) {}

double Recorder::quadratic_value(const Matrix& matrix) {
  product_.noalias() = matrix * b_;
  return b_.dot(product_).real();
}

void Recorder::record(Stepper& stepper) {
  const double now = stepper.time();
  const auto trace_due = [&] { return run_.trace.interval * static_cast<double>(run_.trace.intensity.size()); };
  while (trace_due() <= now) add_to_trace(stepper.state_at(trace_due()), trace_due());

  WindowRecord& window = run_.window;
  while (window.filled < window.a.values.rows()) {
    const double due = std::min(run_.end, window.a.start + window.a.interval * static_cast<double>(window.filled));
    if (due > now) break;
    add_to_window(stepper.state_at(due), due);
  }

  field_coefficients(model_, stepper.state().data(), b_);
  if (run_.ringing.seen > 0 && now <= run_.ringing.times[1]) return;
  note_intensity(run_.ringing, now, quadratic_value(model_.intensity),
                 options_.modulation ? options_.modulation(now) : 1, cutoff_);
}

/// The whole model's a, and behind it p.
Vector Recorder::amplitudes_of(const Complex* state, double time) const {
  if (reduced_ != nullptr) return reduced_->whole_amplitudes(state, time);
  return Eigen::Map<const Vector>(state, model_.rates.size() + model_.drive.cols());
}

void Recorder::add_to_trace(const Complex* state, double time) {
  Trace& trace = run_.trace;
  const Index n = run_.window.a.signals;
  field_coefficients(model_, state, b_);
  trace.intensity.push_back(quadratic_value(model_.intensity));
  trace.output.push_back(quadratic_value(model_.output));
  const Vector amplitudes = amplitudes_of(state, time);
  for (Index j = 0; j < n; ++j) trace.states.push_back(std::norm(amplitudes[j]));
  if (std::ssize(trace.intensity) == kTraceLength) halve_trace(trace, n);
}

void Recorder::add_to_window(const Complex* state, double time) {
  constexpr Index kBatch = 64;
  WindowRecord& window = run_.window;
  const Index row = window.filled++;
  const double weight = mean_weight(row, window.a.values.rows());
  const Vector amplitudes = amplitudes_of(state, time);
  field_coefficients(model_, state, b_);
  const Vector b = reduced_ != nullptr ? reduced_->whole_field(b_, time) : b_;
  window.a.values.row(row) = amplitudes.segment(window.a.first, window.a.values.cols());
  window.b.values.row(row) = b.segment(window.b.first, window.b.values.cols());
  fields_.resize(b.size(), kBatch);
  polarizations_.resize(b.size(), kBatch);
  fields_.col(waiting_) = std::sqrt(weight) * b;
  polarizations_.col(waiting_) = std::sqrt(weight) * amplitudes.tail(b.size());
  if (++waiting_ == kBatch) add_up_means();
  add_inversion(state, row, weight);
  window.highest_scale = std::max(window.highest_scale, options_.modulation ? options_.modulation(time) : 1);
}

void Recorder::add_inversion(const Complex* state, Index row, double weight) {
  WindowRecord& window = run_.window;
  const auto* values = reinterpret_cast<const double*>(state + model_.rates.size() + model_.drive.cols());
  if (reduced_ != nullptr) {
    // The next review fills in the other points.
    const Eigen::Map<const RealVector> carriers(values, std::ssize(reduced_->points));
    window.inversion_entries.row(row) = reduced_->inversion_entries(carriers);
    for (Index q = 0; q < carriers.size(); ++q)
      run_.shortcuts.window_carriers[reduced_->points[q]] += weight * carriers[q];
    run_.shortcuts.window_weight += weight;
    return;
  }
  for (Index k = 0; k < window.inversion_entries.cols(); ++k) {
    const auto& entry = options_.inversion_entries[k];
    window.inversion_entries(row, k) = equations_.inversion_entry(state, entry[0], entry[1]);
  }
  window.inversion += weight * Eigen::Map<const RealVector>(values, window.inversion.size());
}

void Recorder::add_up_means() {
  if (waiting_ == 0) return;
  WindowRecord& window = run_.window;
  const auto own = fields_.block(field_samples(window).first, 0, window.field_field.rows(), waiting_);
  window.field_field.noalias() += own * fields_.leftCols(waiting_).adjoint();
  window.field_polarization.noalias() += own * polarizations_.leftCols(waiting_).adjoint();
  waiting_ = 0;
}

void Recorder::join() {
  add_up_means();
  auto fresh = run_.window.inversion_entries.middleRows(first_row_, run_.window.filled - first_row_);
  if (fresh.size() > 0) fresh = sum(equations_.summary().comm, Matrix(fresh));
}

void summarise_window(const Model& model, WindowRecord window, PumpResult& result) {
  const Samples& a = window.a;
  RealMatrix states = RealMatrix::Zero(3, a.signals);
  for (Index j = 0; j < a.values.cols(); ++j) {
    const StateSummary state = summarise_state(a.values.col(j), a.interval, model.gain.center);
    states.col(a.first + j) << state.intensity, state.swing, state.frequency;
  }
  states = sum(model.comm, std::move(states));
  for (Index j = 0; j < a.signals; ++j) result.states.push_back({states(0, j), states(1, j), states(2, j)});

  const auto whole = [&](const Matrix& rows) {
    Matrix matrix = Matrix::Zero(rows.cols(), rows.cols());
    matrix.middleRows(field_samples(window).first, rows.rows()) = rows;
    return sum(model.comm, std::move(matrix));
  };
  result.field_field = whole(window.field_field);
  result.field_polarization = whole(window.field_polarization);
  result.inversion = std::move(window.inversion);
  result.window = a.interval * static_cast<double>(a.values.rows() - 1);
  result.spectra = {bin_detunings(a.values.rows(), a.interval), power_spectra(a.values),
                    power_spectra(window.inversion_entries)};
  result.inversion_entries = std::move(window.inversion_entries);
  result.samples = std::move(window.a);
}

}  // namespace cflase
