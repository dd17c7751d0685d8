#include "dynamics/noisy_lines.hpp"

#include <algorithm>

#include "dynamics/spectra.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// The mean of |E|^4 over the square of that of |E|^2 is 1 for a steady line, and 2 for thermal light.
constexpr double kThermalBunching = 1.5;
constexpr Index kFewestNoiseBins = 4;
/// The stored spectrum averages at least so many bins, and more away from the lines, up to this part of all.
constexpr Index kFewestAveragedBins = 4;
constexpr double kCoarsestAverage = 1.0 / 2048;

/// 1, but for a raised cosine over the part `edge` at each end.
RealVector flat_taper(Index count, double edge) {
  const Eigen::ArrayXd inward = (1 - Eigen::ArrayXd::LinSpaced(count, -1, 1).abs()) / (2 * edge);
  return (kPi / 2 * inward.min(1.0)).sin().square();
}

/// The Fourier transform of the field, by rising detuning. Its squares add up to the mean of |b|^2.
class FieldSpectrum {
 public:
  FieldSpectrum(MPI_Comm comm, const Samples& field)
      : comm_(comm), field_(&field), bins_(field.values.rows(), field.values.cols()) {
    const Index count = bins_.rows();
    const RealVector weights = flat_taper(count, 0.2).normalized() / std::sqrt(static_cast<double>(count));
    for (Index j = 0; j < bins_.cols(); ++j) {
      const Vector sums = fourier_sums(field.values.col(j).cwiseProduct(weights), 1);
      bins_.col(j) << sums.tail(count / 2), sums.head(count - count / 2);
    }
  }

  /// Hands over the bins from `first` up to `end`, some at a time, each as a row with all the signals.
  void visit(Index first, Index end, const std::function<void(Index, const Matrix&)>& take) const {
    constexpr Index kBlock = 2048;
    for (; first < end; first += kBlock) {
      Matrix block = Matrix::Zero(std::min(kBlock, end - first), field_->signals);
      block.middleCols(field_->first, bins_.cols()) = bins_.middleRows(first, block.rows());
      take(first, sum(comm_, std::move(block)));
    }
  }

  /// b^H matrix b in each bin.
  [[nodiscard]] RealVector powers(const Matrix& matrix) const {
    RealVector result(bins_.rows());
    visit(0, bins_.rows(), [&](Index first, const Matrix& block) {
      result.segment(first, block.rows()) =
          Matrix(block * matrix.transpose()).cwiseProduct(block.conjugate()).real().rowwise().sum();
    });
    broadcast(comm_, result);
    return result;
  }

 private:
  MPI_Comm comm_;
  const Samples* field_;
  Matrix bins_;
};

/// The bins that belong to one line.
struct LineBins {
  Index first = 0;
  Index end = 0;
  Index peak = 0;
};

/// Each peak takes the bins within `reach`, the highest first, and then the skirts that adjoin those.
std::vector<LineBins> find_lines(const RealVector& powers, Index reach) {
  const Index count = powers.size();
  RealVector running(count + 1);
  running[0] = 0;
  for (Index k = 0; k < count; ++k) running[k + 1] = running[k] + powers[k];
  const auto within = [&](Index first, Index end) {
    return running[std::min(end, count)] - running[std::max<Index>(first, 0)];
  };
  RealVector free(count);
  for (Index k = 0; k < count; ++k) free[k] = within(k - reach / 4, k + reach / 4 + 1);

  std::vector<LineBins> lines;
  const double highest = free.maxCoeff();
  for (Index peak = 0; free.maxCoeff(&peak) > 0.02 * kNoisyLineFloor * highest;) {
    LineBins found{peak, peak + 1, peak};
    while (found.first > std::max<Index>(peak - reach, 0) && free[found.first - 1] >= 0) --found.first;
    while (found.end < std::min(peak + reach, count) && free[found.end] >= 0) ++found.end;
    free.segment(found.first, found.end - found.first).setConstant(-1);
    const auto owner = std::ranges::find_if(lines, [&](const LineBins& other) {
      return (other.end == found.first && peak - found.first <= reach / 4) ||
             (other.first == found.end && found.end - peak <= reach / 4 + 1);
    });
    if (owner != lines.end()) {
      *owner = {std::min(owner->first, found.first), std::max(owner->end, found.end), owner->peak};
    } else {
      powers.segment(found.first, found.end - found.first).maxCoeff(&found.peak);
      found.peak += found.first;
      lines.push_back(found);
    }
  }
  double strongest = 0;
  for (const LineBins& own : lines) strongest = std::max(strongest, within(own.first, own.end));
  std::erase_if(lines, [&](const LineBins& own) { return within(own.first, own.end) < kNoisyLineFloor * strongest; });
  std::ranges::sort(lines, {}, &LineBins::first);
  return lines;
}

