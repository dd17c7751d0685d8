#include "dynamics/outlook.hpp"

#include <algorithm>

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
constexpr Index kMostMixingLines = 12;

/// Fills in the modes, and returns their amplitudes in the state. Most of the polarisation's own modes are left out.
Vector find_modes(const Model& model, const Matrix& instant_overlaps, const Vector& state, Outlook& outlook) {
  const Index n = model.rates.size();
  const Index m = model.drive.cols();
  const Eigenpairs pairs = eigenpairs(weak_field_matrix(model, outlook.overlaps, instant_overlaps));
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
  if (model.medium) outlook.adjoints += model.gain.instant_susceptibility() * model.drive.transpose() * tests.topRows(n);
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

/// The lines make the inversion beat. That can amplify a weak mode, and scatter light into it. Both are bounded here as
/// if all modes overlapped fully.
void allow_for_beats(const Gain& gain, const Clamped& clamped, double relaxation, const RealVector& light,
                     Outlook& outlook) {
  Indices lines = sorted_by(light.size(), [&](Index k) { return -light[k]; });
  lines.resize(std::min<Index>(kMostMixingLines, (light.array() > 1e-3).count()));
  const double tilt = std::hypot(1, gain.alpha);
  for (Index k = 0; k < outlook.size(); ++k) {
    double mixed = 0;
    for (const Index line : lines) {
      if (line == k) continue;
      const double beat = std::abs(outlook.detuning(k) - outlook.detuning(line));
      const double slope =
          std::abs(gain.alpha) + (std::abs(outlook.detuning(k)) + std::abs(outlook.detuning(line))) / gain.gamma_perp;
      const double pulsation = clamped.stimulated * (clamped.response + slope * beat) /
                               (clamped.response * clamped.response + beat * beat);
      // Near the relaxation oscillation, the line's own answer makes the beat resonant.
      outlook.margin[k] -= light[line] * (2 * pulsation + 2 * tilt * clamped.compression) +
                           (beat < 2 * relaxation && clamped.strength > 0 ? 0.5 * std::sqrt(light[line]) : 0);
      for (const Index one : lines) {
        for (const Index other : lines) {
          if (one == other) continue;
          const double shift = outlook.detuning(one) - outlook.detuning(other);
          const double depth = clamped.stimulated / std::hypot(clamped.response, shift) + clamped.compression;
          mixed += light[line] * light[one] * light[other] * std::pow(tilt * depth * outlook.loss[line], 2) /
                   std::norm(outlook.rates[k] + kI * (outlook.detuning(line) + shift));
        }
      }
    }
    outlook.share[k] = std::min(std::max(outlook.share[k], mixed), 1.0);
  }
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
  for (const auto member : {&Outlook::a, &Outlook::p, &Outlook::b, &Outlook::adjoints}) join(this->*member, other.*member);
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
  const RealVector squeeze = medium.of_points(&Kinetics::compression).cwiseProduct(intensities_on_grid(model.grid, field));

  Outlook outlook;
  outlook.inversion = medium.inversion_of(laser.inversion).array() / (1 + squeeze.array());
  outlook.overlaps = overlap(model, outlook.inversion);
  Matrix instant_overlaps;
  if (model.medium) instant_overlaps = gain.instant_susceptibility() * outlook.overlaps;
  if (medium.shifts_index()) {
    const RealVector excess = medium.excess_alpha.array() + (medium.alpha + medium.excess_alpha.array()) * squeeze.array();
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
  outlook.stimulated = clamped.stimulated;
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
  const double strength = std::max({clamped.strength, held.sum(), outlook.lit ? at.recent_light : 0});
  const RealVector expected = (light + kRisingShare * rising / rising.sum()) / (1 + kRisingShare);
  outlook.burning = strength * expected;
  outlook.frame = -(outlook.lit ? light : expected).dot(outlook.rates.imag());
  Eigen::ArrayXd power = held;
  if (at.noise) power = power.max(spontaneous_light(model, medium, outlook, laser.inversion).array());
  outlook.share = power / std::max({strength, power.sum(), 1e-300});
  allow_for_beats(gain, clamped, at.relaxation, light, outlook);
  for (RealVector* shared : {&outlook.loss, &outlook.margin, &outlook.share, &outlook.burning}) broadcast(comm, *shared);
  broadcast(comm, outlook.frame);
  return outlook;
}

RealVector importance_of(const Outlook& outlook, double margin, double faint) {
  const auto near = outlook.margin.array() < margin;
  const double even = 1 / static_cast<double>(std::max<Index>(near.count(), 1));
  return near.select(outlook.share.array().max(even), faint * outlook.share.array()).sqrt();
}

}  // namespace cflase
