#include "dynamics/stepper.hpp"

#include <petsc/private/tsimpl.h>
#include <petsc/private/vecimpl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "dynamics/grid_kernel.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

constexpr const char* kControllerName = "laser";

Stepper& stepper_of(TS ts) {
  void* context = nullptr;
  check(TSGetApplicationContext(ts, &context));
  return *static_cast<Stepper*>(context);
}

/// VecMAXPY for the stages of a scheme. Their weights are real, and PETSc's own loop is complex and scalar: it would
/// cost a small laser as much as its equations.
PetscErrorCode add_stages(Vec total, PetscInt count, const PetscScalar* weights, Vec* stages) {
  return callback([&] {
    const WriteVec access(total);
    auto values = *access;
    std::array<WeightedArray, 8> terms{};
    std::size_t used = 0;
    for (PetscInt k = 0; k < count; ++k) {
      // A vector in host memory keeps its array in place.
      if (weights[k].imag() != 0) {
        values += weights[k] * *ReadVec(stages[k]);
      } else if (weights[k].real() != 0) {
        terms.at(used++) = {weights[k].real(), reinterpret_cast<const double*>((*ReadVec(stages[k])).data())};
      }
      if (used < terms.size() && k + 1 < count) continue;
      add_weighted({reinterpret_cast<double*>(values.data()), 2 * static_cast<std::size_t>(values.size())},
                   {terms.data(), used});
      used = 0;
    }
  });
}

double relative_square(double error, double size) { return error / (size + std::numeric_limits<double>::min()); }

}  // namespace

PetscErrorCode Stepper::create_controller(TSAdapt adapt) {
  adapt->ops->choose = [](TSAdapt self, TS ts, PetscReal step, PetscInt* scheme, PetscReal* next, PetscBool* accept,
                          PetscReal* error, PetscReal* absolute_error, PetscReal* relative_error) {
    return callback([&] {
      *accept = stepper_of(ts).judge_step(self, step, *next, *error) ? PETSC_TRUE : PETSC_FALSE;
      *scheme = 0;
      *absolute_error = *relative_error = -1;
    });
  };
  return PetscErrorCode{};
}

Stepper::Stepper(RightHandSide& equations, double tolerance)
    : equations_(equations),
      tolerance_(tolerance),
      root_(is_root(equations.summary().comm)),
      shared_(rank_count(equations.summary().comm) > 1),
      state_(Vector::Zero(equations.summary().layout.size())),
      scratch_(state_),
      state_vec_(wrap_vec(equations.summary().comm, state_.data(), state_.size())),
      scratch_vec_(wrap_vec(equations.summary().comm, scratch_.data(), scratch_.size())) {
  // The copies that TS makes inherit this.
  for (Vec vec : {Vec(state_vec_), Vec(scratch_vec_)}) vec->ops->maxpy = add_stages;
  check(TSCreate(equations.summary().comm, ts_.out()));
  check(TSAdaptRegister(kControllerName, create_controller));
  check(TSSetApplicationContext(ts_, this));
  const auto evaluate = [](TS, PetscReal time, Vec state, Vec rate, void* context) {
    return callback([&] {
      auto& self = *static_cast<Stepper*>(context);
      self.equations_.evaluate(self.pump_(time), (*ReadVec(state)).data(), (*WriteVec(rate)).data());
    });
  };
  check(TSSetRHSFunction(ts_, nullptr, evaluate, this));
  check(TSSetSolution(ts_, state_vec_));
  check(TSSetType(ts_, TSRK));
  check(TSRKSetType(ts_, TSRK5DP));
  TSAdapt adapt = nullptr;
  check(TSGetAdapt(ts_, &adapt));
  check(TSAdaptSetType(adapt, kControllerName));
  check(TSSetTolerances(ts_, 0, nullptr, tolerance, nullptr));
  check(TSSetMaxTime(ts_, 1e300));
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
  check(TSSetMaxStepRejections(ts_, 40));
  check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
  check(TSSetTimeStep(ts_, 0));
  check(TSSetFromOptions(ts_));
  check(TSGetTolerances(ts_, nullptr, nullptr, &tolerance_, nullptr));
  check(TSGetTimeStep(ts_, &first_step_));
}

