#pragma once

#include <memory>

#include "fem/wave_operator.hpp"

namespace cflase {

/// Solves with one value of the wave operator, matrix - U diag(tau) U^T. Every eigensolver and Newton method goes
/// through this, and none knows the method behind it. All functions are collective.
class LinearSolver {
 public:
  /// A rough solve may be off by a percent. That serves a method which takes only its search directions from it.
  enum class Accuracy { kExact, kRough };

  /// The operator must outlive this.
  explicit LinearSolver(const WaveOperator& wave, Accuracy accuracy = Accuracy::kExact);

  /// What the factors will take, over all ranks.
  struct Forecast {
    double entries = 0;
    double bytes = 0;
    double operations = 0;   ///< complex ones
    bool is_single = false;  ///< in precision
  };
  [[nodiscard]] Forecast forecast() { return method_->forecast(); }

  /// The first call orders the unknowns; later ones use that order again.
  void factor(const FemMatrix& matrix, const Vector& tau);
  void factor(const OperatorMatrix& matrix) { factor(matrix.assembled(), matrix.tau); }
  [[nodiscard]] Fields solve(const FieldsView& right) const;
  /// Rough, whatever the solver's accuracy.
  [[nodiscard]] Fields solve_roughly(const FieldsView& right) const;

  Complex frequency;  ///< at which a Pencil last factorised it

  /// What a factorisation or a Krylov method provides. The constructor chooses among them.
  class Method {
   public:
    Method() = default;
    Method(const Method&) = delete;
    Method& operator=(const Method&) = delete;
    virtual ~Method() = default;

    virtual Forecast forecast() = 0;
    virtual void factor(const FemMatrix& matrix, const Vector& tau) = 0;
    /// For a block of a few columns.
    virtual void solve(const FieldsView& right, Eigen::Ref<Matrix> solution) = 0;
    // NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is a view, and is written through
    virtual void solve_roughly(const FieldsView& right, Eigen::Ref<Matrix> solution) { solve(right, solution); }
  };

 private:
  std::unique_ptr<Method> method_;
};

}  // namespace cflase
