#include <gtest/gtest.h>

#include "cavities.hpp"
#include "linear/multifrontal.hpp"
#include "linear/panels.hpp"
#include "support/dense.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

TEST(Panels, LeaveTheSchurComplementOfAnyFront) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const auto size = static_cast<Index>(1 + mix(seed, 1) % 90);
    const auto pivots = static_cast<Index>(mix(seed, 2) % (size + 1));
    const Index left = size - pivots;
    Matrix whole(size, size);
    for (Index i = 0; i < whole.size(); ++i) whole(i) = random_complex(seed, i);
    whole = (whole + whole.transpose()).eval();
    whole.diagonal().array() += Complex(0, 30);
    Matrix front = whole;
    Vector numbers(Panels<Complex>(nullptr, size, pivots).count());
    Panels<Complex>(numbers.data(), size, pivots).eliminate({front.data(), size, size});
    const Matrix below = whole.bottomLeftCorner(left, pivots);
    Matrix error = front.bottomRightCorner(left, left) - whole.bottomRightCorner(left, left);
    if (pivots > 0 && left > 0) error += below * Lu(whole.topLeftCorner(pivots, pivots)).solve(below.transpose());
    EXPECT_LT(Matrix(error.triangularView<Eigen::Lower>()).norm(), 1e-11) << size << " " << pivots;
  }
}

/// LinearSolver would hide a fault here, by turning to MUMPS.
TEST(Multifrontal, InvertsTheOperatorInEitherPrecision) {
  for (const exact::Recipe& recipe : exact::every_kind()) {
    const exact::TestCavity cavity(recipe);
    const OperatorMatrix matrix = cavity->at({2, 0.2});
    for (const auto& [precision, tolerance] : {std::pair(Precision::kSingle, 1e-2), {Precision::kDouble, 1e-10}}) {
      const auto method = multifrontal_method(*cavity, precision);
      method->factor(matrix.assembled(), matrix.tau);
      for (const Index count : {1, 3, 7, 9}) {
        Fields x(cavity->space.owned(), count);
        for (Index j = 0; j < count; ++j) x.col(j) = cavity->space.random(j) + kI * cavity->space.random(j + 9);
        Fields found(x.rows(), count);
        method->solve(matrix.times(x), found);
        EXPECT_LT(column_norms(MPI_COMM_WORLD, found - x).norm(), tolerance * column_norms(MPI_COMM_WORLD, x).norm());
      }
    }
  }
}

TEST(LinearSolver, FindsBetterFactorsWhereSinglePrecisionFails) {
  // So near the static limit, the mass is below the rounding of the stiffness.
  const exact::TestCavity cavity({2, {{"disk", 1, 2}}, 2, 2, 3, 2, FieldKind::kVector});
  const OperatorMatrix matrix = cavity->constant_flux(2, 1e-6);
  const Fields x = cavity->space.random(1);
  LinearSolver solver(*cavity, LinearSolver::Accuracy::kRough);
  EXPECT_TRUE(solver.forecast().is_single);
  solver.factor(matrix);
  EXPECT_FALSE(solver.forecast().is_single);
  EXPECT_LT(column_norms(MPI_COMM_WORLD, solver.solve(matrix.times(x)) - x)[0],
            1e-3 * column_norms(MPI_COMM_WORLD, x)[0]);
}

}  // namespace
}  // namespace cflase
