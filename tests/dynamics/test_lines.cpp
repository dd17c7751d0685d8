#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "dynamics/lines.hpp"
#include "dynamics/spectra.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// Signal j holds (j + 1) amplitude exp((growth - i detuning) t).
struct SyntheticTone {
  double detuning = 0;
  Complex amplitude = 1;
  double growth = 0;
};

/// Two signals from t = 100 to 1123.5.
Samples synthetic_samples(const std::vector<SyntheticTone>& tones, MPI_Comm comm) {
  const Index first = 2 * rank(comm) / rank_count(comm);
  Samples samples{100, 0.5, 2, first, Matrix::Zero(2048, 2 * (rank(comm) + 1) / rank_count(comm) - first)};
  for (Index i = 0; i < samples.values.rows(); ++i) {
    const double time = samples.start + samples.interval * static_cast<double>(i);
    for (const SyntheticTone& tone : tones) {
      const Complex value = tone.amplitude * std::exp(Complex(tone.growth, -tone.detuning) * time);
      for (Index j = 0; j < samples.values.cols(); ++j)
        samples.values(i, j) += static_cast<double>(first + j + 1) * value;
    }
  }
  return samples;
}

LineAnalysis analyse_synthetic(const std::vector<SyntheticTone>& tones, MPI_Comm comm = MPI_COMM_WORLD) {
  return analyse_lines(comm, synthetic_samples(tones, comm), 1e-7);
}

TEST(Lines, OneToneIsOneLineWhereverItFallsAmongTheBins) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    const SyntheticTone tone{3 * random_real(seed, 0), 2.0 + random_complex(seed, 1)};
    const LineAnalysis analysis = analyse_synthetic({tone}, MPI_COMM_SELF);
    RC_ASSERT(analysis.regime == Regime::kSingle);
    RC_ASSERT(std::abs(analysis.tones.at(0).detuning - tone.detuning) < 1e-11);
    RC_ASSERT(std::abs(analysis.tones.at(0).coefficients[1] - 2.0 * tone.amplitude) < 1e-8);
  }));
}

TEST(Lines, WeakAndCloseLinesAreFoundDownToTheFloor) {
  const std::vector<SyntheticTone> tones{{-1.234, 2e-3 * kI}, {0.3, 1}, {0.34, -0.5}, {2, 3e-4}};
  const LineAnalysis analysis = analyse_synthetic(tones);
  EXPECT_EQ(analysis.regime, Regime::kMultimode);
  ASSERT_EQ(analysis.tones.size(), 3);
  for (std::size_t k = 0; k < 3; ++k) {
    EXPECT_NEAR(analysis.tones[k].detuning, tones[k].detuning, 2e-6);
    EXPECT_LT(std::abs(analysis.tones[k].coefficients[0] / tones[k].amplitude - 1.0), 1e-3);
  }
}

TEST(Lines, DriftAndRemnantsAreNoLines) {
  const LineAnalysis drifting = analyse_synthetic({{0.3, 1}, {0.3, -0.5, -2e-3}});
  EXPECT_EQ(drifting.tones.size(), 1);
  EXPECT_EQ(drifting.regime, Regime::kUnsettled);
  const LineAnalysis remnant = analyse_synthetic({{0.3, 1}, {-1, 0.01, -2e-3}});
  EXPECT_EQ(remnant.tones.size(), 1);
  EXPECT_EQ(remnant.regime, Regime::kSingle);
}

TEST(Lines, AGrowingModeFarBelowTheFloorIsNotSettled) {
  const LineAnalysis analysis = analyse_synthetic({{0.3, 1}, {-1, 1e-5, 3e-4}});
  EXPECT_TRUE(analysis.weak_growth);
  EXPECT_EQ(analysis.regime, Regime::kUnsettled);
}

TEST(Spectra, PeakAtTheDetuningWithTheIntensity) {
  const RealVector detunings = bin_detunings(2048, 0.5);
  const RealMatrix power = power_spectra(synthetic_samples({{detunings[1200], 3}}, MPI_COMM_SELF).values);
  EXPECT_NEAR(power(1200, 0), 9, 1e-10);
  EXPECT_LT(power.col(0).head(1195).maxCoeff(), 9e-8);
}

TEST(Spectra, TheRangeIncludesExtremaThatNoSampleMeets) {
  // Four samples for each beat, an eighth of a beat away from its extrema.
  const Samples samples = synthetic_samples({{-kPi / 2, 1}, {kPi / 2, std::polar(0.5, kPi / 4)}}, MPI_COMM_SELF);
  const auto range = intensity_range(samples.values.col(0));
  EXPECT_NEAR(range[0], 0.25, 1e-4);
  EXPECT_NEAR(range[1], 2.25, 1e-4);
}

}  // namespace
}  // namespace cflase
