#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "dynamics/first_threshold.hpp"
#include "dynamics/overlaps.hpp"
#include "dynamics/slab_model.hpp"

namespace cflase {
namespace {

TEST(Overlaps, StatesAreOrthonormal) {
  const Model model = slabs::cftd_model(slabs::doublet(), 6);
  EXPECT_LT((pump_overlaps(model).at(2) - 2 * Matrix::Identity(6, 6)).norm(), 1e-11);
}

TEST(ModelThresholds, MatchTheClosedFormWithDegeneracyAndHighQ) {
  const Gain gain{10, 2, 0.1};
  const Vector rates{{{-1e-6, 1.5}, {-0.02, -0.7}, {-0.02, -0.7}, {-0.3, 0.1}, {-0.1, 9}}};
  const auto thresholds = model_thresholds(slabs::uncoupled_model(gain, rates), 7);
  ASSERT_EQ(thresholds.size(), 5);
  for (Index j = 0; j < rates.size(); ++j) {
    const double loss = -rates[j].real();
    const double delta = -rates[j].imag() * gain.gamma_perp / (gain.gamma_perp + loss);
    EXPECT_NEAR(thresholds[j].d0 / (loss * (1 + std::pow(delta / gain.gamma_perp, 2))), 1, 1e-11);
    EXPECT_NEAR(thresholds[j].frequency, gain.center + delta, 1e-12);
  }
}

TEST(ModelThresholds, OfThePapersDoublet) {
  EXPECT_NEAR(first_threshold(slabs::cftd_model(slabs::doublet(), 2)).value().d0, 0.0972616, 1e-7);
}

TEST(ModelThresholds, OfTheCorrectedModelSolveTheSlabsOwnEquation) {
  const slabs::Slab slab = slabs::edge_emitter();
  const auto thresholds = model_thresholds(slabs::corrected_model(slab, 12), 3);
  ASSERT_EQ(thresholds.size(), 3);
  for (const ModelThreshold& threshold : thresholds) {
    // sin(n omega x) leaves through x = 1 as an outgoing wave.
    const Complex index = std::sqrt(2.25 + slab.gain.curve(threshold.frequency) * threshold.d0);
    EXPECT_LT(std::abs(index / std::tan(index * threshold.frequency) - kI), 3e-3);
  }
}

TEST(ModelThresholds, TheFirstIsWhereGrowthBeginsInAnyCoupledModel) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed, bool on_grid) {
    Model model = slabs::random_model(*rc::gen::inRange(1, 7), 30, 1,
                                      on_grid ? Polarization::kOnGrid : Polarization::kInBasis, seed, MPI_COMM_SELF);
    model.grid.pump_fixed.setZero();
    const PumpOverlaps pump = pump_overlaps(model);
    const auto threshold = first_threshold(model);
    const double d0 = threshold ? threshold->d0 : 1e3;
    for (const double part : {0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-10}) RC_ASSERT(dark_growth(model, pump, part * d0) < 0);
    if (threshold) RC_ASSERT(dark_growth(model, pump, (1 + 1e-10) * d0) > 0);
  }));
}

TEST(ModelThresholds, AreAbsentWithoutLossOrGainOrWhenAlreadyLasing) {
  const Gain gain{10, 2, 0.1};
  EXPECT_FALSE(first_threshold(slabs::uncoupled_model(gain, Vector{{{0, 1}, {-1, 0}}})));
  Model model = slabs::uncoupled_model(gain, Vector{{{-0.1, 1}, {-1, 0}}});
  model.grid.pump_fixed.setConstant(0.5);
  EXPECT_FALSE(first_threshold(model));
  model.grid.pump_fixed.setZero();
  model.grid.pump.setConstant(-1);
  EXPECT_FALSE(first_threshold(model));
}

}  // namespace
}  // namespace cflase
