#include "dynamics/slab_model.hpp"

#include <algorithm>
#include <cmath>

#include "support/dense.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase::slabs {
namespace {

/// A solution of phi'' + (index omega)^2 phi = 0 at one place.
struct Wave {
  Complex value;
  Complex slope;
};

Wave carry(Wave wave, Complex k, double distance) {
  const Complex c = std::cos(k * distance);
  const Complex s = std::sin(k * distance);
  return {c * wave.value + s / k * wave.slope, c * wave.slope - k * s * wave.value};
}

Wave left_end(const Slab& slab, Complex outside) { return slab.left_mirror ? Wave{0, 1} : Wave{1, -kI * outside}; }

/// The roots nearest the gain centre: CF states, or resonances if the outside has the root's own frequency.
std::vector<Complex> roots(const Slab& slab, Index count, bool resonances) {
  const double center = slab.gain.center;
  const auto mismatch = [&](Complex omega) {
    const Complex outside = resonances ? omega : center;
    Wave wave = left_end(slab, outside);
    for (const Layer& layer : slab.layers) wave = carry(wave, layer.index * omega, layer.thickness);
    return wave.slope - kI * outside * wave.value;
  };
  double length = 0;
  for (const Layer& layer : slab.layers) length += layer.index.real() * layer.thickness;
  std::vector<Complex> found;
  for (Index start = -4 * count - 8; start <= 4 * count + 8; ++start) {
    Complex omega(center + static_cast<double>(start) * kPi / length / 6, -0.5 / length);
    for (int i = 0; i < 40; ++i) omega -= mismatch(omega) * 2e-6 / (mismatch(omega + 1e-6) - mismatch(omega - 1e-6));
    const bool known = std::any_of(found.begin(), found.end(), [&](Complex x) { return std::abs(x - omega) < 1e-8; });
    if (std::abs(mismatch(omega)) < 1e-9 && omega.real() > 1e-3 && !known) found.push_back(omega);
  }
  std::sort(found.begin(), found.end(), [&](Complex x, Complex y) { return abs(x - center) < abs(y - center); });
  found.resize(count);
  std::sort(found.begin(), found.end(), [](Complex x, Complex y) { return x.real() < y.real(); });
  return found;
}

/// Waves at all the Gauss points of a slab.
struct Sampled {
  Grid grid;  ///< with the bare quadrature weight
  Vector epsilon;
  Matrix slopes;
  Matrix ends;  ///< the values at the left and the right end
};

Sampled sample(const Slab& slab, const std::vector<Complex>& omegas, std::vector<Wave> waves) {
  const auto count = std::ssize(omegas);
  double highest = 0;
  for (const Complex omega : omegas) highest = std::max(highest, std::abs(omega));
  const auto points_in = [&](const Layer& layer) {
    return static_cast<Index>(1.1 * highest * std::abs(layer.index) * layer.thickness) + 12;
  };
  Index points = 0;
  for (const Layer& layer : slab.layers) points += points_in(layer);
  Sampled all{{1, Matrix(points, count), Vector(points), RealVector(points), RealVector(points)},
              Vector(points),
              Matrix(points, count),
              Matrix(2, count)};

  for (Index j = 0; j < count; ++j) all.ends(0, j) = waves[j].value;
  Index q = 0;
  for (const Layer& layer : slab.layers) {
    // Gauss-Legendre points are the eigenvalues of the Jacobi matrix.
    const Index order = points_in(layer);
    Matrix jacobi = Matrix::Zero(order, order);
    for (Index i = 1; i < order; ++i) jacobi(i, i - 1) = 1 / std::sqrt(4 - std::pow(static_cast<double>(i), -2));
    const HermitianEigenpairs rule = hermitian_eigenpairs(jacobi);
    for (Index i = 0; i < order; ++i, ++q) {
      all.grid.weight[q] = std::norm(rule.vectors(0, i)) * layer.thickness;
      all.grid.pump[q] = layer.pump;
      all.grid.pump_fixed[q] = layer.pump_fixed;
      all.epsilon[q] = layer.index * layer.index;
      for (Index j = 0; j < count; ++j) {
        const Wave wave = carry(waves[j], layer.index * omegas[j], (1 + rule.values[i]) / 2 * layer.thickness);
        all.grid.table(q, j) = wave.value;
        all.slopes(q, j) = wave.slope;
      }
    }
    for (Index j = 0; j < count; ++j) waves[j] = carry(waves[j], layer.index * omegas[j], layer.thickness);
  }
  for (Index j = 0; j < count; ++j) all.ends(1, j) = waves[j].value;
  return all;
}

Matrix weighted_product(const Matrix& left, const Vector& weight, const Matrix& right) {
  const Matrix weighted = weight.asDiagonal() * right;
  return left.transpose() * weighted;
}

void change_basis(Sampled& all, const Matrix& change) {
  for (Matrix* table : {&all.grid.table, &all.slopes, &all.ends}) *table = *table * change;
}

Grid deal(const Grid& all, MPI_Comm comm) {
  const Index sharers = rank_count(comm) > 2 ? rank_count(comm) - 1 : rank_count(comm);
  const auto bound = [&](Index r) { return all.weight.size() * std::min(r, sharers) / sharers; };
  const Index first = bound(rank(comm));
  const Index count = bound(rank(comm) + 1) - first;
  return {all.components, all.table.middleRows(first * all.components, count * all.components),
          all.weight.segment(first, count), all.pump.segment(first, count), all.pump_fixed.segment(first, count)};
}

Model measured_model(const Slab& slab, const Sampled& all, MPI_Comm comm) {
  Model model;
  model.comm = comm;
  model.gain = slab.gain;
  Vector weight = all.grid.weight;
  for (Index q = 0; q < weight.size(); ++q) {
    weight[q] *= all.grid.pump[q] != 0 || all.grid.pump_fixed[q] != 0 ? all.epsilon[q].real() : 0;
  }
  model.intensity = weighted_product(all.grid.table.conjugate(), weight, all.grid.table);
  model.output = weighted_product(all.ends.conjugate(), Vector::Ones(2), all.ends);
  return model;
}

Matrix random_block(Index rows, Index columns, std::uint64_t seed) {
  Matrix block(rows, columns);
  for (Index i = 0; i < block.size(); ++i) block(i) = random_complex(seed, i);
  return block;
}

}  // namespace

