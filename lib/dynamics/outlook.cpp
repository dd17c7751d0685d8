#include "dynamics/outlook.hpp"

#include <algorithm>
#include <map>

#include "dynamics/first_threshold.hpp"
#include "dynamics/model_medium.hpp"
#include "dynamics/right_hand_side.hpp"
#include "dynamics/whole_medium.hpp"
#include "support/dense.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

/// From the seed to saturation, the power grows by about so many e-folds.
constexpr double kTurnOnGrowth = 15;
/// Modes that are turning on may take this part of the light before the next review.
constexpr double kRisingShare = 0.3;
constexpr double kSeedLight = 1e-4;
/// The square of the outgoing field's relative error counts this much, up to a bound on the gauge.
constexpr double kOutputWeight = 0.15;
constexpr double kLargestGauge = 1e3;
/// Modes with more than the first part of the light count alike. One that is only near to lasing counts as if it had
/// the second, since an error of its field changes its gain only in the second order.
constexpr double kLasingShare = 2e-3;
constexpr double kWatchedShare = 1e-3;
constexpr Index kSideModes = 2;
constexpr Index kMostMixingLines = 10;
constexpr Index kMostMixings = 100;

/// A circulating wave lases at an exceptional point, where two eigenvectors coincide. This makes such ones orthogonal.
void part_twins(const Model& model, Eigenpairs& pairs) {
  const Index n = model.rates.size();
  const Indices order = sorted_by(pairs.values.size(), [&](Index j) { return -pairs.values[j].real(); });
  for (auto later = order.begin(); later != order.end(); ++later) {
    auto vector = pairs.vectors.col(*later);
    const RealVector parts = vector.head(n).cwiseAbs2();
    const double loss = -parts.dot(model.rates.real()) / (parts.sum() + 1e-300);
    for (auto earlier = order.begin(); earlier != later; ++earlier) {
      if (std::abs(pairs.values[*later] - pairs.values[*earlier]) > 0.2 * std::min(loss, model.gain.gamma_perp))
        continue;
      const Complex likeness = pairs.vectors.col(*earlier).dot(vector);
      if (std::abs(likeness) < 0.8) continue;
      vector -= likeness * pairs.vectors.col(*earlier);
      vector.normalize();
    }
  }
}

/// Fills in the modes, and returns their amplitudes in the state. Most of the polarisation's own modes are left out.
Vector find_modes(const Model& model, const Matrix& instant_overlaps, const Vector& state, Outlook& outlook) {
  const Index n = model.rates.size();
  const Index m = model.drive.cols();
  Eigenpairs pairs = eigenpairs(weak_field_matrix(model, outlook.overlaps, instant_overlaps));
  part_twins(model, pairs);
  const Matrix left = Lu(pairs.vectors).solve(Matrix::Identity(n + m, n + m)).transpose();
  Indices kept;
  for (const Index k : sorted_by(n + m, [&](Index j) { return -pairs.values[j].imag(); })) {
    const double in_field = left.col(k).head(n).cwiseProduct(pairs.vectors.col(k).head(n)).sum().real();
    if (in_field > 0.45 || pairs.values[k].real() > -model.gain.gamma_perp / 2) kept.push_back(k);
  }
  outlook.rates = pairs.values(kept);
  Matrix right = pairs.vectors(Eigen::all, kept);
  Matrix tests = left(Eigen::all, kept);
  // The phases are set by the states, whose signs do not depend on the ranks as those of the span do.
  Vector probe(n);
  for (Index j = 0; j < n; ++j) probe[j] = random_complex(3, j);
  outlook.b = model.shapes * right.topRows(n) + model.instant * right.bottomRows(m);
  for (Index k = 0; k < right.cols(); ++k) {
    const Complex scale = std::polar(outlook.b.col(k).norm() + 1e-100, std::arg(probe.dot(right.col(k).head(n))));
    outlook.b.col(k) /= scale;
    right.col(k) /= scale;
    tests.col(k) *= scale;
  }
  outlook.a = right.topRows(n);
  outlook.p = right.bottomRows(m);
  outlook.adjoints = -kI * model.gain.gamma_perp * tests.bottomRows(m);
  if (model.medium)
    outlook.adjoints += model.gain.instant_susceptibility() * model.drive.transpose() * tests.topRows(n);
  return tests.transpose() * state;
}

