#pragma once

#include "dynamics/evolve.hpp"
#include "dynamics/scales.hpp"
#include "dynamics/stepper.hpp"

namespace cflase {

/// Room for `count` samples of this rank's share of the signals.
Samples dealt_samples(MPI_Comm comm, Index signals, Index count, double start, double interval);

/// An empty window that ends at `end`. It is sampled finely enough for the bandwidth, and shortened if that would take
/// too much memory.
WindowRecord open_window(const Model& model, const EvolveOptions& options, const FormSummary& form, double end,
                         double length, double bandwidth);

/// The samples of the field's coefficients b.
inline const Samples& field_samples(const WindowRecord& window) { return window.b.signals > 0 ? window.b : window.a; }

class ReducedModel;

/// Fills a run's trace, window and ringing during one stretch of steps.
class Recorder {
 public:
  /// If `model` is that of `reduced`, the records are still those of the whole model.
  Recorder(const Model& model, const EvolveOptions& options, const RightHandSide& equations, const TimeScales& times,
           RunState& run, const ReducedModel* reduced = nullptr);

  /// Takes all samples that are due up to the stepper's time.
  void record(Stepper& stepper);

  /// The b of the stepper's state at the last record().
  [[nodiscard]] const Vector& field() const { return b_; }

  /// Ends the stretch. Collective.
  void join();

 private:
  double quadratic_value(const Matrix& matrix);
  [[nodiscard]] Vector amplitudes_of(const Complex* state, double time) const;
  void add_to_trace(const Complex* state, double time);
  void add_to_window(const Complex* state, double time);
  void add_inversion(const Complex* state, Index row, double weight);
  void add_up_means();

  const Model& model_;
  const EvolveOptions& options_;
  const RightHandSide& equations_;
  double cutoff_;
  RunState& run_;
  Index first_row_;
  Vector b_;
  Vector product_;
  const ReducedModel* reduced_;
  Matrix fields_;  ///< b and p of the samples that the window's means still lack, times the roots of their weights
  Matrix polarizations_;
  Index waiting_ = 0;
};

/// Moves a full window into a result, with its spectra, its means and the summary of each state. Collective.
void summarise_window(const Model& model, WindowRecord window, PumpResult& result);

}  // namespace cflase