Model cftd_model(const Slab& slab, Index count, MPI_Comm comm) {
  const double center = slab.gain.center;
  const std::vector<Complex> omegas = roots(slab, count, false);
  Sampled all = sample(slab, omegas, std::vector<Wave>(count, left_end(slab, center)));
  const Vector weight = all.grid.weight.cwiseProduct(all.epsilon);
  const Vector squares = weighted_product(all.grid.table, weight, all.grid.table).diagonal();
  change_basis(all, Matrix(squares.cwiseSqrt().cwiseInverse().asDiagonal()));

  Model model = measured_model(slab, all, comm);
  model.rates.resize(count);
  for (Index j = 0; j < count; ++j) model.rates[j] = kI * (center * center - omegas[j] * omegas[j]) / (2 * center);
  model.drive = kI * center / 2.0 * weighted_product(all.grid.table, all.grid.weight, all.grid.table);
  all.grid.weight = weight;
  model.grid = deal(all.grid, comm);
  return model;
}

Model corrected_model(const Slab& slab, Index count, MPI_Comm comm) {
  const double center = slab.gain.center;
  std::vector<Complex> omegas = roots(slab, count, true);
  std::vector<Wave> waves;
  waves.reserve(count + 2);
  for (const Complex omega : omegas) waves.push_back(left_end(slab, omega));
  // K(center)^-1 M psi_j is a multiple of psi_j plus a free wave at the gain centre.
  waves.push_back({0, center});
  if (!slab.left_mirror) waves.push_back({1, 0});
  omegas.resize(waves.size(), center);
  Sampled all = sample(slab, omegas, waves);

  const Matrix waves_table = all.grid.table;
  const HermitianEigenpairs gram =
      hermitian_eigenpairs(weighted_product(waves_table.conjugate(), all.grid.weight, waves_table));
  change_basis(all, gram.vectors * Matrix(gram.values.cwiseSqrt().cwiseInverse().asDiagonal()));
  const Matrix& table = all.grid.table;
  const Matrix mass = weighted_product(table, all.grid.weight.cwiseProduct(all.epsilon), table);
  const Matrix boundary = kI * weighted_product(all.ends, Vector::Ones(2), all.ends);
  const Matrix wave_operator =
      weighted_product(all.slopes, all.grid.weight, all.slopes) - center * center * mass - center * boundary;

  Model model = measured_model(slab, all, comm);
  model.polarization = Polarization::kOnGrid;
  model.shapes = weighted_product(table.conjugate(), all.grid.weight, waves_table.leftCols(count));
  model.instant = Lu(wave_operator).solve(center * center * Matrix::Identity(table.cols(), table.cols()));
  model.rates.resize(count);
  model.drive.resize(count, table.cols());
  for (Index j = 0; j < count; ++j) {
    const Vector c = model.shapes.col(j);
    const Matrix derivative = -2.0 * omegas[j] * mass - boundary;
    const Complex residue = omegas[j] * omegas[j] / c.cwiseProduct(derivative * c).sum();
    model.rates[j] = -kI * (omegas[j] - center);
    model.drive.row(j) = -kI * residue * c.transpose();
    model.instant -= residue / (center - omegas[j]) * c * c.transpose();
  }
  model.grid = deal(all.grid, comm);
  return model;
}

Model uncoupled_model(const Gain& gain, const Vector& rates, MPI_Comm comm) {
  const Index n = rates.size();
  const Matrix identity = Matrix::Identity(n, n);
  const Grid all{1, identity, Vector::Ones(n), RealVector::Ones(n), RealVector::Zero(n)};
  return {comm, gain, Polarization::kInBasis, rates, kI * identity, {}, {}, deal(all, comm), identity, identity};
}

Model random_model(Index states, Index points, int components, Polarization polarization, std::uint64_t seed,
                   MPI_Comm comm) {
  const bool on_grid = polarization == Polarization::kOnGrid;
  const Index m = on_grid ? states + 1 : states;
  const Grid all{components, random_block(points * components, m, mix(seed, 0)),
                 random_block(points, 1, mix(seed, 1)) / static_cast<double>(points),
                 random_block(points, 1, mix(seed, 2)).real(), random_block(points, 1, mix(seed, 3)).real()};
  return {comm,
          {10, 2, 0.3},
          polarization,
          random_block(states, 1, mix(seed, 4)).array() - 1.5,
          random_block(states, m, mix(seed, 5)),
          on_grid ? random_block(m, states, mix(seed, 6)) : Matrix(),
          on_grid ? random_block(m, m, mix(seed, 7)) : Matrix(),
          deal(all, comm),
          Matrix::Identity(m, m),
          Matrix::Identity(m, m)};
}

}  // namespace cflase::slabs