/// The medium under a pattern of light that is just strong enough to take `excess` off its gain.
struct Clamped {
  double strength = 0;
  SteadyCarriers medium;
  double response = 0;    ///< the mean decay of a change of the carriers, where the light is
  double stimulated = 0;  ///< what the light adds to that
  double compression = 0;
};

Clamped clamp_gain(const ActiveMedium& medium, const RealVector& drive, const Light& light, const RealVector& inversion,
                   double ratio) {
  const RealVector weights = medium.weight.cwiseProduct(light.burning);
  const double total = sum(medium.comm(), weights.sum());
  const auto mean = [&](const RealVector& values) { return sum(medium.comm(), weights.dot(values)) / total; };
  // Absorbers are taken as they are.
  const double aim = mean(inversion.cwiseMax(0)) - mean(inversion) * (1 - 1 / ratio);
  Clamped clamped{0, medium.dark(drive)};
  const double dark = mean(clamped.medium.inversion.cwiseMax(0));
  const double unlit = mean(clamped.medium.decay);
  // The dark gain over the saturated one rises nearly linearly with the light.
  double next = dark > aim && aim > 0 ? (dark / aim - 1) / mean(light.burning) : 0;
  for (int pass = 0; pass < 5 && next > 0 && std::abs(clamped.strength / next - 1) > 0.03; ++pass) {
    clamped = {next, medium.steady(drive, {next * light.burning, next * light.intensity})};
    next *= std::min((dark / aim - 1) / (dark / mean(clamped.medium.inversion.cwiseMax(0)) - 1), 1e4);
  }
  clamped.response = mean(clamped.medium.decay);
  clamped.stimulated = std::max(clamped.response - unlit, 0.0);
  clamped.compression = clamped.strength * mean(medium.of_points(&Kinetics::compression).cwiseProduct(light.intensity));
  return clamped;
}

/// The mean |b|^2 that spontaneous emission keeps in each mode.
RealVector spontaneous_light(const Model& model, const ActiveMedium& medium, const Outlook& outlook,
                             const RealVector& carriers) {
  const RealVector strength = medium.weight.cwiseProduct(medium.spontaneous(carriers, RealVector::Zero(medium.size())));
  RealVector drive = RealVector::Zero(outlook.size());
  drive.noalias() += intensities_on_grid(model.grid, outlook.adjoints).transpose() * strength;
  const Eigen::ArrayXd decay = (-outlook.rates.real().array()).max(0.01 * outlook.loss.array());
  // The noise drives P alone, and not the instant polarisation that the adjoints hold too.
  return sum(model.comm, drive).array() / (2 * decay * (1 + std::pow(model.gain.alpha, 2)));
}

/// The lines make the inversion beat with a weak mode, which can amplify that. This bounds the gain as if all modes
/// overlapped fully.
void allow_for_beats(const Gain& gain, const Clamped& clamped, double relaxation, const RealVector& light,
                     Outlook& outlook) {
  for (Index line = 0; line < outlook.size(); ++line) {
    for (Index k = 0; k < outlook.size() && light[line] > kLasingShare; ++k) {
      const double beat = std::abs(outlook.detuning(k) - outlook.detuning(line));
      const double slope =
          std::abs(gain.alpha) + (std::abs(outlook.detuning(k)) + std::abs(outlook.detuning(line))) / gain.gamma_perp;
      const double pulsation =
          clamped.stimulated * (clamped.response + slope * beat) / (clamped.response * clamped.response + beat * beat);
      // Near the relaxation oscillation, the line's own answer makes the beat resonant.
      outlook.margin[k] -= 2 * light[line] * (pulsation + std::hypot(1, gain.alpha) * clamped.compression) +
                           (beat < 2 * relaxation && clamped.strength > 0 ? 0.5 * std::sqrt(light[line]) : 0);
    }
  }
}

