#include <gtest/gtest.h>

#include "support/dense.hpp"

namespace cflase {
namespace {

TEST(Dense, SolvesAndDecomposes) {
  const Matrix a = Matrix::Random(7, 7);
  const Matrix x = Matrix::Random(7, 2);
  EXPECT_LT((Lu(a).solve(a * x) - x).norm(), 1e-11);
  EXPECT_LT((least_squares(a, a * x) - x).norm(), 1e-11);
  const auto [values, vectors] = eigenpairs(a);
  EXPECT_LT((a * vectors - vectors * values.asDiagonal()).norm(), 1e-12);
  const Eigenpairs real = real_eigenpairs(a.real());
  EXPECT_LT((a.real() * real.vectors - real.vectors * real.values.asDiagonal()).norm(), 1e-12);
}

}  // namespace
}  // namespace cflase
