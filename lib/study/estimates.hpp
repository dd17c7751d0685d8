#pragma once

#include "dynamics/evolve.hpp"
#include "study/study.hpp"

namespace cflase {

/// So many exact thresholds are compared with those of a time-domain model.
inline constexpr int kComparedThresholds = 6;

/// The order of the elements against which the mesh's error is estimated.
int compared_order(const WaveOperator& wave);

/// Judges the model before it is used at pumps up to `highest`: by its thresholds, and by the first mode lasing alone
/// at that pump. The estimates go into the summary and run.json, and a poor model is warned of at once. Collective.
void judge_model(Study& study, const TimeModel& time, double highest);

/// How far the lines of a time-domain run can be trusted: the errors from its model and basis, its shortcuts and its
/// mesh.
class ErrorEstimates {
 public:
  /// The model must outlive this.
  explicit ErrorEstimates(const TimeModel& time) : time_(&time) {}

  /// Takes note of one pump's result.
  void add(const PumpResult& result);

  /// Computes the estimates, and puts them into the summary and run.json, with a warning for each above 2%. Collective.
  void report(Study& study) const;

 private:
  void report_lines(Study& study) const;
  void report_shortcuts(Study& study) const;
  void report_mesh(Study& study) const;

  const TimeModel* time_;
  std::map<double, std::vector<Line>> settled_;  ///< by pump
  double highest_pump_ = 0;
  double outer_weight_ = 0;
  double leading_intensity_ = -1;
  Index leading_state_ = 0;
  std::optional<ShortcutSummary> shortcuts_;  ///< the largest of each entry
};

}  // namespace cflase