/// Four-wave mixing: the beat of two lines scatters a third.
struct Mixing {
  std::array<Index, 3> lines{};
  RealVector shares;  ///< that it gives each mode, for a unit of their overlap, and that following would get wrong
};

std::vector<Mixing> mixings_of(const Gain& gain, const Clamped& clamped, const RealVector& light,
                               const Outlook& outlook) {
  Indices lines = sorted_by(light.size(), [&](Index k) { return -light[k]; });
  lines.resize(std::min<Index>(kMostMixingLines, (light.array() > kLasingShare).count()));
  const Eigen::ArrayXd distances = (outlook.rates.array() + kI * outlook.frame).abs2() + 1e-300;
  std::vector<Mixing> mixings;
  const auto count = std::ssize(lines);
  for (Index i = 0; i < count * count * count; ++i) {
    const std::array three{lines[i % count], lines[i / count % count], lines[i / count / count]};
    if (three[0] == three[1]) continue;
    const double beat = outlook.detuning(three[0]) - outlook.detuning(three[1]);
    const double detuning = outlook.detuning(three[2]) + beat;
    const double depth = clamped.stimulated / std::hypot(clamped.response, beat) + clamped.compression;
    const double power =
        light[three[0]] * light[three[1]] * light[three[2]] * (1 + gain.alpha * gain.alpha) * depth * depth;
    const Eigen::ArrayXd unfollowed = (std::pow(detuning - outlook.frame, 2) / distances).min(1);
    const Eigen::ArrayXd mismatch =
        (outlook.rates.array() + kI * detuning).abs2() + 1e-4 * outlook.loss.array().square();
    mixings.push_back({three, power * unfollowed / mismatch});
  }
  return mixings;
}

/// The share of the light that mixing gives each mode. Only the strongest mixings have their overlaps computed, and the
/// rest are taken to overlap fully.
RealVector mixed_light(const Model& model, const Outlook& outlook, std::vector<Mixing> mixings,
                       const RealVector& intensity) {
  const Grid& grid = model.grid;
  const RealVector idle = (outlook.margin.array() > 0).cast<double>();
  const auto weight = [&](const Mixing& mixing) { return std::pow(outlook.loss[mixing.lines[2]], 2); };
  std::ranges::stable_sort(mixings, std::greater<>(),
                           [&](const Mixing& one) { return weight(one) * one.shares.dot(idle); });
  const Index computed = std::min(std::ssize(mixings), kMostMixings);
  RealVector shares = RealVector::Zero(outlook.size());
  for (Index i = computed; i < std::ssize(mixings); ++i) shares += weight(mixings[i]) * mixings[i].shares;
  if (computed == 0) return shares;

  std::map<Index, Matrix> fields;
  for (Index i = 0; i < computed; ++i) {
    for (const Index line : mixings[i].lines) {
      if (!fields.contains(line)) fields[line] = field_on_grid(grid, outlook.b.col(line));
    }
  }
  const RealVector weights = grid.weight.real().cwiseProduct(intensity);
  const double mean = sum(model.comm, weights.dot(intensity)) / sum(model.comm, weights.sum());
  Matrix scattered(grid.table.rows(), computed);
  for (Index i = 0; i < computed; ++i) {
    const auto [one, other, third] = mixings[i].lines;
    const std::array<const Matrix*, 3> values{&fields[one], &fields[other], &fields[third]};
    for (Index q = 0; q < weights.size(); ++q) {
      const Complex beat =
          grid.weight[q].real() * outlook.inversion[q] / mean * values[1]->col(q).dot(values[0]->col(q));
      for (int c = 0; c < grid.components; ++c) scattered(q * grid.components + c, i) = beat * (*values[2])(c, q);
    }
  }
  Matrix sources = Matrix::Zero(grid.table.cols(), computed);
  sources.noalias() += grid.table.transpose() * scattered;
  const RealMatrix overlaps = Matrix(outlook.adjoints.transpose() * sum(model.comm, std::move(sources))).cwiseAbs2();
  for (Index i = 0; i < computed; ++i) shares += overlaps.col(i).cwiseProduct(mixings[i].shares);
  return shares;
}

