#include "dynamics/empirical_quadrature.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <lapacke.h>

#include "modes/clusters.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

constexpr Index kPointBlock = 256;
constexpr Index kCandidatesPerPoint = 3;
constexpr double kNearMiss = 3;

/// Reads the lower triangle, and overwrites both. False if the matrix is not positive definite.
bool solve_positive_definite(RealMatrix& matrix, RealVector& right) {
  const auto size = static_cast<lapack_int>(right.size());
  return size > 0 && LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', size, 1, matrix.data(), size, right.data(), size) == 0;
}

/// The integrals with one profile in each column: first those of the tests and the fields, and then of the products.
Matrix family_integrals(MPI_Comm comm, const Integrands& family, const RealVector& weights) {
  const Index pairs = family.tests.cols() * family.fields.cols();
  const Index rows = family.components;
  Matrix integrals = Matrix::Zero(pairs + family.products.cols(), family.profiles.cols());
  for (Index first = 0; first < weights.size(); first += kPointBlock) {
    const Index count = std::min(kPointBlock, weights.size() - first);
    const RealMatrix weighted = weights.segment(first, count).asDiagonal() * family.profiles.middleRows(first, count);
    Matrix fields(count * rows, family.fields.cols() * weighted.cols());
    for (Index k = 0; k < weighted.cols(); ++k) {
      const RealMatrix each_row = weighted.col(k).transpose().replicate(rows, 1);
      fields.middleCols(k * family.fields.cols(), family.fields.cols()) =
          each_row.reshaped().asDiagonal() * family.fields.middleRows(first * rows, count * rows);
    }
    const Matrix sums = family.tests.middleRows(first * rows, count * rows).transpose() * fields;
    integrals.topRows(pairs) += Eigen::Map<const Matrix>(sums.data(), pairs, weighted.cols());
    integrals.bottomRows(family.products.cols()) +=
        family.products.middleRows(first, count).transpose() * Matrix(weighted.cast<Complex>());
  }
  return sum(comm, std::move(integrals));
}

/// The columns of all ranks side by side, on rank 0.
RealMatrix gather_columns(MPI_Comm comm, const RealMatrix& own) {
  const int count = static_cast<int>(own.size());
  std::vector<int> counts(rank_count(comm));
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, comm);
  std::vector<int> starts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  RealMatrix all(own.rows(), is_root(comm) ? (starts.back() + counts.back()) / own.rows() : 0);
  MPI_Gatherv(own.data(), count, MPI_DOUBLE, all.data(), counts.data(), starts.data(), MPI_DOUBLE, 0, comm);
  return all;
}

/// The rows of the chosen points, on rank 0 and in its `order`.
template <class Dense>
Dense gather_points(MPI_Comm comm, const Dense& values, Index rows, const Indices& chosen, const Indices& order) {
  Dense result(std::ssize(order) * rows, values.cols());
  if (values.cols() == 0) return result;
  RealMatrix own(rows * values.cols() * doubles_in<Dense>(), chosen.size());
  using Entry = typename Dense::Scalar;
  const auto block = [&](RealMatrix& from, Index i) {
    return Eigen::Map<Dense>(reinterpret_cast<Entry*>(from.col(i).data()), rows, values.cols());
  };
  for (Index i = 0; i < own.cols(); ++i) block(own, i) = values.middleRows(chosen[i] * rows, rows);
  RealMatrix all = gather_columns(comm, own);
  for (Index i = 0; i < std::ssize(order); ++i) result.middleRows(i * rows, rows) = block(all, order[i]);
  return result;
}

/// The norm of all the integrands at each point, or a little more for a vector field.
RealVector point_sizes(const Integrands& family) {
  const auto squares = [&](const Matrix& values) -> RealVector {
    const RealVector rows = values.rowwise().squaredNorm();
    return rows.reshaped(family.components, family.profiles.rows()).colwise().sum();
  };
  const RealVector products = squares(family.tests).cwiseProduct(squares(family.fields));
  return (products + family.products.rowwise().squaredNorm())
      .cwiseProduct(family.profiles.rowwise().squaredNorm())
      .cwiseSqrt();
}

/// The rows of some points.
template <class Dense>
Dense rows_of(const Dense& values, Index each, std::span<const Index> points) {
  Dense rows(std::ssize(points) * each, values.cols());
  for (Index i = 0; i < std::ssize(points); ++i) rows.middleRows(i * each, each) = values.middleRows(points[i] * each, each);
  return rows;
}

