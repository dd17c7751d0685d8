#include "dynamics/lines.hpp"

#include <algorithm>
#include <cmath>

#include "dynamics/spectra.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// Lines that change by less than this over the window have settled.
constexpr double kSettledDrift = 1e-2;

/// A peak whose amplitude falls by more e-folds than this over the window is a remnant of the transient.
constexpr double kRemnantDecay = 0.3;

/// A maximum of the spectrum. With u the time from the window's middle in units of its length, and <> the tapered mean,
/// the k-th moment is <u^k signals exp(i detuning t)>.
struct SpectralPeak {
  Tone tone;
  double share = 0;   ///< of the signals' power
  double growth = 0;  ///< e-folds of the amplitude over the window
  double drift = 0;   ///< the size of the coefficients' relative change over the window
  double wobble = 0;  ///< how far the second moment is from that of a pure exponential

  [[nodiscard]] bool remnant() const { return growth < -kRemnantDecay; }
  [[nodiscard]] bool erratic() const { return wobble > 0.1; }
};

/// The spectrum summed over all signals. The decisions that follow from it must be the same on every rank.
RealVector total_spectrum(MPI_Comm comm, const Eigen::Ref<const Matrix>& signals, double steepness) {
  RealVector total = sum(comm, RealVector(power_spectra(signals, steepness).rowwise().sum()));
  broadcast(comm, total);
  return total;
}

std::vector<Index> maxima_above(const RealVector& spectrum, double floor) {
  std::vector<Index> bins;
  for (Index k = 1; k + 1 < spectrum.size(); ++k) {
    if (spectrum[k] > floor && spectrum[k] > spectrum[k - 1] && spectrum[k] >= spectrum[k + 1]) bins.push_back(k);
  }
  return bins;
}

/// Column 3 j + k is moment k of this rank's signals, at the phase `turns[j]` u.
Matrix tapered_moments(const Matrix& signals, const RealVector& weights, const RealVector& turns) {
  constexpr Index kBlock = 512;
  const Index count = signals.rows();
  const double step = 1 / static_cast<double>(count - 1);
  Matrix moments = Matrix::Zero(signals.cols(), 3 * turns.size());
  Matrix waves(kBlock, moments.cols());
  for (Index first = 0; first < count && moments.size() > 0; first += kBlock) {
    const Index rows = std::min(kBlock, count - first);
    for (Index j = 0; j < turns.size(); ++j) {
      const Complex turn = std::polar(1.0, turns[j] * step);
      Complex phase = std::polar(1.0, turns[j] * (static_cast<double>(first) * step - 0.5));
      for (Index i = 0; i < rows; ++i, phase *= turn) {
        const double u = static_cast<double>(first + i) * step - 0.5;
        waves(i, 3 * j) = weights[first + i] * phase;
        waves(i, 3 * j + 1) = u * waves(i, 3 * j);
        waves(i, 3 * j + 2) = u * waves(i, 3 * j + 1);
      }
    }
    moments.noalias() += signals.middleRows(first, rows).transpose() * waves.topRows(rows);
  }
  return moments;
}

/// Moves each peak from its bin to the maximum of the continuous spectrum, by Newton's method on its logarithm.
std::vector<SpectralPeak> refine_peaks(MPI_Comm comm, const Samples& samples, const std::vector<Index>& bins,
                                       double power) {
  const Index count = samples.values.rows();
  const double length = samples.interval * static_cast<double>(count - 1);
  const RealVector weights = taper(count, kLineTaper);
  const double variance = weights.dot(RealVector::LinSpaced(count, -0.5, 0.5).cwiseAbs2());
  RealVector turns = bin_detunings(count, samples.interval)(bins) * length;

  std::vector<SpectralPeak> peaks(bins.size());
  for (int iteration = 0; iteration < 4; ++iteration) {
    Matrix moments = Matrix::Zero(samples.signals, 3 * turns.size());
    moments.middleRows(samples.first, samples.values.cols()) = tapered_moments(samples.values, weights, turns);
    moments = sum(comm, std::move(moments));
    for (Index j = 0; j < turns.size(); ++j) {
      const Vector mean = moments.col(3 * j);
      const Vector first = moments.col(3 * j + 1) / mean.norm();
      const Vector second = moments.col(3 * j + 2) / mean.norm();
      const Vector unit = mean.normalized();
      const Complex centroid = unit.dot(first);
      const double detuning = turns[j] / length;
      peaks[j] = {{detuning, mean * std::polar(1.0, detuning * (samples.start + length / 2))},
                  mean.squaredNorm() / power,
                  centroid.real() / variance,
                  first.norm() / variance,
                  (second - variance * unit - centroid * first).norm() / variance};
      const double curvature = unit.dot(second).real() - first.squaredNorm() + 2 * std::pow(centroid.imag(), 2);
      turns[j] += std::clamp(-centroid.imag() / std::max(curvature, variance / 4), -kPi, kPi);
    }
  }
  return peaks;
}

