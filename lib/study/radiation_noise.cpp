#include "study/radiation_noise.hpp"

#include <algorithm>

#include "fem/pml.hpp"
#include "modes/clusters.hpp"
#include "modes/refine.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

constexpr double kToleratedNoise = 0.1;
constexpr double kToleratedAboutAxis = 0.01;
/// The cells scatter an amplitude of about the error of the frequencies. A rate below this times its square is checked.
constexpr double kDoubtfulScattering = 2e3;
/// The tail of a mode that loses less than this may reach the end of the PML, which then adds or takes loss.
constexpr double kDoubtfulWithPml = 1e-4;
/// Up to so many unknowns for each rank, in 2D and 3D, the order to compare with is one higher.
constexpr std::array<std::int64_t, 2> kMostUnknownsToCompareUp{150000, 30000};

/// What turns a field's output into its rate.
double rate_per_output(const WaveOperator& wave, double omega, const Vector& field) {
  return 1 / (2 * omega * std::abs(wave.energy_products(field)(0, 0)));
}

RealVector radiation_rates(const WaveOperator& wave, const Basis& resonances) {
  RealVector rates(resonances.size());
  for (Index j = 0; j < rates.size(); ++j) {
    const double omega = resonances.frequencies[j].real();
    const Vector field = resonances.fields.col(j);
    rates[j] = wave.output(omega, field)(0, 0).real() * rate_per_output(wave, omega, field);
  }
  return rates;
}

/// The frequency and the rate of each resonance.
using Radiating = std::vector<std::pair<Complex, double>>;

/// A wide band is searched in parts, so that few fields are held at once.
Radiating radiating_in(const WaveOperator& wave, Band band, double lowest_q) {
  constexpr double kMostStates = 60;
  const int parts = 1 + static_cast<int>(wave.states_between(band.low, band.high) / kMostStates);
  const double width = band.width() / parts;
  Radiating all;
  for (int k = 0; k < parts; ++k) {
    const Basis found = find_resonances(wave, {band.low + k * width, band.low + (k + 1) * width}, lowest_q).basis;
    const RealVector rates = radiation_rates(wave, found);
    for (Index j = 0; j < found.size(); ++j) all.emplace_back(found.frequencies[j], rates[j]);
  }
  return all;
}

}  // namespace

RadiationNoise::RadiationNoise(const WaveOperator& wave, std::function<const Basis&()> resonances)
    : wave_(&wave),
      resonances_(std::move(resonances)),
      tolerated_(wave.mesh().axial ? kToleratedAboutAxis : kToleratedNoise) {
  if (wave.boundary.channel_count() == 0 && !wave.has_pml()) return;
  // A PML cuts off the evanescent tail of a radial line as it does that of a disk.
  const int dimension = wave.has_pml() && wave.mesh().axial ? 2 : wave.mesh().dimension;
  floor_ = 10 * std::pow(field_tolerance(wave), 2);
  // In 1D there is no other way out for scattered light to take.
  const double error =
      dimension == 1 ? 0 : std::max(wave.error_at(wave.discretization.center), 0.1 * design_accuracy(dimension));
  doubtful_ = kDoubtfulScattering * error * error;
}

double RadiationNoise::floor_at(double omega, int sector) const {
  if (wave_->has_pml() || (!wave_->mesh().axial && !wave_->mesh().is_periodic())) return floor_;
  // An error of the field gets out only as easily as a channel of its sector lets it.
  const Vector tau = wave_->visit_sector(sector)->boundary.response(omega).value;
  return tau.size() == 0 ? 0
                         : floor_ * std::clamp(tau.imag().maxCoeff() / (wave_->medium.background * omega), 0.0, 1.0);
}

double RadiationNoise::doubt_from_pml(const WaveOperator& wave, double rate, double omega, const Vector& field) const {
  if (!wave.has_pml() || doubtful_ == 0 || rate >= kDoubtfulWithPml) return 0;
  return pml_dependence(wave, Vector::Constant(1, omega), field).move[0] / (omega * tolerated_);
}