/// Least squares for positive weights u among the first `count` points of a family, whose integrands are scaled to the
/// size 1 at each point:
///
///     error^2 = |integrals|^2 - 2 u . aims + u . kernel u
class WeightFit {
 public:
  /// `total` is what the u would add up to on the whole grid.
  WeightFit(const Integrands& family, Index count, const Matrix& integrals, double total, double tolerance)
      : family_(&family),
        sizes_(point_sizes(family).head(count)),
        profiles_(sizes_.cwiseInverse().asDiagonal() * family.profiles.topRows(count)),
        columns_(count),
        square_(integrals.squaredNorm()),
        total_(total),
        tolerance_(tolerance) {
    const Index rows = family.components;
    const Index pairs = family.tests.cols() * family.fields.cols();
    aims_.setZero(count);
    for (Index k = 0; k < profiles_.cols(); ++k) {
      const Vector wanted = integrals.col(k).conjugate();
      const Matrix tested =
          family.tests.topRows(count * rows) * Eigen::Map<const Matrix>(wanted.data(), family.tests.cols(), family.fields.cols());
      const Vector extra = family.products.topRows(count) * wanted.tail(wanted.size() - pairs);
      for (Index q = 0; q < count; ++q) aims_[q] += profiles_(q, k) * extra[q].real();
      for (Index j = 0; j < tested.cols(); ++j) {
        for (Index row = 0; row < tested.rows(); ++row)
          aims_[row / rows] += profiles_(row / rows, k) * real_product(tested(row, j), family.fields(row, j));
      }
    }
  }

  /// Fits the weights of these points, and drops those that turn negative until none does. With `early`, it gives up
  /// as soon as the tolerance is missed. Returns whether that is met.
  bool solve(Indices points, bool early) {
    add_columns(points);
    // Of the many exact solutions, this prefers an even one, which is positive and errs least on other integrals.
    const double ridge = std::max(0.03 * std::pow(tolerance_ / total_, 2) * static_cast<double>(points.size()), 1e-13);
    while (true) {
      const Index count = std::ssize(points);
      RealMatrix matrix(count, count);
      for (Index j = 0; j < count; ++j) {
        for (Index i = j; i < count; ++i) matrix(i, j) = columns_[points[j]][points[i]];
      }
      matrix.diagonal().array() += ridge;
      const RealVector aims = aims_(points);
      RealVector u = aims.array() + ridge * total_ / static_cast<double>(count);
      const RealVector right = u;
      if (!solve_positive_definite(matrix, u)) return false;
      const double error = std::sqrt(std::abs(square_ - 2 * u.dot(aims) + u.dot(right) - ridge * u.squaredNorm()));
      if (early && error > tolerance_) return false;
      Indices positive;
      for (Index i = 0; i < count; ++i) {
        if (u[i] > 0) positive.push_back(points[i]);
      }
      if (positive.empty()) return false;
      if (std::ssize(positive) < count) {
        points = std::move(positive);
        continue;
      }
      points_ = std::move(points);
      u_ = std::move(u);
      error_ = error;
      return error <= tolerance_;
    }
  }

  /// Adds the points that lower the error most, a batch at a time, until the tolerance is met or nothing helps.
  /// Returns whether it has come near.
  bool grow(Index fewest, Index most) {
    constexpr int kPatience = 6;
    Indices points(std::min(fewest, aims_.size()));
    std::iota(points.begin(), points.end(), 0);
    double best = std::numeric_limits<double>::infinity();
    for (int idle = 0; idle < kPatience && std::ssize(points) <= most;) {
      const bool met = solve(points, false);
      if (getenv("CFFIT")) printf("      fit %zu -> %zu of %ld: %.2g\n", points.size(), points_.size(), aims_.size(), error_ / tolerance_);
      if (met && (2 * std::ssize(points_) >= fewest || idle > 1)) return true;
      idle = error_ < 0.97 * best && !met ? 0 : idle + 1;
      best = std::min(best, error_);
      points = points_;
      for (const Index q : steepest(std::max(fewest / 2, std::ssize(points_) / 5))) points.push_back(q);
    }
    return error_ <= kNearMiss * tolerance_;
  }

  [[nodiscard]] const Indices& points() const { return points_; }
  [[nodiscard]] RealVector weights() const { return u_.cwiseQuotient(RealVector(sizes_(points_))); }

 private:
  static double real_product(Complex x, Complex y) { return x.real() * y.real() - x.imag() * y.imag(); }

  /// Of the points that are not yet among the chosen.
  [[nodiscard]] Indices steepest(Index count) const {
    RealVector slope = aims_;
    for (Index i = 0; i < u_.size(); ++i) slope -= u_[i] * columns_[points_[i]];
    for (const Index q : points_) slope[q] = -std::numeric_limits<double>::infinity();
    // Neighbours have like slopes, so a little chance keeps a batch from crowding in one place.
    Indices open = sorted_by(slope.size(), [&](Index q) { return -slope[q] * (1 + 0.8 * random_real(u_.size(), q)); });
    open.resize(std::min(count, slope.size() - u_.size()));
    return open;
  }