Matrix gauge_for(const Model& model, const Outlook& outlook) {
  const RealVector outputs = outlook.b.conjugate().cwiseProduct(model.output * outlook.b).real().colwise().sum();
  const double mean = outputs.dot(outlook.burning) / (outlook.burning.sum() + 1e-300);
  const HermitianEigenpairs parts = hermitian_eigenpairs(model.output);
  const double unit =
      std::max({mean / kOutputWeight, parts.values.maxCoeff() / (kLargestGauge * kLargestGauge), 1e-300});
  const RealVector sizes = (1 + parts.values.array().max(0) / unit).sqrt();
  return Matrix(parts.vectors * sizes.asDiagonal()) * parts.vectors.adjoint();
}

}  // namespace

void Outlook::append(const Outlook& other) {
  const auto join = []<class Dense>(Dense& one, const Dense& more) {
    constexpr bool kIsVector = Dense::ColsAtCompileTime == 1;
    Dense both(kIsVector ? one.rows() + more.rows() : one.rows(), kIsVector ? 1 : one.cols() + more.cols());
    both << one, more;
    one = std::move(both);
  };
  join(rates, other.rates);
  for (const auto member : {&Outlook::a, &Outlook::p, &Outlook::b, &Outlook::adjoints})
    join(this->*member, other.*member);
  for (const auto member : {&Outlook::loss, &Outlook::margin, &Outlook::share, &Outlook::burning})
    join(this->*member, other.*member);
  lit = lit && other.lit;
}

