#include "dynamics/reduced_model.hpp"

#include <unordered_map>

#include "carriers/active_medium.hpp"
#include "support/parallel.hpp"

namespace cflase {

Labels point_labels(const Model& model) {
  const Index count = model.grid.weight.size();
  const Index first = offset_of(model.comm, count);
  return std::ssize(model.grid.labels) == count ? model.grid.labels : counting_labels(first, count);
}

Indices places_in(const Reduction& reduction, const Model& whole) {
  std::unordered_map<std::uint64_t, Index> listed;
  for (const std::uint64_t label : reduction.points) listed.emplace(label, listed.size());
  Indices places;
  for (const std::uint64_t label : point_labels(whole)) places.push_back(listed.contains(label) ? listed[label] : -1);
  return places;
}

Matrix following(const Model& model, const Indices& stepped, double frame) {
  // At one frequency, the instant polarisation is a multiple of p.
  const Gain& gain = model.gain;
  const Complex source = 1.0 + (model.medium ? gain.instant_susceptibility() / gain.curve(gain.center + frame) : 0);
  Vector response = source / (-kI * frame - model.rates.array());
  response(stepped).setZero();
  return response.asDiagonal() * model.drive;
}

RealVector ModalDiffusion::solve(double rate, const RealVector& source) const {
  const RealVector parts = sum(comm, RealVector(modes.transpose() * RealVector(weights.cwiseProduct(source))));
  const double rest = 1 / (rate + rates[parts.size()]);
  const RealVector responses = (rate + rates.head(parts.size()).array()).inverse() - rest;
  RealVector density = source.array() * (rest * mask.array() + (1 - mask.array()) / rate);
  density.noalias() += modes * RealVector(responses.cwiseProduct(parts));
  return density;
}

ReducedModel::ReducedModel(const Model& whole, Reduction kept, const EvolveOptions& options)
    : reduction(std::move(kept)) {
  const Indices& states = reduction.states;
  const Matrix& span = reduction.span;
  const Matrix follow = following(whole, states, reduction.frame);
  model.comm = whole.comm;
  model.gain = whole.gain;
  model.polarization = whole.polarization;
  model.reference_pump = whole.reference_pump;
  model.frame = reduction.frame;
  model.missed_overlaps = reduction.missed_overlaps;
  model.rates = whole.rates(states).array() + kI * reduction.frame;
  // p = span^T (the whole p), which conj(span) undoes within the span.
  const Matrix inward = span.adjoint();
  const Matrix outward = span.conjugate();
  model.drive = Matrix(whole.drive(states, Eigen::all)) * outward;
  model.shapes = inward * Matrix(whole.shapes(Eigen::all, states));
  model.instant = inward * Matrix(Matrix(whole.instant + whole.shapes * follow) * outward);
  model.intensity = inward * Matrix(whole.intensity * span);
  model.output = inward * Matrix(whole.output * span);
  lifting_.resize(follow.rows() + span.rows(), span.cols());
  lifting_ << follow * outward, outward;
  for (Matrix* shared : {&model.drive, &model.shapes, &model.instant}) broadcast(model.comm, *shared);

  const Grid& grid = whole.grid;
  const bool keeps_all = reduction.points.empty();
  const Indices places = places_in(reduction, whole);
  Indices listed;
  for (Index q = 0; q < grid.weight.size(); ++q) {
    if (!keeps_all && places[q] < 0) continue;
    listed.push_back(places[q]);
    points.push_back(q);
    for (int c = 0; c < grid.components; ++c) rows.push_back(q * grid.components + c);
  }
  const RealVector weights = keeps_all ? RealVector(grid.weight.real()) : RealVector(reduction.weights(listed));
  model.grid = {grid.components, keeps_all ? Matrix(grid.table * span) : Matrix(grid.table(rows, Eigen::all)) * span,
                weights, grid.pump(points), grid.pump_fixed(points)};

  entries_.resize(weights.size(), std::ssize(options.inversion_entries));
  for (Index k = 0; k < entries_.cols(); ++k) {
    const auto [m, n] = options.inversion_entries[k];
    const Vector products = grid.table(rows, m).cwiseProduct(grid.table(rows, n));
    entries_.col(k) = products.reshaped(grid.components, weights.size()).colwise().sum().transpose();
  }
  entries_ = weights.asDiagonal() * entries_;

  if (keeps_all || !whole.medium) {
    model.medium = whole.medium;
    return;
  }
  const ActiveMedium& medium = *whole.medium;
  MediumPoints few{weights, {}, medium.excess_alpha(points), {}, {}, medium.alpha};
  for (const Index q : points) {
    few.kinetics.push_back(medium.kinetics[q]);
    few.labels.push_back(medium.labels[q]);
  }
  model.medium = std::make_shared<ActiveMedium>(model.comm, std::move(few));
  if (!medium.diffusion.is_present()) return;
  diffusion = {model.comm, reduction.diffusion_modes(listed, Eigen::all), reduction.diffusion_rates, weights,
               medium.diffusion.mask()(points)};
}

bool ReducedModel::is_made_by(const Reduction& other) const {
  const Reduction& one = reduction;
  return one.frame == other.frame && one.states == other.states && one.points == other.points &&
         one.span.size() == other.span.size() && one.span == other.span && one.weights == other.weights &&
         one.missed_overlaps == other.missed_overlaps;
}

LaserState ReducedModel::reduce(const LaserState& whole, double time) const {
  const Complex turn = std::polar(1.0, reduction.frame * time);
  LaserState laser{turn * whole.a(reduction.states), turn * Vector(reduction.span.transpose() * whole.p), Matrix(),
                   whole.inversion(points), turn * whole.polarization(rows)};
  if (whole.diffusion.flow.size() > 0)
    laser.diffusion = {whole.diffusion.flow(points), whole.diffusion.carriers(points)};
  return laser;
}

void ReducedModel::restore(const LaserState& reduced, double time, LaserState& whole) const {
  Vector state(reduced.a.size() + reduced.p.size());
  state << reduced.a, reduced.p;
  const Vector amplitudes = whole_amplitudes(state.data(), time);
  whole.a = amplitudes.head(whole.a.size());
  whole.p = amplitudes.tail(whole.p.size());
  whole.inversion(points) = reduced.inversion;
  whole.polarization(rows) = std::polar(1.0, -reduction.frame * time) * reduced.polarization;
  if (whole.diffusion.flow.size() == 0) return;
  whole.diffusion.flow(points) = reduced.diffusion.flow;
  whole.diffusion.carriers(points) = reduced.diffusion.carriers;
}

Vector ReducedModel::whole_amplitudes(const Complex* state, double time) const {
  const Index stepped = model.rates.size();
  Vector amplitudes = lifting_ * Eigen::Map<const Vector>(state + stepped, lifting_.cols());
  amplitudes(reduction.states) = Eigen::Map<const Vector>(state, stepped);
  return std::polar(1.0, -reduction.frame * time) * amplitudes;
}

Vector ReducedModel::whole_field(const Vector& b, double time) const {
  return reduction.span * Vector(std::polar(1.0, -reduction.frame * time) * b);
}

Vector ReducedModel::inversion_entries(const RealVector& carriers) const {
  const Vector inversion = model.medium ? model.medium->inversion_of(carriers) : carriers;
  Vector entries = Vector::Zero(entries_.cols());
  if (is_root(model.comm) && reduction.missed_entries.size() > 0) entries = reduction.missed_entries;
  entries.noalias() += entries_.transpose() * inversion;
  return entries;
}

}  // namespace cflase
