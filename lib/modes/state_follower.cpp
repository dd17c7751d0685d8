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

}  // namespace

StateFollower::StateFollower(const WaveOperator& wave, const Basis& basis, double center, Band band,
                             const Factorization& solver, bool precise)
    : wave_(&wave), center_(center), band_(band), span_(wave.space.owned(), 0) {
  const MPI_Comm comm = wave.comm();
  append_columns(span_, orthonormal_extension(comm, span_, unit_columns(comm, basis.fields), 0));
  const Matrix mixtures = driven_channels(wave, basis, center, band, precise ? 1e-12 : 1e-6);
  Fields sources = Fields::Zero(span_.rows(), mixtures.cols());
  wave.boundary.add_sources(mixtures, sources);
  const Index budget = basis.size() + (precise ? 300 : 80);
  for (int block = 0;
       block < 40 && sources.cols() > 0 && (block < (precise ? 6 : 2) || span_.cols() + sources.cols() <= budget);
       ++block) {
    const Fields added = orthonormal_extension(comm, span_, unit_columns(comm, solver.solve(sources)), 1e-9);
    append_columns(span_, added);
    sources = wave.apply(wave.mass, added);
  }
  steps_ = span_.cols() < 120 ? 8 : span_.cols() < 300 ? 3 : 2;

  const Lu mass(wave.sparsity.project(wave.mass, span_));
  free_ = mass.solve(wave.sparsity.project(wave.stiffness, span_));
  amplitudes_ = wave.boundary.amplitudes(span_);
  sources_ = mass.solve(amplitudes_.transpose());
  energy_ = wave.sparsity.hermitian_project(wave.mass.real(), span_);
  stops_[center] = {basis.frequencies, inner(comm, span_, basis.fields)};
}

StateFollower::Stop StateFollower::step(const Stop& from, double omega) const {
  if (amplitudes_.rows() == 0) return from;
  const Eigenpairs pairs =
      eigenpairs(free_ - sources_ * wave_->boundary.response(omega).value.asDiagonal() * amplitudes_);
  const Matrix images = energy_ * pairs.vectors;
  const RealVector norms = pairs.vectors.conjugate().cwiseProduct(images).colwise().sum().real();
  const RealVector own = from.coordinates.conjugate().cwiseProduct(energy_ * from.coordinates).colwise().sum().real();
  RealMatrix likeness = own.cwiseInverse().asDiagonal() * (from.coordinates.adjoint() * images).cwiseAbs2() *
                        norms.cwiseInverse().asDiagonal();

  // Each state goes to the eigenvector most like it, the clearest match first.
  Stop to = from;
  for (Index matched = 0; matched < likeness.rows(); ++matched) {
    Index state = 0;
    Index vector = 0;
    likeness.maxCoeff(&state, &vector);
    to.frequencies[state] = std::sqrt(pairs.values[vector]);
    to.coordinates.col(state) = pairs.vectors.col(vector);
    likeness.row(state).setConstant(-1);
    likeness.col(vector).setConstant(-1);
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
  normalize_states(*wave_, stop.frequencies, fields, wave_->apply(wave_->mass, fields));
  return fields;
}

}  // namespace cflase