/// The field that carries most of a line's light, scaled to carry all of it.
Vector line_shape(const Model& model, const FieldSpectrum& spectrum, const LineBins& own) {
  Matrix covariance = Matrix::Zero(model.intensity.rows(), model.intensity.cols());
  spectrum.visit(own.first, own.end,
                 [&](Index, const Matrix& block) { covariance += block.transpose() * block.conjugate(); });
  Vector b = hermitian_eigenpairs(covariance).vectors.rightCols(1);
  b *= std::sqrt(Matrix(model.intensity * covariance).trace().real() / b.dot(model.intensity * b).real());
  broadcast(model.comm, b);
  return b;
}

/// The amplitude of that field in time, from the line's bins alone. The ends, which the filter spoils, are left out.
Vector line_amplitude(MPI_Comm comm, const Samples& field, const LineBins& own, const Vector& b) {
  constexpr double kEdge = 0.03;
  const Index count = field.values.rows();
  Vector signal = Vector::Zero(count);
  for (Index j = 0; j < field.values.cols(); ++j) signal += std::conj(b[field.first + j]) * field.values.col(j);
  const Vector sums = fourier_sums(sum(comm, std::move(signal)).cwiseProduct(flat_taper(count, kEdge)), 1);
  Vector centred = Vector::Zero(count);
  for (Index k = own.first; k < own.end; ++k)
    centred[(k - own.peak + count) % count] = sums[(k + count - count / 2) % count];
  const auto spoilt = static_cast<Index>(kEdge * static_cast<double>(count)) + 1;
  return fourier_sums(std::move(centred), -1).segment(spoilt, count - 2 * spoilt);
}

/// Moves the line to the mean rate of its phase. The phase diffuses at the linewidth, which is the mean of its
/// increments' periodogram below `cutoff`.
void follow_phase(const Vector& amplitude, double interval, double cutoff, Line& line) {
  const Index count = amplitude.size() - 1;
  RealVector turns(count);
  for (Index i = 0; i < count; ++i) turns[i] = std::arg(amplitude[i + 1] * std::conj(amplitude[i]));
  const RealVector weights = flat_taper(count, 0.1);
  const double mean = weights.dot(turns) / weights.sum();
  line.frequency -= mean / interval;
  const Index bins =
      std::min(static_cast<Index>(cutoff * interval * static_cast<double>(count) / (2 * kPi)), count / 8);
  if (bins < kFewestNoiseBins) return;
  const Vector sums = fourier_sums(RealVector(weights.array() * (turns.array() - mean)), 1);
  const double width = sums.segment(1, bins).cwiseAbs2().mean() / (interval * weights.squaredNorm());
  // The taper makes neighbouring bins alike.
  const double alike =
      static_cast<double>(count) * weights.cwiseAbs2().squaredNorm() / std::pow(weights.squaredNorm(), 2);
  line.linewidth = width;
  line.linewidth_error = width * std::sqrt(alike / static_cast<double>(bins));
}

/// Whether the halves of the window differ by no more than its shorter stretches let one expect.
bool is_stationary(const RealVector& intensity) {
  constexpr Index kBlocks = 16;
  const Index length = intensity.size() / kBlocks;
  const RealVector means = intensity.head(kBlocks * length).reshaped(length, kBlocks).colwise().mean();
  const double scatter =
      std::sqrt((means.tail(kBlocks - 1) - means.head(kBlocks - 1)).squaredNorm() / (2 * (kBlocks - 1)));
  const double error = 2 * scatter / std::sqrt(kBlocks);
  return std::abs(means.head(kBlocks / 2).mean() - means.tail(kBlocks / 2).mean()) < 5 * error + 0.01 * means.mean();
}

