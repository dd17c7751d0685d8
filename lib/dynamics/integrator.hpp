#pragma once

#include "dynamics/reduced_model.hpp"
#include "dynamics/scales.hpp"
#include "dynamics/stepper.hpp"

namespace cflase {

/// d0 at a time of its run.
double modulated_pump(const EvolveOptions& options, double d0, double time);

/// The size of the field of some amplitudes, in units of the one that saturates the gain.
double field_size(const ModelScales& scales, const Complex* a);

/// Takes a run's steps, on a whole model or on a reduction of it. The arguments must outlive it. All is collective.
class Integrator {
 public:
  Integrator(const Model& model, const PumpOverlaps& pump, ModelScales scales, const EvolveOptions& options);
  Integrator(const Model& whole, const ModelScales& scales, const Reduction& reduction, const EvolveOptions& options);

  /// One stretch of steps, which ends at `end` or before. Where it does follows from the run's state alone, so that a
  /// resumed run takes the same steps. `times` are those of model().
  void advance(RunState& run, const TimeScales& times, double end);

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const ReducedModel* reduced() const { return reduced_.get(); }
  [[nodiscard]] const ModelScales& scales() const { return scales_; }
  [[nodiscard]] const RightHandSide& equations() const { return *equations_; }
  [[nodiscard]] const Stepper& stepper() const { return stepper_; }

 private:
  const EvolveOptions& options_;
  std::unique_ptr<ReducedModel> reduced_;
  const Model& model_;
  ModelScales scales_;
  std::unique_ptr<RightHandSide> equations_;
  Stepper stepper_;
  double runaway_;
};

}  // namespace cflase
