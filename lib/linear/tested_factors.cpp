#include "linear/tested_factors.hpp"

#include <fmt/format.h>

#include "linear/multifrontal.hpp"
#include "linear/mumps.hpp"
#include "support/error.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// Relative errors of a solve: the most that is of use, and the most that counts as exact.
constexpr double kLargestRoughError = 0.05;
constexpr double kLargestRefinedError = 2e-3;
constexpr double kExactError = 1e-10;

class TestedFactors : public LinearSolver::Method {
 public:
  TestedFactors(const WaveOperator& wave, LinearSolver::Accuracy accuracy)
      : wave_(&wave),
        is_exact_(accuracy == LinearSolver::Accuracy::kExact),
        kind_(is_exact_ ? Kind::kDouble : Kind::kSingle) {}

  LinearSolver::Forecast forecast() override { return factors().forecast(); }

  void factor(const FemMatrix& matrix, const Vector& tau) override {
    matrix_.resize(0);
    refinements_ = 0;
    for (factors().factor(matrix, tau); kind_ != Kind::kPivoted; factors().factor(matrix, tau)) {
      const double error = solve_error(matrix, tau);
      if (error < (is_exact_ ? kLargestRefinedError : kLargestRoughError)) {
        for (double left = error; is_exact_ && left > kExactError; left *= error) ++refinements_;
        break;
      }
      kind_ = kind_ == Kind::kSingle ? Kind::kDouble : Kind::kPivoted;
      factors_.reset();
      require_room(error);
    }
    if (refinements_ == 0) return;
    matrix_ = matrix;
    tau_ = tau;
  }

  void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) override {
    factors_->solve(right, solution);
    for (int step = 0; step < refinements_; ++step) {
      Fields correction(right.rows(), right.cols());
      factors_->solve(right - wave_->apply(matrix_, tau_, solution), correction);
      solution += correction;
    }
  }

  void solve_roughly(const FieldsView& right, Eigen::Ref<Matrix> solution) override {
    factors_->solve(right, solution);
  }

 private:
  enum class Kind { kSingle, kDouble, kPivoted };

  LinearSolver::Method& factors() {
    if (!factors_ && kind_ != Kind::kPivoted)
      factors_ = multifrontal_method(*wave_, kind_ == Kind::kSingle ? Precision::kSingle : Precision::kDouble);
    if (!factors_) {
      kind_ = Kind::kPivoted;
      factors_ = mumps_method(*wave_);
    }
    return *factors_;
  }

  /// The forecast of the run's memory had counted on the cheaper factors. Each rank may have a node to itself.
  void require_room(double error) {
    release_freed_memory();
    const double needed = factors().forecast().bytes;
    const double available = sum(wave_->comm(), listed_bytes("/proc/meminfo", "MemAvailable:", HUGE_VAL));
    if (needed <= available) return;
    throw SolverError(
        fmt::format("The cheapest factors of the wave operator were off by {:.1e}, and better ones need {} of memory, "
                    "of which {} is free. Run on more nodes, or lower mesh.per_wavelength or mesh.order.",
                    error, format_bytes(needed), format_bytes(available)));
  }

  [[nodiscard]] double largest(const Fields& field) const {
    const double own = field.size() > 0 ? std::sqrt(field.cwiseAbs2().maxCoeff()) : 0.0;
    return maximum(wave_->comm(), field.allFinite() ? own : HUGE_VAL);
  }

  /// At the worst unknown, for a field with both the nearest modes and noise in it.
  double solve_error(const FemMatrix& matrix, const Vector& tau) {
    const Fields noise = wave_->space.random(0);
    Fields field(noise.rows(), 1);
    factors_->solve(wave_->mass_times(noise), field);
    field = field / largest(field) + noise;
    Fields found(noise.rows(), 1);
    factors_->solve(wave_->apply(matrix, tau, field), found);
    return largest(found - field);
  }

  const WaveOperator* wave_;
  bool is_exact_;
  Kind kind_;
  std::unique_ptr<LinearSolver::Method> factors_;
  int refinements_ = 0;
  FemMatrix matrix_;
  Vector tau_;
};

}  // namespace

std::unique_ptr<LinearSolver::Method> tested_factors(const WaveOperator& wave, LinearSolver::Accuracy accuracy) {
  return std::make_unique<TestedFactors>(wave, accuracy);
}

}  // namespace cflase
