#include "modes/state_follower.hpp"

#include <algorithm>

#include "modes/clusters.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// Independent mixtures of channels that the change of the boundary term makes the states drive.
Matrix driven_channels(const WaveOperator& wave, const Basis& basis, double center, Band band, double negligible) {
  const Matrix amplitudes = wave.boundary.amplitudes(basis.fields);
  const Vector tau = wave.boundary.response(center).value;
  Matrix strengths(amplitudes.rows(), 0);
  for (const double omega : {band.low, band.middle(), band.high}) {
    append_columns(strengths, (wave.boundary.response(omega).value - tau).asDiagonal() * amplitudes);
  }
  Matrix mixtures;
  on_root(wave.comm(), [&] {
    const HermitianEigenpairs pairs = hermitian_eigenpairs(strengths * strengths.adjoint());
    const double largest = pairs.values.size() > 0 ? pairs.values.maxCoeff() : 0;
    mixtures = pairs.vectors.rightCols((pairs.values.array() > negligible * largest).count());
  });
  broadcast(wave.comm(), mixtures);
  return mixtures;
}

/// A Krylov space of the sources that the states drive. It is orthogonal to the states under M, so that it is not
/// coupled to them at the gain centre, and orthonormal under Re M.
Fields responses_beside(const WaveOperator& wave, const Fields& states, const Matrix& mixtures,
                        const LinearSolver& solver, bool precise) {
  const MPI_Comm comm = wave.comm();
  const auto without_states = [&](Fields fields) {
    fields.noalias() -= states * pairing(comm, states, wave.mass_times(fields));
    return fields;
  };
  Fields responses(states.rows(), 0);
  Fields sources = Fields::Zero(states.rows(), mixtures.cols());
  wave.boundary.add_sources(mixtures, sources);
  const Index budget = precise ? 300 : 80;
  for (int block = 0;
       block < 40 && sources.cols() > 0 && (block < (precise ? 6 : 2) || responses.cols() + sources.cols() <= budget);
       ++block) {
    const Fields solved = unit_columns(comm, precise ? solver.solve(sources) : solver.solve_roughly(sources));
    const Fields added = orthonormal_extension(comm, responses, without_states(solved), 1e-7);
    append_columns(responses, added);
    sources = wave.mass_times(added);
  }
  if (responses.cols() == 0) return responses;
  // Normalising has magnified what rounding left of the states.
  responses = orthonormal_extension(comm, Fields(states.rows(), 0), without_states(std::move(responses)), 0.5);
  const HermitianEigenpairs energies = hermitian_eigenpairs(wave.energy_products(responses));
  Matrix scaling = energies.vectors * energies.values.cwiseAbs().cwiseSqrt().cwiseInverse().asDiagonal();
  broadcast(comm, scaling);
  return responses * scaling;
}

}  // namespace

StateFollower::StateFollower(const WaveOperator& wave, const Basis& basis, double center, Band band,
                             const LinearSolver& solver, bool precise)
    : wave_(&wave), center_(center), band_(band), tau_(wave.boundary.response(center).value) {
  const Fields responses = responses_beside(
      wave, basis.fields, driven_channels(wave, basis, center, band, precise ? 1e-12 : 1e-6), solver, precise);
  const Index n = basis.size();
  const Index extra = responses.cols();
  span_.resize(responses.rows(), n + extra);
  span_.leftCols(n) = basis.fields;
  span_.rightCols(extra) = responses;
  steps_ = span_.cols() < 120 ? 8 : span_.cols() < 300 ? 3 : 2;

  amplitudes_ = wave.boundary.amplitudes(span_);
  sources_ = amplitudes_.transpose();
  centered_ = Matrix::Zero(n + extra, n + extra);
  centered_.diagonal().head(n) = basis.frequencies.array().square();
  if (extra > 0) {
    const Lu products(wave.mass_products(responses));
    sources_.bottomRows(extra) = products.solve(sources_.bottomRows(extra));
    centered_.bottomRightCorner(extra, extra) = products.solve(wave.constant_flux(center, 0).projected(responses));
  }
  stops_[center] = {basis.frequencies, Matrix::Identity(n + extra, n)};
}

StateFollower::Stop StateFollower::step(const Stop& from, double omega) const {
  if (amplitudes_.rows() == 0) return from;
  const Vector change = wave_->boundary.response(omega).value - tau_;
  const Eigenpairs pairs = eigenpairs(centered_ - sources_ * change.asDiagonal() * amplitudes_);
  const RealMatrix likeness = (from.coordinates.adjoint() * pairs.vectors).cwiseAbs2();

  // Each state goes to the eigenvector most like it, the clearest match first.
  Stop to = from;
  std::vector<bool> matched(likeness.rows());
  std::vector<bool> taken(likeness.cols());
  for (const Index entry : sorted_by(likeness.size(), [&](Index i) { return -likeness(i); })) {
    const Index state = entry % likeness.rows();
    const Index vector = entry / likeness.rows();
    if (matched[state] || taken[vector]) continue;
    matched[state] = taken[vector] = true;
    to.frequencies[state] = std::sqrt(pairs.values[vector]);
    to.coordinates.col(state) = pairs.vectors.col(vector);
  }
  return to;
}

RealVector StateFollower::drift() const {
  const MPI_Comm comm = wave_->comm();
  const Stop& origin = stops_.at(center_);
  RealVector largest = RealVector::Zero(origin.frequencies.size());
  agree(comm, [&] {
    for (int side = rank(comm); side < 2; side += rank_count(comm)) {
      Stop stop = origin;
      for (int k = 1; k <= steps_; ++k) {
        stop = step(stop, center_ + ((side == 0 ? band_.low : band_.high) - center_) * k / steps_);
        largest = largest.cwiseMax((stop.frequencies - origin.frequencies).cwiseAbs());
      }
    }
  });
  return maximum(comm, largest);
}

Fields StateFollower::fields_at(double omega) {
  const MPI_Comm comm = wave_->comm();
  Stop stop;
  on_root(comm, [&] {
    // By way of fixed stops, so that the answer does not depend on what was asked before.
    const double stride = std::copysign(band_.width() / (2 * steps_), omega - center_);
    const Stop* last = &stops_.at(center_);
    for (int k = 1; k <= (omega - center_) / stride; ++k) {
      const double at = center_ + k * stride;
      if (!stops_.contains(at)) stops_[at] = step(*last, at);
      last = &stops_[at];
    }
    stop = step(*last, omega);
  });
  broadcast(comm, stop.frequencies);
  broadcast(comm, stop.coordinates);
  Fields fields = span_ * stop.coordinates;
  normalize_states(*wave_, stop.frequencies, fields, wave_->mass_times(fields));
  return fields;
}

}  // namespace cflase
