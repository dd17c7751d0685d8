#include "dynamics/first_threshold.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dynamics/model_medium.hpp"
#include "dynamics/overlaps.hpp"
#include "support/dense.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// D0 adds to the permittivity, so no medium comes near this pump.
constexpr double kHighestPump = 1e6;

/// d(a, p)/dt = (fixed + d0 scaled) (a, p).
struct DarkPencil {
  Matrix fixed;
  Matrix scaled;
  double rounding = 0;  ///< a growth rate below this cannot be told from zero
};

DarkPencil dark_pencil(const Model& model, const PumpOverlaps& pump) {
  const Index n = model.rates.size();
  const Index m = model.drive.cols();
  Matrix field = Matrix::Identity(m, n + m);
  if (model.shapes.size() > 0) field.leftCols(n) = model.shapes;
  field.rightCols(m) = model.instant.size() > 0 ? model.instant : Matrix::Zero(m, m);

  DarkPencil pencil{Matrix::Zero(n + m, n + m), Matrix::Zero(n + m, n + m)};
  pencil.fixed.diagonal().head(n) = model.rates;
  pencil.fixed.diagonal().tail(m).setConstant(-model.gain.gamma_perp);
  pencil.fixed.topRightCorner(n, m) = model.drive;
  if (pump.instant_fixed.size() > 0) {
    pencil.fixed.topRows(n) += model.drive * pump.instant_fixed * field;
    pencil.scaled.topRows(n) = model.drive * pump.instant_scaled * field;
  }
  field *= -kI * model.gain.gamma_perp;
  pencil.fixed.bottomRows(m).noalias() += pump.fixed * field;
  pencil.scaled.bottomRows(m).noalias() = pump.scaled * field;
  pencil.rounding = 1e-14 * std::max(model.gain.center, pencil.fixed.diagonal().cwiseAbs().maxCoeff());
  return pencil;
}

/// All eigenvalues at one pump, with their derivatives in the pump.
struct DarkSpectrum {
  double d0 = 0;
  Eigenpairs pairs;
  Vector slopes;

  [[nodiscard]] Index growing() const { return (pairs.values.real().array() > 0).count(); }

  /// The pump at which `count` modes grow, if each eigenvalue keeps its slope.
  [[nodiscard]] double pump_for(Index count) const {
    std::vector<double> crossings;
    for (Index j = 0; j < slopes.size(); ++j) {
      if (slopes[j].real() > 0) crossings.push_back(d0 - pairs.values[j].real() / slopes[j].real());
    }
    std::sort(crossings.begin(), crossings.end());
    return count <= std::ssize(crossings) ? crossings[count - 1] : std::numeric_limits<double>::infinity();
  }
};

DarkSpectrum dark_spectrum(const DarkPencil& pencil, double d0) {
  DarkSpectrum spectrum{d0, eigenpairs(pencil.fixed + d0 * pencil.scaled), {}};
  const Matrix& vectors = spectrum.pairs.vectors;
  spectrum.slopes = Lu(vectors).solve(pencil.scaled * vectors).diagonal();
  return spectrum;
}

struct DarkCrossing {
  double d0 = 0;
  double detuning = 0;
  Vector mode;
};

/// Newton's method on (fixed + d0 scaled + i detuning) x = 0.
std::optional<DarkCrossing> settle_crossing(const DarkPencil& pencil, DarkCrossing at) {
  for (int iteration = 0; iteration < 20 && std::isfinite(at.d0 + at.detuning); ++iteration) {
    Matrix matrix = pencil.fixed + at.d0 * pencil.scaled;
    matrix.diagonal().array() += kI * at.detuning;
    Matrix right(at.mode.size(), 2);
    right << -(pencil.scaled * at.mode), -kI * at.mode;
    // The next x is `directions` times the two real changes, and has x_old^H x = 1.
    const Matrix directions = Lu(std::move(matrix)).solve(right);
    const Complex by_pump = at.mode.dot(directions.col(0));
    const Complex by_detuning = at.mode.dot(directions.col(1));
    const double determinant = (std::conj(by_pump) * by_detuning).imag();
    const double pump_change = by_detuning.imag() / determinant;
    const double detuning_change = -by_pump.imag() / determinant;
    const double slope = -(by_pump / by_detuning).imag();
    const double change = std::abs(pump_change * slope) + std::abs(detuning_change);
    at.d0 += pump_change;
    at.detuning += detuning_change;
    // At the level of rounding, a solve would only turn the vector within a degenerate space.
    if (change > pencil.rounding || iteration == 0) {
      at.mode = (pump_change * directions.col(0) + detuning_change * directions.col(1)).normalized();
    }
    if (change <= std::max(1e-12 * std::abs(at.d0 * slope), pencil.rounding)) {
      return at.d0 > 0 && slope > 0 ? std::optional(at) : std::nullopt;
    }
  }
  return std::nullopt;
}

