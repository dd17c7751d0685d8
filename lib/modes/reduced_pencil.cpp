#include "modes/reduced_pencil.hpp"

#include <algorithm>
#include <numeric>

#include "support/dense.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {

/// Newton's method on blocks of reduced poles. Nothing here communicates.
class ReducedPencil::Iteration {
 public:
  Iteration(const ReducedPencil& reduced, Unknown unknown, std::vector<Pole> poles)
      : poles(std::move(poles)), converged(this->poles.size(), false), reduced_(reduced), unknown_(unknown) {}

  [[nodiscard]] double distance(Index a, Index b) const {
    return std::abs(poles[a].frequency - poles[b].frequency) + std::abs(poles[a].slope * (poles[a].d0 - poles[b].d0));
  }

  /// Converges a group about its mean, then cuts it at its widest gap and goes on with the parts.
  void settle(const Indices& group, bool from_afar) {
    const double scale = std::abs(poles[group[0]].frequency);
    double move = scale;
    for (int k = 0; k < 30 && move > 1e-11 * scale; ++k) {
      // The first steps keep the vectors, so that a rough frequency cannot draw them to a neighbour.
      move = step(group, !from_afar || k >= 2);
      if (!(move < scale) || poles[group[0]].frequency.real() < 1e-3 * scale) return;
      if (from_afar && k < 2) move = scale;
      if (k >= 3 && move < 0.01 * widest_gap(group)) break;
    }
    const double gap = widest_gap(group);
    if (gap <= 1e-8 * scale) {
      for (const Index j : group) converged[j] = move < 1e-7 * scale;
      return;
    }
    for (const Indices& part : linked_groups(group, [&](Index a, Index b) { return distance(a, b) < 0.3 * gap; })) {
      settle(part, false);
    }
  }

  std::vector<Pole> poles;  ///< with reduced fields
  std::vector<bool> converged;

 private:
  /// The longest link of the group's minimum spanning tree.
  [[nodiscard]] double widest_gap(const Indices& group) const {
    std::vector<double> nearest(group.size(), std::numeric_limits<double>::max());
    Indices left(group.begin() + 1, group.end());
    double widest = 0;
    for (Index last = group[0]; !left.empty();) {
      nearest.resize(left.size());
      for (std::size_t i = 0; i < left.size(); ++i) nearest[i] = std::min(nearest[i], distance(last, left[i]));
      const auto next = std::min_element(nearest.begin(), nearest.end()) - nearest.begin();
      widest = std::max(widest, nearest[next]);
      last = left[next];
      left.erase(left.begin() + next);
      nearest.erase(nearest.begin() + next);
    }
    return widest;
  }

  /// One step from the group's mean. Returns how far the mean moved.
  double step(const Indices& group, bool improve_vectors) {
    const auto k = static_cast<Index>(group.size());
    const double share = 1 / static_cast<double>(k);
    Complex omega = 0;
    double d0 = 0;
    Matrix x(reduced_.span_.cols(), k);
    for (Index j = 0; j < k; ++j) {
      omega += share * poles[group[j]].frequency;
      d0 += share * poles[group[j]].d0;
      x.col(j) = poles[group[j]].field;
    }
    const Matrix f = reduced_.matrix(omega, d0);
    if (!f.allFinite()) return std::numeric_limits<double>::infinity();
    if (improve_vectors) x = Lu(f).solve(reduced_.frequency_slope(omega, d0, x));
    for (Index j = 0; j < k; ++j) {
      for (int pass = 0; pass < 2; ++pass) x.col(j) -= x.leftCols(j) * (x.leftCols(j).adjoint() * x.col(j));
      x.col(j).normalize();
    }
    const Lu slope(x.transpose() * reduced_.frequency_slope(omega, d0, x));
    const Matrix shifts = slope.solve(x.transpose() * f * x);
    if (!shifts.allFinite()) return std::numeric_limits<double>::infinity();
    const Eigenpairs pairs = eigenpairs(shifts);
    Vector slopes = Vector::Zero(k);
    if (reduced_.pencil_->has_pumped) {
      const Matrix response = slope.solve(x.transpose() * reduced_.terms_.last_term() * x * pairs.vectors);
      slopes = -reduced_.pencil_->coupling(omega) * Lu(pairs.vectors).solve(response).diagonal();
    }
    Complex frequency_move = 0;
    Complex pump_move = 0;
    for (Index j = 0; j < k; ++j) {
      Pole& pole = poles[group[j]];
      pole = {omega + pairs.values[j], d0, slopes[j], x * pairs.vectors.col(j)};
      if (unknown_ == Unknown::kThreshold) {
        const double change = -pole.frequency.imag() / pole.slope.imag();
        pole.frequency = (pole.frequency + pole.slope * change).real();
        pole.d0 += change;
        pump_move += share * change * std::abs(pole.slope);
      }
      frequency_move += share * (pole.frequency - omega);
    }
    return std::abs(frequency_move) + std::abs(pump_move);
  }

