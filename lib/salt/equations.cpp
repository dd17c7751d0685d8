#include "salt/equations.hpp"

#include "support/parallel.hpp"

namespace cflase {
namespace {

/// A tenth of the rate at which the inversion amplifies a mode, kept well inside the gain curve.
double preconditioner_offset(const Laser& laser, const LasingMode& mode, const RealVector& inversion) {
  const WaveOperator& wave = laser.wave->sector(mode.sector);
  const CellPoints& points = wave.gain_points;
  const RealVector density = points.dipole_intensity(mode.shape);
  const double gain = sum(wave.comm(), points.weight.dot(inversion.cwiseAbs().cwiseProduct(density)));
  const double energy = std::abs(wave.energy_products(mode.shape)(0, 0));
  // The poles of a degenerate cluster must look alike from there.
  const double least = (mode.partners ? wave.splitting() : 1e-10) * mode.frequency;
  return std::max(least, std::min(0.05 * mode.frequency * gain / energy, 0.02 * laser.gain.gamma_perp));
}

}  // namespace

SaltEquations::SaltEquations(const Laser& laser, SteadyState guess, std::optional<std::size_t> pinned)
    : laser_(&laser),
      wave_(laser.wave),
      pinned_(pinned),
      state_(std::move(guess)),
      sectors_(sectors_of(state_.modes)),
      scales_(count()) {
  const MPI_Comm comm = wave_->comm();
  Parts parts{{}, RealMatrix(2, count())};
  const RealVector inversion = laser.inversion(state_);
  for (Index j = 0; j < count(); ++j) {
    const LasingMode& mode = state_.modes[j];
    Frame& frame = *mode.frame;
    if (!frame.age.fresh) frame.age.offset = preconditioner_offset(laser, mode, inversion);
    const Vector& coordinates = parts.coordinates.emplace_back(frame.coordinates(mode.shape));
    parts.scalars.col(j) << mode.frequency, pinned_ == j ? state_.pump : mode.strength;
    anchors_.emplace_back(coordinates / sum(comm, coordinates.squaredNorm()));
    scales_[j] =
        1 / (mode.frequency * mode.frequency * column_norms(comm, frame.test(wave_of(j).mass_times(mode.shape)))[0]);
    partner_images_.push_back(mode.partners ? wave_of(j).energy_times(*mode.partners) : Fields());
  }
  start_ = join(parts);
}

SaltEquations::Parts SaltEquations::split(const RealVector& x) const {
  Parts parts{{}, RealMatrix::Zero(2, count())};
  Index at = 0;
  for (const Vector& anchor : anchors_) {
    parts.coordinates.emplace_back(x.segment(at, anchor.size()) + kI * x.segment(at + anchor.size(), anchor.size()));
    at += 2 * anchor.size();
  }
  if (is_root(wave_->comm())) parts.scalars.reshaped() = x.tail(2 * count());
  parts.scalars = sum(wave_->comm(), parts.scalars);
  return parts;
}

RealVector SaltEquations::join(const Parts& parts) const {
  const Index scalars = is_root(wave_->comm()) ? 2 * count() : 0;
  Index size = scalars;
  for (const Vector& coordinates : parts.coordinates) size += 2 * coordinates.size();
  RealVector x(size);
  Index at = 0;
  for (const Vector& coordinates : parts.coordinates) {
    x.segment(at, coordinates.size()) = coordinates.real();
    x.segment(at + coordinates.size(), coordinates.size()) = coordinates.imag();
    at += 2 * coordinates.size();
  }
  x.tail(scalars) = parts.scalars.reshaped().head(scalars);
  return x;
}

SaltEquations::Expansion SaltEquations::expand(const Parts& parts) const {
  Expansion expansion{Fields(wave_->space.owned(), count()), Fields::Zero(wave_->space.owned(), count())};
  for (Index j = 0; j < count(); ++j) {
    const LasingMode& mode = state_.modes[j];
    expansion.fields.col(j) = mode.frame->field(parts.coordinates[j]);
    if (!mode.partners) continue;
    // The force has the size that the preconditioner expects along the partners.
    const Vector along = inner(wave_->comm(), partner_images_[j], expansion.fields.col(j));
    expansion.fields.col(j) -= *mode.partners * along;
    expansion.forces.col(j) =
        partner_images_[j] * (Complex(0, -2 * laser_->gain.center * mode.frame->age.offset) * along);
  }
  return expansion;
}

Matrix SaltEquations::coupled(Matrix values, bool slope) const {
  const CellPoints& points = wave_->gain_points;
  const bool has_own_alpha = laser_->medium().shifts_index();
  for (Index j = 0; j < count(); ++j) {
    const double omega = state_.modes[j].frequency;
    const Complex shared = slope ? laser_->gain.coupling_slope(omega) : laser_->gain.coupling(omega);
    if (has_own_alpha) {
      values.col(j).array() *=
          shared - omega * (slope ? 2 : omega) * points.per_component(medium_.excess_alpha).array();
    } else {
      values.col(j) *= shared;
    }
  }
  return values;
}

Matrix SaltEquations::at_points(const Fields& fields) const {
  return map_by_sector(*wave_, sectors_, fields, [](const WaveOperator& wave, const FieldsView& own) {
    return wave.gain_points.dipole_field(own);
  });
}

Fields SaltEquations::integrated(const Matrix& values) const {
  return map_by_sector(*wave_, sectors_, values,
                       [](const WaveOperator& wave, const FieldsView& own) { return wave.gain_points.integrate(own); });
}

RealVector SaltEquations::squared_frequencies() const {
  RealVector squares(count());
  for (Index j = 0; j < count(); ++j) squares[j] = std::pow(state_.modes[j].frequency, 2);
  return squares;
}

Fields SaltEquations::polarize(Matrix values) const { return integrated(coupled(std::move(values))); }

RealVector SaltEquations::collect(const Fields& residuals, const Parts& parts, double target) const {
  Parts result{{}, RealMatrix(2, count())};
  Vector anchored(count());
  for (Index j = 0; j < count(); ++j) {
    result.coordinates.emplace_back(scales_[j] * state_.modes[j].frame->test(residuals.col(j)));
    anchored[j] = anchors_[j].dot(parts.coordinates[j]);
  }
  anchored = sum(wave_->comm(), anchored);
  result.scalars.row(0) = anchored.real().array() - target;
  result.scalars.row(1) = anchored.imag();
  return join(result);
}

bool SaltEquations::move_to(const RealVector& x) {
  if (is_placed_ && !on_any_rank(wave_->comm(), x != x_)) return true;
  is_placed_ = false;
  const Parts parts = split(x);
  if (!parts.scalars.allFinite() || parts.scalars.row(0).minCoeff() < 1e-3 * laser_->gain.center) return false;
  const Expansion expansion = expand(parts);
  const CellPoints& points = wave_->gain_points;
  const Gain& gain = laser_->gain;
  values_ = at_points(expansion.fields);
  densities_.resize(points.size(), count());
  Light light{RealVector::Zero(points.size()), RealVector::Zero(points.size())};
  passive_.clear();
  std::vector<OperatorMatrix> passive_slopes;
  const RealVector holding = column_norms(wave_->comm(), expansion.forces);
  const RealVector sizes =
      column_norms(wave_->comm(), map_by_sector(*wave_, sectors_, expansion.fields, &WaveOperator::mass_times));
  for (Index j = 0; j < count(); ++j) {
    LasingMode& mode = state_.modes[j];
    mode.frequency = parts.scalars(0, j);
    (pinned_ == j ? state_.pump : mode.strength) = parts.scalars(1, j);
    mode.shape = expansion.fields.col(j);
    mode.holding_rate = holding[j] / (2 * mode.frequency * sizes[j]);
    densities_.col(j) = points.per_point(values_.col(j).cwiseAbs2());
    light.burning += gain.lorentzian(mode.frequency) * mode.strength * densities_.col(j);
    light.intensity += mode.strength * densities_.col(j);
    passive_.push_back(wave_of(j).at(mode.frequency));
    passive_slopes.push_back(wave_of(j).slope_at(mode.frequency));
  }
  // Negative strengths are allowed, to find where they vanish, but not so far that the inversion has a pole.
  std::optional<SteadyCarriers> carriers =
      laser_->medium().try_steady(laser_->base + state_.pump * laser_->slope, light);
  if (!carriers) return false;
  medium_ = std::move(*carriers);

  const Matrix driven = points.per_component(medium_.inversion).asDiagonal() * values_;
  Fields residuals = times_each(passive_, expansion.fields) - polarize(driven) + expansion.forces;
  for (Index j = 0; j < count(); ++j) {
    if (state_.modes[j].source) residuals.col(j) -= *state_.modes[j].source;
  }
  residual_ = collect(residuals, parts, 1);
  frequency_slopes_ = times_each(passive_slopes, expansion.fields) - integrated(coupled(driven, true));
  x_ = x;
  is_placed_ = true;
  return true;
}

RealMatrix SaltEquations::inversion_change(const RealMatrix& scalars, const Light* reshaped) const {
  const Gain& gain = laser_->gain;
  const ActiveMedium& medium = laser_->medium();
  LightOf<RealMatrix> by_mode{RealMatrix(count(), scalars.cols()), RealMatrix(count(), scalars.cols())};
  RealMatrix pump = RealMatrix::Zero(1, scalars.cols());
  for (Index j = 0; j < count(); ++j) {
    const LasingMode& mode = state_.modes[j];
    if (pinned_ == j) pump = scalars.row(2 * j + 1);
    by_mode.intensity.row(j) = (pinned_ == j ? 0.0 : 1.0) * scalars.row(2 * j + 1);
    by_mode.burning.row(j) = gain.lorentzian_slope(mode.frequency) * mode.strength * scalars.row(2 * j) +
                             gain.lorentzian(mode.frequency) * by_mode.intensity.row(j);
  }
  LightOf<RealMatrix> light{densities_ * by_mode.burning,
                            medium.compresses() ? densities_ * by_mode.intensity : RealMatrix()};
  if (reshaped != nullptr) {
    light.burning.col(0) += reshaped->burning;
    if (medium.compresses()) light.intensity.col(0) += reshaped->intensity;
  }
  return medium.inversion_change(medium_, laser_->slope * pump, light);
}

RealVector SaltEquations::jacobian_times(const RealVector& step) const {
  const CellPoints& points = wave_->gain_points;
  const Parts parts = split(step);
  const Expansion change = expand(parts);
  const Matrix changes = at_points(change.fields);
  Light light{RealVector::Zero(points.size()), RealVector::Zero(points.size())};
  for (Index j = 0; j < count(); ++j) {
    const LasingMode& mode = state_.modes[j];
    const RealVector intensity = points.per_point(2 * mode.strength *
                                                  (values_.col(j).real().cwiseProduct(changes.col(j).real()) +
                                                   values_.col(j).imag().cwiseProduct(changes.col(j).imag())));
    light.burning += laser_->gain.lorentzian(mode.frequency) * intensity;
    light.intensity += intensity;
  }
  const RealVector inversion = inversion_change(parts.scalars.reshaped(), &light);
  Matrix sources = points.per_component(medium_.inversion).asDiagonal() * changes +
                   points.per_component(inversion).asDiagonal() * values_;
  sources = coupled(std::move(sources));
  if (laser_->medium().compresses()) {
    for (Index j = 0; j < count(); ++j) light.intensity += (pinned_ == j ? 0 : parts.scalars(1, j)) * densities_.col(j);
    sources -= points.per_component(medium_.shift_by_intensity.cwiseProduct(light.intensity)).asDiagonal() * values_ *
               squared_frequencies().asDiagonal();
  }
  return collect(times_each(passive_, change.fields) - integrated(sources) + change.forces +
                     frequency_slopes_ * parts.scalars.row(0).asDiagonal(),
                 parts, 0);
}

double SaltEquations::safe_part(const RealVector& step) const {
  const Parts parts = split(step);
  const Fields changes = expand(parts).fields;
  RealMatrix squares(2, count());
  for (Index j = 0; j < count(); ++j)
    squares.col(j) << changes.col(j).squaredNorm(), state_.modes[j].shape.squaredNorm();
  squares = sum(wave_->comm(), squares);
  double excess = 1;
  for (Index j = 0; j < count(); ++j) {
    excess = std::max(excess, std::sqrt(squares(0, j) / squares(1, j)) / 0.2);
    if (pinned_ != j)
      excess = std::max(excess, -parts.scalars(1, j) / (0.7 * std::abs(state_.modes[j].strength) + 0.3));
  }
  return 1 / excess;
}

void SaltEquations::prepare_preconditioner() {
  const CellPoints& points = wave_->gain_points;
  std::optional<Pencil> pencil;
  Fields duals(wave_->space.owned(), count());
  duals_.clear();
  for (Index j = 0; j < count(); ++j) {
    Frame& frame = *state_.modes[j].frame;
    if (!frame.age.fresh) {
      if (!pencil || pencil->wave != &wave_of(j)) pencil = laser_->pencil(medium_, sectors_[j]);
      Fields annulled = state_.modes[j].shape;
      if (state_.modes[j].partners) append_columns(annulled, *state_.modes[j].partners);
      frame.expect(annulled);
      frame.factor(*pencil, {state_.modes[j].frequency, frame.age.offset});
      frame.age = {true, 0, frame.age.offset};
    }
    // dual^T r is the anchor's product with the solution for r, since the pencil is symmetric.
    duals.col(j) = frame.field(duals_.emplace_back(frame.solve(anchors_[j].conjugate())));
  }
  // How each mode's dual sees a change of D, and then each frequency and strength.
  const Matrix products = coupled(at_points(duals).cwiseProduct(values_));
  Matrix seen(points.size(), count());
  for (Index j = 0; j < count(); ++j) {
    const Vector product = points.per_point(products.col(j).real()) + kI * points.per_point(products.col(j).imag());
    seen.col(j) = -points.weight.cwiseProduct(product);
  }
  const Matrix changes = inversion_change(RealMatrix::Identity(2 * count(), 2 * count()));
  Matrix response = pairing(wave_->comm(), seen, changes);
  const Vector own = column_pairing(wave_->comm(), duals, frequency_slopes_);
  RealMatrix coarse(2 * count(), 2 * count());
  for (Index j = 0; j < count(); ++j) {
    response(j, 2 * j) += own[j];
    coarse.row(2 * j) = response.row(j).real();
    coarse.row(2 * j + 1) = response.row(j).imag();
  }
  coarse_ = RealLu(coarse);
  coarse_transpose_ = RealLu(coarse.transpose());
}

RealVector SaltEquations::precondition(const RealVector& residual) const {
  const CellPoints& points = wave_->gain_points;
  Parts parts = split(residual);
  Vector seen(count());
  for (Index j = 0; j < count(); ++j) seen[j] = duals_[j].cwiseProduct(parts.coordinates[j]).sum() / scales_[j];
  seen = sum(wave_->comm(), seen);
  RealMatrix right(2, count());
  right.row(0) = seen.real().transpose() - parts.scalars.row(0);
  right.row(1) = seen.imag().transpose() - parts.scalars.row(1);
  parts.scalars = coarse_.solve(right.reshaped()).reshaped(2, count());

  const Fields caused =
      frequency_slopes_ * parts.scalars.row(0).asDiagonal() -
      polarize(points.per_component(inversion_change(parts.scalars.reshaped())).asDiagonal() * values_);
  for (Index j = 0; j < count(); ++j) {
    const Frame& frame = *state_.modes[j].frame;
    parts.coordinates[j] = frame.solve(parts.coordinates[j] / scales_[j] - frame.test(caused.col(j)));
  }
  return join(parts);
}

}  // namespace cflase
