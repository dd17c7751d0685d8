#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "dynamics/empirical_quadrature.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

constexpr Index kMidpoints = 3001;

double position_of(std::uint64_t label) { return 2 * kPi * (static_cast<double>(label) + 0.5) / kMidpoints; }

/// On a circle: the profiles 1 / (depth + cos x) and 1, the tests exp(-i j x) and the fields exp(i j x).
struct WavesOnACircle {
  WavesOnACircle(Index waves, double depth, int components) {
    // The last of three ranks has no point.
    const int holders = std::min(rank_count(MPI_COMM_WORLD), 2);
    const int own = std::min(rank(MPI_COMM_WORLD), holders);
    const Index first = share_start(kMidpoints, own, holders);
    labels = counting_labels(first, share_start(kMidpoints, std::min(own + 1, holders), holders) - first);
    const Index count = std::ssize(labels);
    weights.setConstant(count, 2 * kPi / kMidpoints);
    family = {components, RealMatrix::Ones(count, 2), Matrix(count * components, waves),
              Matrix(count * components, waves), Matrix(count, 0)};
    for (Index row = 0; row < count * components; ++row) {
      const double x = position_of(labels[row / components]);
      family.profiles(row / components, 0) = 1 / (depth + std::cos(x));
      for (Index j = 0; j < waves; ++j) {
        family.fields(row, j) = std::polar(1 / std::sqrt(components), static_cast<double>(j) * x);
        family.tests(row, j) = std::conj(family.fields(row, j));
      }
    }
  }

  Labels labels;
  RealVector weights;
  Integrands family;
};

TEST(EmpiricalQuadrature, FewPositiveWeightsGiveTheClosedForms) {
  EXPECT_TRUE(rc::check([] {
    const Index waves = *rc::gen::inRange(1, 7);
    const double depth = 1.1 + 0.1 * *rc::gen::inRange(0, 20);
    const int components = *rc::gen::element(1, 3);
    const WavesOnACircle circle(waves, depth, components);
    constexpr double kTolerance = 1e-4;
    const std::optional<FewPoints> few =
        fewer_points(MPI_COMM_WORLD, circle.family, circle.weights, circle.labels, {kTolerance, 0, 1000});
    RC_ASSERT(few.has_value());
    const FewPoints chosen = few.value_or(FewPoints());
    RC_ASSERT(chosen.weights.minCoeff() > 0);
    RC_ASSERT(chosen.weights.size() < 12 * waves + 40);
    // The integral of cos(k x) / (a + cos x) is 2 pi (sqrt(a^2 - 1) - a)^k / sqrt(a^2 - 1).
    const double root = std::sqrt(depth * depth - 1);
    for (Index k = 0; k < waves; ++k) {
      Complex integral = 0;
      for (Index q = 0; q < chosen.weights.size(); ++q) {
        const double x = position_of(chosen.labels[q]);
        integral += chosen.weights[q] * std::polar(1.0, static_cast<double>(k) * x) / (depth + std::cos(x));
      }
      RC_ASSERT(std::abs(integral - 2 * kPi * std::pow(root - depth, k) / root) < kTolerance);
    }
  }));
}

TEST(EmpiricalQuadrature, TooSmallABudgetGivesNothing) {
  const WavesOnACircle circle(30, 1.5, 1);
  EXPECT_FALSE(fewer_points(MPI_COMM_WORLD, circle.family, circle.weights, circle.labels, {1e-4, 0, 40}));
}

}  // namespace
}  // namespace cflase
