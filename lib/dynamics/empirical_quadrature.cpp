#include "dynamics/empirical_quadrature.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "modes/clusters.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace cflase {
namespace {

constexpr Index kPointBlock = 256;
constexpr double kSampleGrowth = 1.4;
constexpr double kPrunedPart = 0.15;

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

/// Least squares for positive weights u of integrands that are scaled to size 1 at each point:
///
///     error^2 = |integrals|^2 - 2 u . aims + u . kernel u
class WeightFit {
 public:
  WeightFit(const Integrands& family, const Matrix& integrals, double tolerance)
      : family_(&family), integrals_(&integrals), sizes_(point_sizes(family)), tolerance_(tolerance) {}

  /// Takes in more points. `even` is the u that would do on average.
  void extend(Index count, const RealVector& even) {
    const Index known = aims_.size();
    kernel_.conservativeResize(count, count);
    aims_.conservativeResize(count);
    for (Index first = known; first < count; first += kPointBlock) add_block(first, std::min(kPointBlock, count - first));
    even_ = even;
    // Of the many exact solutions, this prefers one near the even weights, which is positive and errs least on others.
    ridge_ = std::max(0.05 * tolerance_ * tolerance_ / even.squaredNorm(), 1e-13);
  }

  /// Drops the points whose weights turn negative, until none does. Returns whether the rest meet the tolerance.
  bool solve(Indices points) {
    for (int repairs = 2; true;) {
      RealMatrix matrix = kernel_(points, points);
      matrix.diagonal().array() += ridge_;
      const Eigen::LLT<Eigen::Ref<RealMatrix>> factors(matrix);
      if (factors.info() != Eigen::Success) return false;
      const RealVector solved = factors.solve(RealVector(aims_(points) + ridge_ * even_(points)));
      RealVector u = RealVector::Zero(aims_.size());
      u(points) = solved;
      const RealVector slope = aims_ - kernel_ * u;
      const double error = std::sqrt(std::abs(integrals_->squaredNorm() - u.dot(aims_ + slope)));
      if (error > tolerance_) {
        if (repairs-- == 0 || error > 3 * tolerance_ || !readmit(points, u, slope)) return false;
      } else if (solved.minCoeff() > 0) {
        points_ = std::move(points);
        u_ = std::move(u);
        return true;
      }
      std::erase_if(points, [&](Index q) { return u[q] < 0; });
    }
  }

  /// Drops the lightest points while the tolerance holds.
  void prune(Index fewest) {
    while ((1 - kPrunedPart) * static_cast<double>(points_.size()) > static_cast<double>(std::max<Index>(fewest, 8))) {
      Indices fewer = points_;
      std::ranges::sort(fewer, std::greater<>(), [&](Index q) { return u_[q]; });
      fewer.resize(static_cast<std::size_t>((1 - kPrunedPart) * static_cast<double>(fewer.size())));
      std::ranges::sort(fewer);
      if (!solve(std::move(fewer))) return;
    }
  }

  [[nodiscard]] const Indices& points() const { return points_; }
  [[nodiscard]] RealVector weights() const { return u_(points_).cwiseQuotient(sizes_(points_)); }

 private:
  /// Takes back some of the dropped points that would lower the error most.
  static bool readmit(Indices& points, const RealVector& u, const RealVector& slope) {
    const Indices best = sorted_by(u.size(), [&](Index q) { return u[q] == 0 ? -slope[q] : 0; });
    const std::size_t before = points.size();
    for (std::size_t i = 0; i <= before / 12 && u[best[i]] == 0 && slope[best[i]] > 0; ++i) points.push_back(best[i]);
    return points.size() > before;
  }

