#pragma once

#include "dynamics/evolve.hpp"
#include "study/study.hpp"

namespace cflase {

/// The order of the elements against which the mesh's error is estimated.
int compared_order(const WaveOperator& wave);

/// How far a time-domain run can be trusted: the errors of its model, of its basis and of its mesh.
class ErrorEstimates {
 public:
  /// The model must outlive this.
  explicit ErrorEstimates(const TimeModel& time) : time_(&time) {}

  /// Takes note of one pump's result.
  void add(const PumpResult& result);

  /// Computes the estimates, and puts them into the summary and run.json, with a warning for each above 2%. Collective.
  void report(Study& study) const;

 private:
  void report_model(Study& study) const;
  void report_basis(Study& study) const;
  void report_mesh(Study& study) const;

  const TimeModel* time_;
  double highest_pump_ = 0;
  double outer_weight_ = 0;
  double leading_intensity_ = -1;
  Index leading_state_ = 0;
};

}  // namespace cflase
