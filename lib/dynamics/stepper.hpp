#pragma once

#include <petscts.h>

#include <functional>
#include <string>

#include "dynamics/right_hand_side.hpp"
#include "support/vec.hpp"

namespace cflase {

/// What the steps of one stretch keep to.
struct StepLimits {
  double longest = 0;
  double p_floor = 0;          ///< errors of p are judged against at least this times |a|
  double inversion_floor = 0;  ///< and those of D against at least this, as a norm over all ranks
};

/// Adaptive steps by PETSc's TS. Every call but the accessors is collective over the right-hand side's ranks.
class Stepper {
 public:
  /// PETSc's -ts_ options override the scheme and the tolerance.
  Stepper(RightHandSide& equations, double tolerance);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  /// Forgets all earlier steps. `pump` gives d0 at a time. A `step` of zero asks for a cautious first one.
  void start(const Vector& state, double time, double step, std::function<double(double)> pump,
             const StepLimits& limits);

  /// Takes one step, which ends at `end` or before. Returns false if no step meets the tolerance.
  [[nodiscard]] bool step(double end);

  /// Multiplies a, p and P.
  void scale_field(double factor);

  /// The state at a time within the last step. It is valid until the next call.
  const Complex* state_at(double time);

  [[nodiscard]] const Vector& state() const { return state_; }
  [[nodiscard]] double time() const { return time_; }
  [[nodiscard]] double next_step() const { return next_step_; }
  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] std::string scheme() const;

 private:
  static PetscErrorCode create_controller(TSAdapt adapt);
  double error_of_step(int order);
  bool judge_step(TSAdapt adapt, double step, double& next, double& error);

  RightHandSide& equations_;
  std::function<double(double)> pump_;
  StepLimits limits_;
  double tolerance_;
  double first_step_ = 0;
  double time_ = 0;
  double next_step_ = 0;
  double last_error_ = 1;
  bool root_;
  bool shared_;
  Vector state_;
  Vector scratch_;
  OwnedVec state_vec_;
  OwnedVec scratch_vec_;
  Owner<TS, TSDestroy> ts_;
};

}  // namespace cflase