/// Whether a peak far below the lines grows by the same factor from each quarter of the window to the next.
bool has_weak_growth(MPI_Comm comm, const Matrix& signals, double floor, double ceiling) {
  constexpr double kDeepTaper = 20;
  const Index quarter = signals.rows() / 4;
  RealMatrix spectra(quarter, 4);
  for (Index k = 0; k < 4; ++k)
    spectra.col(k) = total_spectrum(comm, signals.middleRows(k * quarter, quarter), kDeepTaper);
  const std::vector<Index> bins = maxima_above(spectra.col(3), floor);
  const auto growing = std::count_if(bins.begin(), bins.end(), [&](Index k) {
    const Eigen::Array3d growth = (spectra.row(k).tail<3>().array() / spectra.row(k).head<3>().array()).log();
    return spectra(k, 0) < ceiling && growth.minCoeff() > 0.02 && growth.maxCoeff() < 1.1 * growth.minCoeff();
  });
  // Among many peaks, slow beats make a few look like that by chance.
  return 40 * growing > std::ssize(bins);
}

/// A continuous spectrum, whose peaks come and go while the power keeps its mean and its spread.
bool is_irregular(const std::vector<SpectralPeak>& peaks, const RealVector& power) {
  double erratic = 0;
  double rising = 0;
  double share = 0;
  for (const SpectralPeak& peak : peaks) {
    if (!peak.erratic()) continue;
    erratic += 1;
    rising += peak.growth > 0 ? 1 : 0;
    share += peak.share;
  }
  const Eigen::ArrayXd early = power.head(power.size() / 2);
  const Eigen::ArrayXd late = power.tail(power.size() / 2);
  const auto spread = [](const Eigen::ArrayXd& x) { return std::sqrt((x - x.mean()).square().mean()); };
  const auto alike = [](double x, double y, double factor) { return x < factor * y && y < factor * x; };
  return erratic >= 8 && share > 1e-2 && rising > 0.15 * erratic && rising < 0.85 * erratic &&
         alike(early.mean(), late.mean(), 1.25) && alike(spread(early), spread(late), 1.4);
}

/// How much less the |signal|^2 vary in the window's second half than in its first, if clearly less.
double fading_spread(MPI_Comm comm, const Matrix& signals) {
  const Index half = signals.rows() / 2;
  const RealVector weights = taper(half, kLineTaper);
  std::array<double, 2> spreads{};
  for (Index j = 0; j < signals.cols(); ++j) {
    for (Index k = 0; k < 2; ++k) {
      const RealVector power = signals.col(j).segment(k * half, half).cwiseAbs2();
      spreads.at(k) += std::sqrt(weights.dot((power.array() - weights.dot(power)).square().matrix()));
    }
  }
  spreads = sum(comm, spreads);
  return spreads[1] < 0.99 * spreads[0] ? spreads[0] - spreads[1] : 0;
}

}  // namespace

LineAnalysis analyse_lines(MPI_Comm comm, const Samples& samples, double noise, double slowest_time) {
  const Index count = samples.values.rows();
  const RealVector power_in_time = sum(comm, RealVector(samples.values.rowwise().squaredNorm()));
  const double power = power_in_time.dot(taper(count, kLineTaper));
  const RealVector spectrum = total_spectrum(comm, samples.values, kLineTaper);

  LineAnalysis analysis;
  // Halfway between two bins, a line shows 0.8 of its power.
  std::vector<Index> bins = maxima_above(spectrum, 0.7 * kLineFloor * maximum(comm, power));
  if (bins.empty()) return analysis;
  std::sort(bins.begin(), bins.end(), [&](Index j, Index k) { return spectrum[j] > spectrum[k]; });
  analysis.aliased =
      std::any_of(bins.begin(), bins.end(), [&](Index k) { return std::min(k, count - k) < count / 20; });
  const Index most = std::max<Index>(300, 2 * samples.signals);
  if (std::ssize(bins) > most) {
    analysis.floor = spectrum[bins[most]] / power / 0.7;
    bins.resize(most);
  }
  std::sort(bins.begin(), bins.end());
  std::vector<SpectralPeak> peaks = refine_peaks(comm, samples, bins, power);
  std::erase_if(peaks, [&](const SpectralPeak& peak) { return peak.share < analysis.floor; });

  const bool irregular = is_irregular(peaks, power_in_time);
  const bool crowded = std::ssize(peaks) > kCrowdedLines;
  for (SpectralPeak& peak : peaks) {
    // A clean line must be steady however weak it is: it may be a mode that is slowly turning on or off.
    const bool clean = !peak.remnant() && peak.wobble < 0.02 * peak.drift && (!crowded || peak.share > 1e-4);
    // Mixing products that the window cannot separate seem to drift, however long the laser has been steady.
    const double weight = std::max(std::sqrt(peak.share), clean ? 0.1 : 0) * (peak.erratic() && crowded ? 0.2 : 1);
    analysis.drift = std::max(analysis.drift, weight * std::max(peak.drift, peak.wobble));
    const bool coherent = irregular ? peak.drift < 0.3 && peak.wobble < 0.03 : peak.wobble < 0.3;
    if (coherent && !peak.remnant()) analysis.tones.push_back(std::move(peak.tone));
  }
  analysis.drift *= std::max(1.0, slowest_time / (samples.interval * static_cast<double>(count)));
  analysis.weak_growth = has_weak_growth(comm, samples.values, 100 * noise * noise * power, 1e-4 * power);
  analysis.ringing = crowded ? 0 : fading_spread(comm, samples.values) / power;
  if (irregular) {
    analysis.regime = Regime::kIrregular;
  } else if (analysis.drift < kSettledDrift && !analysis.weak_growth && !analysis.tones.empty()) {
    analysis.regime = analysis.tones.size() == 1 ? Regime::kSingle : Regime::kMultimode;
  }
  return analysis;
}

}  // namespace cflase