  const ReducedPencil& reduced_;
  Unknown unknown_;
};

ReducedPencil::ReducedPencil(const Pencil& pencil) : pencil_(&pencil), span_(pencil.wave->space.owned(), 0) {}

Index ReducedPencil::extend(Fields more, double drop) {
  const WaveOperator& wave = *pencil_->wave;
  if (more.cols() == 0 && span_.cols() > 0) return 0;
  const Fields added = orthonormal_extension(wave.comm(), span_, std::move(more), drop);
  const Index count = added.cols();
  append_columns(span_, added);
  terms_.extend(pencil_->at(wave.discretization.center, 0), span_, count);
  return count;
}

Matrix ReducedPencil::matrix(Complex omega, double d0) const { return terms_.of(pencil_->at(omega, d0)); }

Matrix ReducedPencil::frequency_slope(Complex omega, double d0, const Matrix& x) const {
  return terms_.times(pencil_->slope_at(omega, d0).scaled(-1), x);
}

std::vector<bool> ReducedPencil::solve(std::vector<Pole>& poles, Unknown unknown, double link) const {
  const MPI_Comm comm = pencil_->wave->comm();
  const Matrix coordinates = inner(comm, span_, fields_of(*pencil_->wave, poles));
  std::vector<Pole> reduced;
  for (Index j = 0; j < coordinates.cols(); ++j)
    reduced.push_back({poles[j].frequency, poles[j].d0, poles[j].slope, coordinates.col(j)});
  Iteration iteration(*this, unknown, std::move(reduced));
  Indices all(poles.size());
  std::iota(all.begin(), all.end(), 0);
  const auto groups = linked_groups(all, [&](Index a, Index b) { return iteration.distance(a, b) < link; });

  // The ranks share out the groups. Each column carries a flag, the frequency, d0, the slope and the coordinates.
  constexpr Index kHead = 4;
  Matrix results = Matrix::Zero(kHead + span_.cols(), coordinates.cols());
  agree(comm, [&] {
    for (std::size_t g = rank(comm); g < groups.size(); g += rank_count(comm)) {
      iteration.settle(groups[g], true);
      for (const Index j : groups[g]) {
        const Pole& pole = iteration.poles[j];
        if (iteration.converged[j]) results.col(j) << 1.0, pole.frequency, pole.d0, pole.slope, pole.field.normalized();
      }
    }
  });
  results = sum(comm, std::move(results));
  const Fields fields = span_ * results.bottomRows(span_.cols());
  std::vector<bool> converged;
  for (Index j = 0; j < results.cols(); ++j) {
    converged.push_back(results(0, j) != 0.0);
    if (converged.back()) poles[j] = {results(1, j), results(2, j).real(), results(3, j), fields.col(j)};
  }
  return converged;
}

std::vector<Pole> ReducedPencil::predicted_thresholds(double omega, double largest,
                                                      const std::function<bool(const Pole&)>& wanted) const {
  const MPI_Comm comm = pencil_->wave->comm();
  Vector values;
  Vector slopes;
  Matrix x;
  on_root(comm, [&] {
    const Eigenpairs pairs = eigenpairs(Lu(matrix(omega, 0)).solve(terms_.last_term()));
    Indices kept;
    for (Index j = 0; j < pairs.values.size(); ++j) {
      if (std::abs(pairs.values[j] * pencil_->coupling(omega)) * largest > 1) kept.push_back(j);
    }
    x = pairs.vectors(Eigen::all, kept);
    values = pairs.values(kept).cwiseInverse();
    slopes = Lu(x.transpose() * terms_.last_term() * x).solve(x.transpose() * frequency_slope(omega, 0, x)).diagonal() /
             (-2 * omega);
  });
  broadcast(comm, values);
  broadcast(comm, slopes);
  broadcast(comm, x);
  std::vector<Pole> poles;
  for (Index j = 0; j < values.size(); ++j) {
    Pole pole = pencil_->predicted_threshold(omega, values[j], slopes[j]);
    if (!wanted(pole)) continue;
    pole.field = span_ * x.col(j);
    poles.push_back(std::move(pole));
  }
  return poles;
}

std::vector<Pole> ReducedPencil::linearized_poles(Complex omega, double d0) const {
  const MPI_Comm comm = pencil_->wave->comm();
  Eigenpairs pairs;
  on_root(comm, [&] {
    pairs = eigenpairs(
        Lu(frequency_slope(omega, d0, Matrix::Identity(span_.cols(), span_.cols()))).solve(matrix(omega, d0)));
  });
  broadcast(comm, pairs.values);
  broadcast(comm, pairs.vectors);
  std::vector<Pole> poles;
  for (Index j = 0; j < pairs.values.size(); ++j)
    poles.push_back({omega + pairs.values[j], d0, 0, span_ * pairs.vectors.col(j)});
  return poles;
}

}  // namespace cflase
