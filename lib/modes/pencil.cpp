#include "modes/pencil.hpp"

#include <algorithm>

#include "support/parallel.hpp"

namespace cflase {

Fields fields_of(const WaveOperator& wave, const std::vector<Pole>& poles) {
  Fields fields(wave.space.owned(), poles.size());
  for (Index j = 0; j < fields.cols(); ++j) fields.col(j) = poles[j].field;
  return fields;
}

Vector frequencies_of(const std::vector<Pole>& poles) {
  Vector frequencies(poles.size());
  for (Index j = 0; j < frequencies.size(); ++j) frequencies[j] = poles[j].frequency;
  return frequencies;
}

Complex Pencil::coupling(Complex omega) const { return passive() ? 0 : omega * omega * gain.curve(omega); }

Complex Pencil::coupling_slope(Complex omega) const {
  return passive() ? 0 : coupling(omega) * (2.0 / omega - gain.curve(omega) / gain.gamma_perp);
}

Pole Pencil::predicted_threshold(double omega, Complex value, Complex slope) const {
  const auto pump = [&](double at) { return (value + slope * (at * at - omega * omega)) / coupling(at); };
  double at = omega;
  Complex derivative;
  for (int step = 0; step < 12; ++step) {
    derivative = (2 * at * slope - pump(at) * coupling_slope(at)) / coupling(at);
    at = std::clamp(at - pump(at).imag() / derivative.imag(), 0.5 * omega, 2 * omega);
  }
  return {at, pump(at).real(), 1.0 / derivative, {}};
}

void Pencil::add_inversion(SparseForm& form, Complex factor, double d0) const {
  if (has_fixed) form += factor * fixed;
  if (has_pumped) form += (factor * d0) * pumped;
}

SparseForm Pencil::form(Complex omega, double d0) const {
  SparseForm result = wave->stiffness - omega * omega * wave->mass;
  add_inversion(result, -coupling(omega), d0);
  return result;
}

void Pencil::factor(Factorization& solver, Complex omega, double d0) const {
  solver.factor(form(omega, d0), wave->boundary.response(omega).value);
}

Fields Pencil::residuals(const std::vector<Pole>& poles) const {
  const Fields fields = fields_of(*wave, poles);
  const Vector frequencies = frequencies_of(poles);
  Matrix strengths = wave->boundary.amplitudes(fields);
  Vector couplings(fields.cols());
  Vector pumps(fields.cols());
  for (Index j = 0; j < fields.cols(); ++j) {
    strengths.col(j).array() *= -wave->boundary.response(frequencies[j]).value.array();
    couplings[j] = coupling(frequencies[j]);
    pumps[j] = poles[j].d0;
  }
  Fields result = wave->apply(wave->stiffness, fields);
  result -= wave->apply(wave->mass, fields) * frequencies.cwiseProduct(frequencies).asDiagonal();
  if (has_fixed) result -= wave->apply(fixed, fields) * couplings.asDiagonal();
  if (has_pumped) result -= wave->apply(pumped, fields) * couplings.cwiseProduct(pumps).asDiagonal();
  wave->boundary.add_sources(strengths, result);
  return result;
}

Fields Pencil::frequency_slope(Complex omega, double d0, const FieldsView& fields) const {
  SparseForm form = 2.0 * omega * wave->mass;
  add_inversion(form, coupling_slope(omega), d0);
  return wave->apply(form, -wave->boundary.response(omega).slope, fields);
}

Pencil passive_pencil(const WaveOperator& wave) { return {&wave, {}, {}, {}, false, false}; }

Pencil unsaturated_pencil(const WaveOperator& wave, const Gain& gain) {
  const CellPoints& points = wave.gain_points;
  Pencil pencil{&wave, gain, {}, points.mass(wave.sparsity, points.pump), false, true};
  pencil.has_fixed = on_any_rank(wave.comm(), !points.pump_fixed.isZero(0));
  if (pencil.has_fixed) pencil.fixed = points.mass(wave.sparsity, points.pump_fixed);
  return pencil;
}

Pencil saturated_pencil(const WaveOperator& wave, const Gain& gain, const RealVector& inversion) {
  return {&wave, gain, wave.gain_points.mass(wave.sparsity, inversion), {}, true, false};
}

}  // namespace cflase