Outlook outlook_of(const Model& model, const ActiveMedium& medium, const LaserState& laser, const Circumstances& at) {
  const MPI_Comm comm = model.comm;
  const Gain& gain = model.gain;
  Vector state(laser.a.size() + laser.p.size());
  state << laser.a, laser.p;
  Vector field;
  field_coefficients(model, state.data(), field);
  const RealVector squeeze =
      medium.of_points(&Kinetics::compression).cwiseProduct(intensities_on_grid(model.grid, field));

  Outlook outlook;
  outlook.inversion = medium.inversion_of(laser.inversion).array() / (1 + squeeze.array());
  outlook.overlaps = overlap(model, outlook.inversion);
  Matrix instant_overlaps;
  if (model.medium) instant_overlaps = gain.instant_susceptibility() * outlook.overlaps;
  if (medium.shifts_index()) {
    const RealVector excess =
        medium.excess_alpha.array() + (medium.alpha + medium.excess_alpha.array()) * squeeze.array();
    instant_overlaps -= overlap(model, excess.cwiseProduct(outlook.inversion));
  }
  Vector amplitudes;
  on_root(comm, [&] { amplitudes = find_modes(model, instant_overlaps, state, outlook); });
  for (Matrix* shared : {&outlook.a, &outlook.p, &outlook.b, &outlook.adjoints}) broadcast(comm, *shared);
  for (Vector* shared : {&outlook.rates, &amplitudes}) broadcast(comm, *shared);

  const Eigen::ArrayXd growth = outlook.rates.real();
  const Eigen::ArrayXd gains = outlook.adjoints.cwiseProduct(outlook.overlaps * outlook.b).colwise().sum().real();
  outlook.loss = (gains - growth).max(1e-4 * gains.abs()).max(1e-14 * gain.center);
  const Eigen::ArrayXd ratio = 1 + growth / outlook.loss.array();
  const Eigen::ArrayXd held = amplitudes.cwiseAbs2();
  RealVector lorentzian(outlook.size());
  for (Index k = 0; k < outlook.size(); ++k) lorentzian[k] = gain.lorentzian(gain.center + outlook.detuning(k));
  const RealMatrix intensities = intensities_on_grid(model.grid, outlook.b);
  const auto clamp_under = [&](const RealVector& light) {
    return clamp_gain(medium, pump_profile(model.grid, at.d0),
                      {intensities * RealVector(light.cwiseProduct(lorentzian)), intensities * light},
                      outlook.inversion, std::max(light.dot(ratio.matrix()), 1e-3));
  };

  // The light keeps its mixture if it has saturated the gain. Otherwise the modes that grow fastest will.
  RealVector light = held / (held.sum() + 1e-300);
  Clamped clamped;
  if (held.sum() > 0) clamped = clamp_under(light);
  outlook.lit = clamped.strength > 0 && std::max(at.recent_light, held.sum()) > 0.2 * clamped.strength;
  if (!outlook.lit) {
    const Eigen::ArrayXd lag = growth.maxCoeff() > 0 ? Eigen::ArrayXd(1 - growth / growth.maxCoeff())
                                                     : Eigen::ArrayXd(ratio.maxCoeff() - ratio);
    light = (-kTurnOnGrowth * lag).exp();
    light /= light.sum();
    clamped = clamp_under(light);
  }
  outlook.settled = clamped.medium.inversion;
  outlook.response = clamped.response;
  outlook.agility = std::hypot(1, gain.alpha) * at.relaxation;

  const auto seen = [&](const RealVector& inversion) -> Eigen::ArrayXd {
    RealVector means = RealVector::Zero(outlook.size());
    means.noalias() += intensities.transpose() * RealVector(medium.weight.cwiseProduct(inversion));
    return sum(comm, means);
  };
  const Eigen::ArrayXd now = seen(outlook.inversion);
  const Eigen::ArrayXd later = (now > 0).select(ratio * seen(outlook.settled) / now, ratio);
  const auto lack = [&](const Eigen::ArrayXd& ratios, bool clamps) -> Eigen::ArrayXd {
    const double level = clamps ? light.dot(ratios.matrix()) : std::min(ratios.maxCoeff(), 1.0);
    return (level - ratios) / std::max(level, 0.1);
  };
  outlook.margin = lack(ratio, outlook.lit).min(lack(later, clamped.strength > 0));

  const RealVector rising = (outlook.margin.array() < 2e-3).cast<double>();
  const double strength = std::max({clamped.strength, held.sum(), outlook.lit ? at.recent_light : 0, 1e-200});
  RealVector expected = (light + kRisingShare * rising / rising.sum()) / (1 + kRisingShare);
  broadcast(comm, expected);
  outlook.burning = strength * expected;
  outlook.frame = -expected.dot(outlook.rates.imag());
  Eigen::ArrayXd power = held;
  // A seed that decays is gone long before the laser has turned on.
  if (held.sum() < kSeedLight * clamped.strength && !outlook.lit) power = (growth < 0).select(0, power);
  if (at.noise) power = power.max(spontaneous_light(model, medium, outlook, laser.inversion).array());
  outlook.share = power / std::max({strength, power.sum(), 1e-300});
  allow_for_beats(gain, clamped, at.relaxation, light, outlook);
  if (at.noise) {
    // The strongest side modes are what a spectrum is read for.
    const Indices sides =
        sorted_by(outlook.size(), [&](Index k) { return outlook.margin[k] > 0 ? -outlook.share[k] : 0; });
    for (Index i = 0; i < std::min(kSideModes, outlook.size()); ++i)
      outlook.margin[sides[i]] = std::min(outlook.margin[sides[i]], 0.0);
  }
  broadcast(comm, outlook.margin);
  const RealVector mixed =
      mixed_light(model, outlook, mixings_of(gain, clamped, expected, outlook), intensities * expected);
  // A mode that can lase has its own light, which is counted already.
  outlook.share = (outlook.margin.array() > 0).select(outlook.share.cwiseMax(mixed).cwiseMin(1), outlook.share);
  for (RealVector* shared : {&outlook.loss, &outlook.share, &outlook.burning}) broadcast(comm, *shared);
  broadcast(comm, outlook.frame);
  on_root(comm, [&] { outlook.gauge = gauge_for(model, outlook); });
  broadcast(comm, outlook.gauge);
  return outlook;
}

RealVector importance_of(const Outlook& outlook, double margin, double faint) {
  const auto lasing = outlook.burning.array() > kLasingShare * outlook.burning.sum();
  const double even = 1 / static_cast<double>(std::max<Index>(lasing.count(), 1));
  const Eigen::ArrayXd least = (even * lasing.cast<double>()).max(kWatchedShare);
  return (outlook.margin.array() < margin)
      .select(outlook.share.array().max(least), faint * outlook.share.array())
      .sqrt();
}

}  // namespace cflase