/// From eigenpair j of a spectrum.
std::optional<DarkCrossing> follow_to_crossing(const DarkPencil& pencil, const DarkSpectrum& spectrum, Index j) {
  const double move = -spectrum.pairs.values[j].real() / spectrum.slopes[j].real();
  return settle_crossing(pencil, {spectrum.d0 + move, -(spectrum.pairs.values[j] + move * spectrum.slopes[j]).imag(),
                                  spectrum.pairs.vectors.col(j)});
}

/// A crossing is known if its vector lies in the span of those found at the same place.
bool is_known_crossing(const std::vector<DarkCrossing>& found, const DarkCrossing& crossing, double gamma_perp) {
  Matrix span(crossing.mode.size(), 0);
  for (const DarkCrossing& other : found) {
    if (std::abs(other.d0 - crossing.d0) > 1e-3 * crossing.d0) continue;
    if (std::abs(other.detuning - crossing.detuning) > 1e-9 * gamma_perp) continue;
    span.conservativeResize(Eigen::NoChange, span.cols() + 1);
    span.rightCols(1) = other.mode;
  }
  return span.cols() > 0 && (crossing.mode - span * least_squares(span, crossing.mode)).norm() < 1e-4;
}

/// Pumps, each with the number of modes that grow there.
using GrowingCounts = std::vector<std::pair<double, Index>>;

/// A pump at which at least `count` modes grow and not many more, or else the one with the most. The pumps on the way
/// are noted, since a mode that grows at one may have stopped at the last.
DarkSpectrum bracket_crossings(const DarkPencil& pencil, DarkSpectrum spectrum, Index count, GrowingCounts& growing) {
  double low = 0;
  DarkSpectrum best = spectrum;
  while (best.growing() < count && spectrum.d0 < kHighestPump) {
    low = spectrum.d0;
    double guess = 1.01 * spectrum.pump_for(count);
    if (low == 0 && std::isinf(guess)) guess = 2 * spectrum.pump_for(1);
    const double next = low > 0 ? std::clamp(guess, 1.05 * low, 4 * low) : std::min(guess, 1.0);
    spectrum = dark_spectrum(pencil, next);
    if (spectrum.growing() < count) growing.emplace_back(next, spectrum.growing());
    if (spectrum.growing() > best.growing()) best = spectrum;
  }
  for (int attempt = 0; attempt < 4 && best.growing() > 2 * count + 8; ++attempt) {
    const double guess = 1.002 * best.pump_for(count);
    spectrum = dark_spectrum(pencil, guess > low && guess < best.d0 ? guess : (low + best.d0) / 2);
    if (spectrum.growing() >= count) {
      best = spectrum;
    } else {
      low = spectrum.d0;
    }
  }
  return best;
}

/// Follows each growing mode back to its crossing. The number of growing modes tells whether one was missed, and
/// bisection then moves closer to it.
std::vector<DarkCrossing> lowest_crossings(const DarkPencil& pencil, Index count, double gamma_perp) {
  DarkSpectrum spectrum = dark_spectrum(pencil, 0);
  if (spectrum.pairs.values.real().maxCoeff() > -pencil.rounding || pencil.scaled.isZero(0)) return {};
  GrowingCounts growing{{0.0, 0}};
  spectrum = bracket_crossings(pencil, std::move(spectrum), count, growing);

  std::vector<DarkCrossing> found;
  for (int attempt = 0; attempt < 60; ++attempt) {
    for (Index j = 0; j < spectrum.slopes.size(); ++j) {
      if (spectrum.pairs.values[j].real() <= 0) continue;
      const auto crossing = follow_to_crossing(pencil, spectrum, j);
      if (crossing && !is_known_crossing(found, *crossing, gamma_perp)) found.push_back(*crossing);
    }
    std::sort(found.begin(), found.end(), [](const auto& x, const auto& y) { return x.d0 < y.d0; });
    growing.emplace_back(spectrum.d0, spectrum.growing());
    std::sort(growing.begin(), growing.end());
    const auto gap = std::find_if(growing.begin(), growing.end(), [&](const auto& sample) {
      const Index needed = sample.second;
      return needed > 0 && (std::ssize(found) < needed || found[needed - 1].d0 > sample.first * (1 + 1e-6));
    });
    if (gap == growing.end() || std::prev(gap)->second >= count) {
      found.resize(std::min(count, std::ssize(found)));
      return found;
    }
    spectrum = dark_spectrum(pencil, (std::prev(gap)->first + gap->first) / 2);
  }
  throw SolverError(
      "The thresholds of the time-domain model did not converge. Give the pump as pump.d0, or change basis.count.");
}