SpectralDensity averaged(const RealVector& frequencies, const RealVector& intensities, const RealVector& outputs,
                         const std::vector<LineBins>& lines) {
  const Index count = frequencies.size();
  const double step = frequencies[1] - frequencies[0];
  SpectralDensity density;
  for (Index first = 0, size = 0; first < count; first += size) {
    Index distance = count;
    for (const LineBins& own : lines) distance = std::min(distance, std::abs(first - own.peak));
    size = std::min(distance / 12, static_cast<Index>(kCoarsestAverage * static_cast<double>(count)));
    size = std::min(std::max(size, kFewestAveragedBins), count - first);
    density.frequency.push_back(frequencies.segment(first, size).mean());
    density.intensity.push_back(intensities.segment(first, size).mean() / step);
    density.output.push_back(outputs.segment(first, size).mean() / step);
  }
  return density;
}

}  // namespace

NoisyAnalysis analyse_noisy_lines(const Model& model, const Samples& field, double response_rate,
                                  double least_spacing) {
  const Index count = field.values.rows();
  const RealVector frequencies = model.gain.center + bin_detunings(count, field.interval).array();
  const double step = 2 * kPi / (field.interval * static_cast<double>(count));
  const FieldSpectrum spectrum(model.comm, field);
  const RealVector intensities = spectrum.powers(model.intensity);

  // A line reaches half way to the nearest resonance that it could be told from.
  double spacing = step * static_cast<double>(count);
  for (const Complex one : model.rates) {
    for (const Complex other : model.rates) {
      if (one.imag() - other.imag() > least_spacing) spacing = std::min(spacing, one.imag() - other.imag());
    }
  }
  const std::vector<LineBins> lines = find_lines(intensities, std::max<Index>(8, std::lround(spacing / (2 * step))));

  NoisyAnalysis analysis;
  analysis.spectrum = averaged(frequencies, intensities, spectrum.powers(model.output), lines);
  double strongest = 0;
  bool stationary = is_stationary(sum(model.comm, RealVector(field.values.rowwise().squaredNorm())));
  for (const LineBins& own : lines) {
    const Vector b = line_shape(model, spectrum, own);
    Line& line = analysis.lines.emplace_back(
        Line{frequencies[own.peak], b, b.dot(model.intensity * b).real(), b.dot(model.output * b).real()});
    Vector amplitude = line_amplitude(model.comm, field, own, b);
    broadcast(model.comm, amplitude);
    const RealVector intensity = amplitude.cwiseAbs2();
    const bool coherent = intensity.cwiseAbs2().mean() < kThermalBunching * std::pow(intensity.mean(), 2);
    follow_phase(amplitude, field.interval, coherent ? kWhiteNoiseBand * response_rate : 0, line);
    stationary = stationary && (!coherent || is_stationary(intensity));
    if (line.intensity > strongest) analysis.coherent = coherent;
    strongest = std::max(strongest, line.intensity);
  }
  if (!on_any_rank(model.comm, !stationary) && !lines.empty())
    analysis.regime = lines.size() > 1 ? Regime::kMultimode : analysis.coherent ? Regime::kSingle : Regime::kIrregular;
  return analysis;
}

void clip_to_stepped(const Model& model, const Reduction& reduction, SpectralDensity& spectrum) {
  const RealVector frequencies = model.gain.center - model.rates.imag().array();
  const std::array stepped{frequencies(reduction.states).minCoeff(), frequencies(reduction.states).maxCoeff()};
  std::array band{-1e300, 1e300};
  for (const double frequency : frequencies) {
    if (frequency < stepped[0]) band[0] = std::max(band[0], (frequency + stepped[0]) / 2);
    if (frequency > stepped[1]) band[1] = std::min(band[1], (frequency + stepped[1]) / 2);
  }
  const auto first = std::ranges::lower_bound(spectrum.frequency, band[0]) - spectrum.frequency.begin();
  const auto end = std::ranges::upper_bound(spectrum.frequency, band[1]) - spectrum.frequency.begin();
  for (std::vector<double>* values : {&spectrum.frequency, &spectrum.intensity, &spectrum.output})
    *values = {values->begin() + first, values->begin() + end};
}

}  // namespace cflase
