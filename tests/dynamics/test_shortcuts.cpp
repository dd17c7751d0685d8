#include <gtest/gtest.h>

#include <algorithm>

#include "dynamics/evolve.hpp"
#include "dynamics/reduced_model.hpp"
#include "dynamics/right_hand_side.hpp"
#include "dynamics/slab_model.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// Its modes lie fifteen of their losses apart, and two of them lase at kTwoLinePump.
Model sharp_slab() {
  return slabs::corrected_model({std::vector<slabs::Layer>(30, {0.1, 5.0}), true, {8.15, 0.5, 0.004}}, 14);
}
constexpr double kTwoLinePump = 0.12;

EvolveOptions slab_options(bool shortcuts) {
  EvolveOptions options;
  options.duration = 6000;
  options.window = 1000;
  options.tolerance = 1e-6;
  options.inversion_entries = {{0, 1}};
  options.shortcuts = {shortcuts, shortcuts, 1e-3, 0, 0};
  return options;
}

std::vector<Line> strong_lines(const PumpResult& result) {
  std::vector<Line> lines = result.lines;
  const double strongest = std::ranges::max(lines, {}, &Line::intensity).intensity;
  std::erase_if(lines, [&](const Line& line) { return line.intensity < 0.01 * strongest; });
  return lines;
}

void expect_same_lines(const PumpResult& result, const PumpResult& expected) {
  const std::vector<Line> lines = strong_lines(result);
  const std::vector<Line> others = strong_lines(expected);
  ASSERT_EQ(lines.size(), others.size());
  ASSERT_GE(lines.size(), 2);
  for (std::size_t j = 0; j < lines.size(); ++j) {
    EXPECT_NEAR(lines[j].frequency, others[j].frequency, 1e-5);
    EXPECT_NEAR(lines[j].intensity / others[j].intensity, 1, 3e-3);
    EXPECT_NEAR(lines[j].output / others[j].output, 1, 5e-3);
  }
}

TEST(Shortcuts, TheTurningFrameChangesNoEquation) {
  Model whole = slabs::random_model(3, 21, 3, Polarization::kOnGrid, 5);
  whole.grid.weight.imag().setZero();
  Reduction all;
  all.states = {0, 1, 2};
  all.span = kI * Matrix::Identity(4, 4).rowwise().reverse();
  all.frame = 0.37;
  const ReducedModel reduced(whole, all, {});
  const auto rate_of = [](const Model& model, const LaserState& laser) {
    const auto equations = grid_form(model, Precision::kDouble);
    const Vector state = equations->pack(laser);
    Vector rate(state.size());
    equations->evaluate(0.8, state.data(), rate.data());
    return equations->unpack(rate.data());
  };
  LaserState laser = grid_form(whole, Precision::kDouble)->dark_state(1);
  for (Vector* part : {&laser.a, &laser.p, &laser.polarization}) {
    for (Index i = 0; i < part->size(); ++i) (*part)[i] = random_complex(part->size(), i);
  }
  const LaserState expected = rate_of(whole, laser);
  LaserState rate = laser;
  reduced.restore(rate_of(reduced.model, reduced.reduce(laser, 2.5)), 2.5, rate);
  EXPECT_LT((rate.a - kI * all.frame * laser.a - expected.a).norm(), 1e-12);
  EXPECT_LT((rate.p - kI * all.frame * laser.p - expected.p).norm(), 1e-12);
  EXPECT_LT((rate.polarization - kI * all.frame * laser.polarization - expected.polarization).norm(), 1e-12);
  EXPECT_LT((rate.inversion - expected.inversion).norm(), 1e-12);
}

TEST(Shortcuts, KeepTheWholeModelsAnswersAndAdmitAMissingMode) {
  const Model model = sharp_slab();
  const PumpResult whole = evolve(model, slab_options(false), kTwoLinePump);
  const PumpResult quick = evolve(model, slab_options(true), kTwoLinePump);
  EXPECT_FALSE(whole.shortcuts);
  ASSERT_TRUE(quick.shortcuts);
  const ShortcutSummary kept = quick.shortcuts.value_or(ShortcutSummary());
  EXPECT_LT(kept.states, model.rates.size());
  EXPECT_LT(2 * kept.points, sum(model.comm, model.grid.weight.size()));
  EXPECT_LT(std::max(kept.state_error, kept.point_error), 1e-3);
  EXPECT_EQ(quick.warnings, whole.warnings);
  expect_same_lines(quick, whole);
  // The medium is right at the points that were left out too.
  const auto norm = [&](const RealVector& values) { return std::sqrt(sum(model.comm, values.squaredNorm())); };
  EXPECT_LT(norm(quick.inversion - whole.inversion), 3e-3 * norm(whole.inversion));
  EXPECT_LT(std::abs(quick.inversion_entries.mean() - whole.inversion_entries.mean()), 1e-3 * kTwoLinePump);
  const double peak = std::ranges::max(whole.trace.intensity);
  for (std::size_t i = 0; i < whole.trace.intensity.size(); ++i)
    ASSERT_NEAR(quick.trace.intensity[i], whole.trace.intensity[i], 0.01 * peak) << i;

  // A run that has lost the weakest line's state takes it in again.
  const double weakest = std::ranges::min(strong_lines(whole), {}, &Line::intensity).frequency - model.gain.center;
  Index lost = 0;
  (model.rates.imag().array() + weakest).abs().minCoeff(&lost);
  EvolveOptions longer = slab_options(true);
  longer.duration = 20000;
  Evolver evolver(model, longer);
  RunState run = evolver.begin(kTwoLinePump);
  ASSERT_EQ(std::erase(run.shortcuts.reduction.states, lost), 1);
  std::optional<PumpResult> mended;
  while (!mended) mended = evolver.advance(run);
  EXPECT_GE(mended->shortcuts.value_or(ShortcutSummary()).admitted, 1);
  expect_same_lines(*mended, whole);
}

}  // namespace
}  // namespace cflase