  [[nodiscard]] RealMatrix kernel_columns(std::span<const Index> points) const {
    const Index rows = family_->components;
    const auto pair_up = [&](const Matrix& values, Index each) -> Matrix {
      return values.topRows(aims_.size() * each) * rows_of(values, each, points).adjoint();
    };
    const Matrix of_tests = pair_up(family_->tests, rows);
    const Matrix of_fields = pair_up(family_->fields, rows);
    RealMatrix kernel = pair_up(family_->products, 1).real();
    for (Index j = 0; j < of_tests.cols(); ++j) {
      for (Index q = 0, row = 0; q < kernel.rows(); ++q) {
        for (Index c = 0; c < rows; ++c, ++row) kernel(q, j / rows) += real_product(of_tests(row, j), of_fields(row, j));
      }
    }
    return kernel.cwiseProduct(RealMatrix(profiles_ * rows_of(profiles_, 1, points).transpose()));
  }

  void add_columns(Indices points) {
    constexpr std::size_t kBatch = 32;
    std::erase_if(points, [&](Index q) { return columns_[q].size() > 0; });
    for (std::size_t first = 0; first < points.size(); first += kBatch) {
      const auto some = std::span(points).subspan(first, std::min(kBatch, points.size() - first));
      const RealMatrix kernel = kernel_columns(some);
      for (Index j = 0; j < kernel.cols(); ++j) columns_[some[j]] = kernel.col(j);
    }
  }

  const Integrands* family_;
  RealVector sizes_;
  RealMatrix profiles_;
  RealVector aims_;
  std::vector<RealVector> columns_;  ///< of the kernel, for the points that have been tried
  double square_;
  double total_;
  double tolerance_;
  Indices points_;
  RealVector u_;
  double error_ = std::numeric_limits<double>::infinity();
};

}  // namespace

std::optional<FewPoints> fewer_points(MPI_Comm comm, const Integrands& integrands, const RealVector& weights,
                                      const Labels& labels, const PointBudget& budget) {
  const Matrix integrals = family_integrals(comm, integrands, weights);
  const RealVector parts = point_sizes(integrands).cwiseProduct(weights);
  const double whole = sum(comm, parts.sum());

  // The candidates are drawn at random, each with a chance in proportion to its part in the integrals. About x draws
  // lie below x. They follow from the labels, so they are the same on any ranks, and mostly so at the next choice.
  Indices chosen;
  RealMatrix tags(weights.size(), 3);
  const auto candidates = static_cast<double>(budget.greedy ? kCandidatesPerPoint * budget.most : budget.most);
  for (Index q = 0; q < weights.size(); ++q) {
    const double draw = parts[q] > 0 ? (random_real(7, labels[q]) + 1) / 2 * whole / parts[q] : 1e300;
    tags.row(q) << draw, static_cast<double>(labels[q] >> 32U), static_cast<double>(labels[q] & 0xFFFFFFFFU);
    if (draw < candidates) chosen.push_back(q);
  }
  const RealMatrix drawn = gather_columns(comm, RealMatrix(tags(chosen, Eigen::all).transpose()));
  const Indices order = sorted_by(drawn.cols(), [&](Index q) { return drawn(0, q); });
  const Index rows = integrands.components;
  const Integrands sample{integrands.components, gather_points(comm, integrands.profiles, 1, chosen, order),
                          gather_points(comm, integrands.tests, rows, chosen, order),
                          gather_points(comm, integrands.fields, rows, chosen, order),
                          gather_points(comm, integrands.products, 1, chosen, order)};

  FewPoints few;
  on_root(comm, [&] {
    const auto keep = [&](const WeightFit& fit) {
      few.weights = fit.weights();
      for (const Index q : fit.points()) {
        few.labels.push_back(static_cast<std::uint64_t>(drawn(1, order[q])) << 32U |
                             static_cast<std::uint64_t>(drawn(2, order[q])));
      }
    };
    const Index fewest = std::max<Index>(budget.fewest, 16);
    if (budget.greedy && drawn.cols() > 0) {
      WeightFit fit(sample, drawn.cols(), integrals, whole, budget.tolerance);
      if (fit.grow(fewest, budget.most)) keep(fit);
      return;
    }
    for (Index count = 2 * fewest, tried = 0; tried < drawn.cols(); count += 2 * count / 5) {
      Indices points(tried = std::min(count, drawn.cols()));
      std::iota(points.begin(), points.end(), 0);
      WeightFit fit(sample, tried, integrals, whole, budget.tolerance);
      if (fit.solve(std::move(points), true)) return keep(fit);
    }
  });
  broadcast(comm, few.labels);
  broadcast(comm, few.weights);
  return few.labels.empty() ? std::nullopt : std::optional(std::move(few));
}

}  // namespace cflase