void Stepper::start(const Vector& state, double time, double step, std::function<double(double)> pump,
                    const StepLimits& limits) {
  *WriteVec(state_vec_) = state;
  pump_ = std::move(pump);
  limits_ = limits;
  time_ = time;
  const double first = first_step_ > 0 ? first_step_ : 1e-3 * limits.longest;
  next_step_ = step > 0 ? step : first;
  last_error_ = 0.1;
  check(TSSetTime(ts_, time));
  check(TSSetStepNumber(ts_, 0));
  check(TSRestartStep(ts_));
}

bool Stepper::step(double end) {
  const double planned = next_step_;
  const double left = end - time_;
  const double tried = left < 1.001 * planned ? left : planned;
  check(TSSetTimeStep(ts_, tried));
  check(TSStep(ts_));
  TSConvergedReason reason = TS_CONVERGED_ITERATING;
  check(TSGetConvergedReason(ts_, &reason));
  if (reason < 0) return false;

  const double before = time_;
  check(TSGetTime(ts_, &time_));
  check(TSGetTimeStep(ts_, &next_step_));
  if (tried == left && time_ == before + left) {
    time_ = end;
    next_step_ = planned;
  }
  PetscInt count = 0;
  check(TSGetStepNumber(ts_, &count));
  check(TSMonitor(ts_, count, time_, state_vec_));
  return time_ > before;
}

void Stepper::scale_field(double factor) {
  const StateLayout& layout = equations_.summary().layout;
  const WriteVec state(state_vec_);
  (*state).head(layout.a + layout.p) *= factor;
  (*state).tail(layout.polarization) *= factor;
  check(TSRestartStep(ts_));
}

const Complex* Stepper::state_at(double time) {
  if (time >= time_ * (1 - 1e-15)) return state_.data();
  check(TSInterpolate(ts_, time, scratch_vec_));
  return scratch_.data();
}

std::string Stepper::scheme() const {
  TSType type = nullptr;
  check(TSGetType(ts_, &type));
  if (std::string(type) != TSRK) return type;
  check(TSRKGetType(ts_, &type));
  return std::string("rk ") + type;
}

/// The largest of the errors of a, of p and of D, each over its own norm, in units of the tolerance. P on the grid
/// obeys the equation of p, which stands in for it.
double Stepper::error_of_step(int order) {
  check(TSEvaluateStep(ts_, order - 1, scratch_vec_, nullptr));
  const StateLayout& layout = equations_.summary().layout;
  const auto size = [&](Index first, Index count) { return state_.segment(first, count).squaredNorm(); };
  const auto error = [&](Index first, Index count) { return (state_ - scratch_).segment(first, count).squaredNorm(); };
  const Index amplitudes = layout.a + layout.p;
  std::array sums{error(amplitudes, layout.inversion), size(amplitudes, layout.inversion), 0.0, 0.0};
  if (root_) {
    const double a = size(0, layout.a);
    sums[2] = relative_square(error(0, layout.a), a);
    sums[3] = relative_square(error(layout.a, layout.p), size(layout.a, layout.p) + std::pow(limits_.p_floor, 2) * a);
  }
  if (shared_) sums = sum(equations_.summary().comm, sums);
  if (!std::isfinite(sums[0] + sums[1] + sums[2] + sums[3])) return 1e30;
  const double inversion = relative_square(sums[0], sums[1] + std::pow(limits_.inversion_floor, 2));
  return std::sqrt(std::max({inversion, sums[2], sums[3]})) / tolerance_;
}

/// Gustafsson's proportional and integral control, which keeps the step steady at the limit of stability.
bool Stepper::judge_step(TSAdapt adapt, double step, double& next, double& error) {
  const auto order = static_cast<int>(adapt->candidates.order[0]);
  error = std::max(error_of_step(order), 1e-10);
  const bool accept = error <= 1;
  const double factor =
      accept ? std::pow(error, -0.85 / order) * std::pow(last_error_, 0.2 / order) : std::pow(error, -1.0 / order);
  if (accept) last_error_ = std::max(error, 1e-4);
  next = std::min({step * std::clamp(adapt->safety * factor, 0.1, 3.0), limits_.longest, adapt->dt_max});
  return accept;
}

}  // namespace cflase