std::optional<double> RadiationNoise::bound_of_loss(double rate, double omega, const Vector& field, int sector) {
  rate = std::abs(rate);
  const double doubtful = wave_->has_pml() && rate < kDoubtfulWithPml
                              ? std::max(doubtful_, doubt_from_pml(*wave_->visit_sector(sector), rate, omega, field))
                              : doubtful_;
  if (rate >= std::max(doubtful, floor_ / tolerated_)) return std::nullopt;
  const double floor = floor_at(omega, sector);
  double noise = floor;
  if (floor > 0 && rate >= floor / tolerated_ && rate < doubtful)
    noise = std::max(floor, noise_in(field, std::abs(sector)).value_or(doubtful));
  return noise > tolerated_ * rate ? std::optional(rate + 2 * noise) : std::nullopt;
}

std::optional<double> RadiationNoise::bound_of_output(double output, double omega, const Vector& field, int sector) {
  if (floor_ == 0) return std::nullopt;
  const double scale = rate_per_output(*wave_->visit_sector(sector), omega, field);
  const std::optional<double> bound = bound_of_loss(output * scale, omega, field, sector);
  return bound ? std::optional(*bound / scale) : std::nullopt;
}

std::optional<double> RadiationNoise::noise_in(const Vector& field, int sector) {
  const Basis& all = resonances_();
  const Indices own = columns_by_sector(*wave_, all.sectors, all.size())[sector];
  if (own.empty()) return std::nullopt;
  const Basis some = std::ssize(own) < all.size() ? select_states(all, own) : Basis();
  const Basis& resonances = some.size() > 0 ? some : all;
  if (!noises_.contains(sector)) noises_[sector] = compare_orders(*wave_->visit_sector(sector), resonances);
  if (!lengths_.contains(sector)) lengths_[sector] = column_norms(wave_->comm(), resonances.fields);
  Index nearest = 0;
  inner(wave_->comm(), resonances.fields, field).col(0).cwiseAbs().cwiseQuotient(lengths_[sector]).maxCoeff(&nearest);
  return noises_[sector][nearest];
}

RealVector RadiationNoise::compare_orders(const WaveOperator& wave, const Basis& resonances) const {
  const RealVector rates = radiation_rates(wave, resonances);
  RealVector noises = RealVector::Zero(rates.size());
  RealVector from_pml(rates.size());
  Indices doubted;
  for (Index j = 0; j < rates.size(); ++j) {
    from_pml[j] = doubt_from_pml(wave, rates[j], resonances.frequencies[j].real(), resonances.fields.col(j));
    if (rates[j] < std::max(doubtful_, from_pml[j])) doubted.push_back(j);
  }
  if (doubted.empty()) return noises;

  Discretization other = wave.discretization;
  const bool raise = other.order == 1 || wave.space.total() <= kMostUnknownsToCompareUp.at(wave.mesh().dimension / 3) *
                                                                   rank_count(wave.comm());
  other.order += raise ? 1 : -1;
  other.pml_strength *= 1.25;
  const WaveOperator compared(wave.mesh(), wave.medium, other);
  const Vector frequencies = resonances.frequencies(doubted);
  const double highest = frequencies.real().maxCoeff();
  const double margin = 10 * highest *
                        std::max({wave.error_at(highest), compared.error_at(highest), wave.splitting(),
                                  tolerated_ * from_pml(doubted).maxCoeff()});
  const double depth = margin + frequencies.imag().cwiseAbs().maxCoeff();
  const Radiating twins =
      radiating_in(compared, {frequencies.real().minCoeff() - margin, highest + margin}, highest / (4 * depth));
  for (const Index j : doubted) {
    // A lower order shows its own noise, of which one order more leaves a quarter at most. That of the PML stays.
    const double share = raise || rates[j] < from_pml[j] ? 1 : 0.25;
    noises[j] = std::max(doubtful_, from_pml[j]);
    for (const auto& [frequency, rate] : twins) {
      if (std::abs(frequency - resonances.frequencies[j]) < margin)
        noises[j] = std::min(noises[j], share * std::abs(rate - rates[j]));
    }
  }
  return noises;
}

}  // namespace cflase
