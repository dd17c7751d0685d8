#include "dynamics/empirical_quadrature.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "modes/clusters.hpp"
#include "support/dense.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

constexpr Index kPointBlock = 256;
constexpr Index kCandidatesPerPoint = 3;
constexpr double kNearMiss = 3;
/// A fit with fewer points than it may have for nothing goes on to this part of its tolerance.
constexpr double kCheapAccuracy = 0.01;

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
  for (Index i = 0; i < std::ssize(points); ++i)
    rows.middleRows(i * each, each) = values.middleRows(points[i] * each, each);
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
      const Matrix tested = family.tests.topRows(count * rows) *
                            Eigen::Map<const Matrix>(wanted.data(), family.tests.cols(), family.fields.cols());
      const Vector extra = family.products.topRows(count) * wanted.tail(wanted.size() - pairs);
      for (Index q = 0; q < count; ++q) aims_[q] += profiles_(q, k) * extra[q].real();
      for (Index j = 0; j < tested.cols(); ++j) {
        for (Index row = 0; row < tested.rows(); ++row)
          aims_[row / rows] += profiles_(row / rows, k) * real_product(tested(row, j), family.fields(row, j));
      }
    }
  }

  /// Fits all the points, near their even weights. Returns whether that meets the tolerance.
  bool fit_all() {
    const Weights even = even_weights(aims_.size());
    const Weights rule = improved(even, 0.03 * stiffness(even, tolerance_), tolerance_);
    if (rule.error <= tolerance_) best_ = rule;
    return rule.error <= tolerance_;
  }

  /// Adds the points that lower the error most, a batch at a time, until the tolerance is met or nothing helps.
  /// Returns whether it has come near.
  bool grow(Index fewest, Index most) {
    constexpr int kPatience = 8;
    Weights trial = even_weights(std::min(fewest, aims_.size()));
    double caution = 1;
    for (int idle = 0; idle < kPatience && std::ssize(trial.points) <= most;) {
      // Like the damping of Levenberg and Marquardt, this keeps most weights positive.
      const double error = std::min(best_.error, total_ / std::sqrt(trial.points.size()));
      const Weights rule = improved(trial, 0.003 * caution * stiffness(trial, error), kNoError);
      idle = rule.error < 0.97 * best_.error ? 0 : idle + 1;
      caution = idle == 0 ? std::max(caution / 2, 1.0) : 5 * caution;
      if (rule.error < best_.error) best_ = rule;
      if (best_.error <= (std::ssize(best_.points) < fewest ? kCheapAccuracy : 1) * tolerance_) break;
      trial = best_;
      for (const Index q : steepest(std::max(fewest / 2, std::ssize(best_.points) / 5), idle)) {
        trial.points.push_back(q);
        trial.u.push_back(0);
      }
    }
    return best_.error <= kNearMiss * tolerance_;
  }

  [[nodiscard]] const Indices& points() const { return best_.points; }
  [[nodiscard]] double weight(std::size_t i) const { return best_.u[i] / sizes_[best_.points[i]]; }

 private:
  static constexpr double kNoError = std::numeric_limits<double>::infinity();
  struct Weights {
    Indices points;
    std::vector<double> u;
    double error = kNoError;
  };

  static double real_product(Complex x, Complex y) { return x.real() * y.real() - x.imag() * y.imag(); }

  [[nodiscard]] Weights even_weights(Index count) const {
    Weights rule{Indices(count), std::vector<double>(count, total_ / static_cast<double>(count))};
    std::iota(rule.points.begin(), rule.points.end(), 0);
    return rule;
  }

  /// The factor of |change of u|^2 that makes changing every weight by its own size cost this error.
  [[nodiscard]] double stiffness(const Weights& rule, double error) const {
    return std::pow(error / total_, 2) * static_cast<double>(rule.points.size());
  }

  /// Minimises error^2 + ridge |change of u|^2, and drops the points whose weights turn negative until none does. It
  /// gives up at an error above `hopeless`.
  Weights improved(Weights rule, double ridge, double hopeless) {
    add_columns(rule.points);
    ridge = std::max(ridge, 1e-13);
    while (true) {
      const Index count = std::ssize(rule.points);
      RealMatrix matrix(count, count);
      RealVector aims(count);
      for (Index j = 0; j < count; ++j) {
        aims[j] = aims_[rule.points[j]];
        for (Index i = j; i < count; ++i) matrix(i, j) = columns_[rule.points[j]][rule.points[i]];
        matrix(j, j) += ridge;
      }
      const RealVector right = aims + ridge * Eigen::Map<const RealVector>(rule.u.data(), count);
      RealVector u = right;
      if (!solve_positive_definite(matrix, u)) return {};
      const double error = std::sqrt(std::abs(square_ - 2 * u.dot(aims) + u.dot(right) - ridge * u.squaredNorm()));
      if (error > hopeless) return {};
      if (u.minCoeff() > 0) return {std::move(rule.points), {u.begin(), u.end()}, error};
      Weights positive;
      for (Index i = 0; i < count; ++i) {
        if (u[i] <= 0) continue;
        positive.points.push_back(rule.points[i]);
        positive.u.push_back(rule.u[i]);
      }
      rule = std::move(positive);
    }
  }

  /// Of the points that are not yet among the chosen.
  [[nodiscard]] Indices steepest(Index count, int attempt) const {
    RealVector slope = aims_;
    for (std::size_t i = 0; i < best_.u.size(); ++i) slope -= best_.u[i] * columns_[best_.points[i]];
    for (const Index q : best_.points) slope[q] = -kNoError;
    // Neighbours have like slopes, so a little chance keeps a batch from crowding in one place.
    const std::uint64_t seed = mix(best_.points.size(), attempt);
    Indices open = sorted_by(slope.size(), [&](Index q) { return -slope[q] * (1 + 0.8 * random_real(seed, q)); });
    open.resize(std::min(count, slope.size() - std::ssize(best_.points)));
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
        for (Index c = 0; c < rows; ++c, ++row)
          kernel(q, j / rows) += real_product(of_tests(row, j), of_fields(row, j));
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
  Weights best_;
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
      few.weights.resize(std::ssize(fit.points()));
      for (const Index q : fit.points()) {
        few.weights[std::ssize(few.labels)] = fit.weight(few.labels.size());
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
      tried = std::min(count, drawn.cols());
      WeightFit fit(sample, tried, integrals, whole, budget.tolerance);
      if (fit.fit_all()) return keep(fit);
    }
  });
  broadcast(comm, few.labels);
  broadcast(comm, few.weights);
  return few.labels.empty() ? std::nullopt : std::optional(std::move(few));
}

}  // namespace cflase
