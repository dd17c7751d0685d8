#pragma once

#include <memory>

#include "fem/wave_operator.hpp"

namespace cflase {

/// The LDL^T factors of form - U diag(tau) U^T, by MUMPS. The outgoing term borders the sparse matrix with one unknown
/// for each channel. All functions are collective.
///
/// MUMPS is called directly, since PETSc would gather a block of right-hand sides on one rank. PETSc's options
/// -mat_mumps_icntl_N and -mat_mumps_cntl_N still apply.
class Factorization {
 public:
  /// The operator must outlive this.
  explicit Factorization(const WaveOperator& wave);
  Factorization(Factorization&& other) noexcept;
  Factorization& operator=(Factorization&& other) noexcept;
  ~Factorization();

  /// What the factors will take, over all ranks.
  struct Forecast {
    double entries = 0;
    double bytes = 0;
    double operations = 0;  ///< complex ones
  };
  [[nodiscard]] Forecast forecast();

  /// The first call orders the unknowns; later ones use that order again.
  void factor(const SparseForm& form, const Vector& tau);
  [[nodiscard]] Fields solve(const FieldsView& right) const;

 private:
  class Mumps;
  std::unique_ptr<Mumps> mumps_;
};

}  // namespace cflase