  void add_block(Index first, Index count) {
    const Integrands& family = *family_;
    const Index rows = family.components;
    const Index end = first + count;
    const auto products = [&](const Matrix& values, Index each) -> Matrix {
      return values.topRows(end * each) * values.middleRows(first * each, count * each).adjoint();
    };
    const RealMatrix by_component = products(family.tests, rows).cwiseProduct(products(family.fields, rows)).real();
    RealMatrix block = products(family.products, 1).real();
    for (Index j = 0; j < by_component.cols(); ++j) {
      for (Index i = 0; i < by_component.rows(); ++i) block(i / rows, j / rows) += by_component(i, j);
    }
    const RealMatrix profiles = sizes_.head(end).cwiseInverse().asDiagonal() * family.profiles.topRows(end);
    block.array() *= RealMatrix(profiles * profiles.bottomRows(count).transpose()).array();
    kernel_.block(0, first, end, count) = block;
    kernel_.block(first, 0, count, end) = block.transpose();

    const Index pairs = family.tests.cols() * family.fields.cols();
    RealVector aims = RealVector::Zero(count);
    for (Index k = 0; k < profiles.cols(); ++k) {
      const Vector wanted = integrals_->col(k).conjugate();
      const Matrix tested = family.tests.middleRows(first * rows, count * rows) *
                            Eigen::Map<const Matrix>(wanted.data(), family.tests.cols(), family.fields.cols());
      const RealVector each =
          tested.cwiseProduct(family.fields.middleRows(first * rows, count * rows)).real().rowwise().sum();
      RealVector values = each.reshaped(rows, count).colwise().sum();
      values += Vector(family.products.middleRows(first, count) * wanted.tail(wanted.size() - pairs)).real();
      aims += values.cwiseProduct(profiles.col(k).tail(count));
    }
    aims_.segment(first, count) = aims;
  }

  const Integrands* family_;
  const Matrix* integrals_;
  RealVector sizes_;
  double tolerance_;
  RealMatrix kernel_;
  RealVector aims_;
  RealVector even_;
  double ridge_ = 0;
  Indices points_;
  RealVector u_;
};

}  // namespace

double integrals_norm(MPI_Comm comm, const Integrands& integrands, const RealVector& weights) {
  return family_integrals(comm, integrands, weights).norm();
}

std::optional<FewPoints> fewer_points(MPI_Comm comm, const Integrands& integrands, const RealVector& weights,
                                      const Labels& labels, const PointBudget& budget) {
  const Matrix integrals = family_integrals(comm, integrands, weights);
  const RealVector parts = point_sizes(integrands).cwiseProduct(weights);
  const double whole = sum(comm, parts.sum());

  // The candidates are drawn at random, each with a chance in proportion to its part in the integrals. About x draws
  // lie below x. They follow from the labels, so they are the same on any ranks, and mostly so at the next choice.
  Indices chosen;
  RealMatrix tags(weights.size(), 4);
  for (Index q = 0; q < weights.size(); ++q) {
    const double draw = parts[q] > 0 ? (random_real(7, labels[q]) + 1) / 2 * whole / parts[q] : 1e300;
    tags.row(q) << draw, parts[q], static_cast<double>(labels[q] >> 32U), static_cast<double>(labels[q] & 0xFFFFFFFFU);
    if (draw < static_cast<double>(budget.most)) chosen.push_back(q);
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
    WeightFit fit(sample, integrals, budget.tolerance);
    const Index fewest = std::max<Index>(budget.fewest, 16);
    Index count = fewest + 2 * (sample.tests.cols() + sample.fields.cols());
    for (Index tried = 0; tried < drawn.cols(); count = std::lround(kSampleGrowth * static_cast<double>(count))) {
      tried = std::min(count, drawn.cols());
      Indices points(tried);
      std::iota(points.begin(), points.end(), 0);
      const RealVector own = drawn(1, Indices(order.begin(), order.begin() + tried));
      fit.extend(tried, own.cwiseMax(whole / drawn(0, order[tried - 1])));
      if (!fit.solve(std::move(points))) continue;
      if (budget.prune) fit.prune(fewest);
      few.weights = fit.weights();
      for (const Index q : fit.points()) {
        few.labels.push_back(static_cast<std::uint64_t>(drawn(2, order[q])) << 32U |
                             static_cast<std::uint64_t>(drawn(3, order[q])));
      }
      return;
    }
  });
  broadcast(comm, few.labels);
  broadcast(comm, few.weights);
  return few.labels.empty() ? std::nullopt : std::optional(std::move(few));
}

}  // namespace cflase