void share(MPI_Comm comm, DarkCrossing& crossing) {
  broadcast(comm, crossing.d0);
  broadcast(comm, crossing.detuning);
  broadcast(comm, crossing.mode);
}

std::vector<DarkCrossing> crossings_on_line(const Model& model, const PumpOverlaps& pump, Index count) {
  std::vector<DarkCrossing> crossings;
  on_root(model.comm, [&] {
    if (count > 0) crossings = lowest_crossings(dark_pencil(model, pump), count, model.gain.gamma_perp);
  });
  std::size_t found = crossings.size();
  broadcast(model.comm, found);
  crossings.resize(found);
  for (DarkCrossing& crossing : crossings) share(model.comm, crossing);
  return crossings;
}

std::vector<DarkCrossing> crossings_on_curve(const Model& model, Index count) {
  std::vector<DarkCrossing> rough;
  const auto search = [&](const InversionLine& line, Index most) {
    rough = crossings_on_line(model, line_overlaps(model, line), most);
    std::vector<double> pumps(rough.size());
    std::ranges::transform(rough, pumps.begin(), &DarkCrossing::d0);
    return pumps;
  };
  const auto polish = [&](Index j, const InversionLine& line, double guess) {
    const PumpOverlaps pump = line_overlaps(model, line);
    std::optional<double> d0;
    on_root(model.comm, [&] {
      const std::optional<DarkCrossing> moved =
          settle_crossing(dark_pencil(model, pump), {guess, rough[j].detuning, rough[j].mode});
      if (moved) d0 = (rough[j] = *moved).d0;
    });
    broadcast(model.comm, d0);
    share(model.comm, rough[j]);
    return d0;
  };
  const std::vector<std::optional<double>> pumps = pump_curve(model).thresholds(count, search, polish);
  std::vector<DarkCrossing> crossings;
  for (std::size_t j = 0; j < pumps.size(); ++j) {
    if (pumps[j]) crossings.push_back(rough[j]);
  }
  std::ranges::sort(crossings, {}, &DarkCrossing::d0);
  crossings.resize(std::min(count, std::ssize(crossings)));
  return crossings;
}

}  // namespace

std::vector<ModelThreshold> model_thresholds(const Model& model, Index count) {
  const bool is_curved = model.medium && !model.medium->is_linear() && count > 0;
  std::vector<ModelThreshold> thresholds;
  for (const DarkCrossing& crossing :
       is_curved ? crossings_on_curve(model, count) : crossings_on_line(model, pump_overlaps(model), count)) {
    thresholds.push_back({crossing.d0, model.gain.center + crossing.detuning, crossing.mode.head(model.rates.size()),
                          crossing.mode.tail(model.drive.cols())});
  }
  return thresholds;
}

std::optional<ModelThreshold> first_threshold(const Model& model) {
  std::vector<ModelThreshold> thresholds = model_thresholds(model, 1);
  if (thresholds.empty()) return std::nullopt;
  return std::move(thresholds.front());
}

Matrix weak_field_matrix(const Model& model, const Matrix& overlaps, const Matrix& instant_overlaps) {
  const Matrix none = Matrix::Zero(overlaps.rows(), overlaps.cols());
  return dark_pencil(model, {overlaps, none, instant_overlaps, none}).fixed;
}

double dark_growth(const Model& model, const PumpOverlaps& pump, double d0) {
  const PumpOverlaps here = model.medium ? line_overlaps(model, pump_curve(model).tangent(d0)) : pump;
  double growth = 0;
  on_root(model.comm, [&] {
    const DarkPencil pencil = dark_pencil(model, here);
    growth = eigenvalues(pencil.fixed + d0 * pencil.scaled).real().maxCoeff();
  });
  broadcast(model.comm, growth);
  return growth;
}

}  // namespace cflase
