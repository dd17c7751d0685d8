#pragma once

#include "dynamics/reduced_model.hpp"
#include "dynamics/scales.hpp"

/// Decides what a run's steps leave out, and reviews that from time to time on the whole model. When it does so follows
/// from a model of the costs, and not from a clock, so that a run is the same on any machine and after a resume.
namespace cflase {

/// What a review knows of the run, beside its state.
struct RunPlan {
  std::array<double, 2> pumps{};  ///< the weakest and the strongest
  TimeScales times;               ///< of the whole model
  double end = 0;                 ///< when the run is expected to end
};

/// The scales of the states that a reduction steps.
ModelScales reduced_scales(ModelScales scales, const Reduction& reduction);

class Reviewer {
 public:
  /// The arguments must outlive this. Collective.
  Reviewer(const Model& model, const EvolveOptions& options, const ModelScales& scales);

  /// Neither is collective. A stretch of steps should not pass next_watch(), when the gains may have changed.
  [[nodiscard]] bool is_due(const RunState& run, const RunPlan& plan) const;
  [[nodiscard]] double next_watch(const RunState& run, const RunPlan& plan) const;

  enum class Verdict { kKept, kShrunk, kMended };
  /// Completes the run's state, measures the errors of its shortcuts, and chooses new ones if those are too large or
  /// others would be much cheaper. `reduced` is what the run has stepped, or null for the whole model. Collective.
  Verdict review(RunState& run, const RunPlan& plan, const ReducedModel* reduced, bool may_change) const;

 private:
  struct Findings;
  [[nodiscard]] double step_seconds(Index columns, Index points) const;
  [[nodiscard]] double seconds_per_time(const Reduction& reduction, Index columns, Index points,
                                        const RunPlan& plan) const;
  [[nodiscard]] double present_seconds_per_time(const Reduction& reduction, const RunPlan& plan) const;
  [[nodiscard]] Index points_of(const Reduction& reduction) const;
  /// Notes the errors, and returns whether they are within bounds.
  bool judge(RunState& run, Findings& found) const;
  /// Adds the modes at the highest gain, where a rising pump or a bleaching absorber may take it before the next
  /// review.
  void look_ahead(const RunPlan& plan, Findings& found) const;
  [[nodiscard]] Reduction choose_states(const Findings& found) const;
  void choose_rest(const RunState& run, const RunPlan& plan, const Findings& found, Reduction& reduction) const;
  void adopt(RunState& run, Reduction reduction) const;

  const Model& model_;
  const EvolveOptions& options_;
  const ModelScales& scales_;
  Index points_;  ///< on all ranks
  double review_seconds_;
  mutable std::shared_ptr<const ActiveMedium> medium_;
};

}  // namespace cflase
