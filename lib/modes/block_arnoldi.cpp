#include "modes/block_arnoldi.hpp"

#include "linear/blas.hpp"
#include "modes/clusters.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

/// T V = V H + (the next block) R, for an orthonormal V that grows by blocks.
class BlockArnoldi {
  using Scalar = std::complex<float>;
  using Dense = blas::Dense<Scalar>;

 public:
  BlockArnoldi(const InvertedOperator& inverted, const Fields& known, Index width)
      : inverted_(inverted), known_(known), width_(width) {
    Fields start(known.rows(), width);
    for (Index j = 0; j < width; ++j) start.col(j) = inverted.random(500'009 + known.cols() + j);
    basis_.resize(known.rows(), 0);
    append(image_of(start));
  }

  [[nodiscard]] Index size() const { return relation_.cols(); }
  [[nodiscard]] bool can_grow() const { return is_independent_; }

  void grow() {
    const Matrix columns = append(image_of(basis_.rightCols(width_).cast<Complex>()));
    relation_.conservativeResizeLike(Matrix::Zero(columns.rows(), size() + width_));
    relation_.rightCols(width_) = columns;
  }

  /// The wanted Ritz pairs that have converged, and then their neighbours. Returns whether no other can be wanted.
  bool harvest(Index count, double floor, RitzSpace& kept) const {
    constexpr double kNeighbourResidual = 0.02;
    bool is_done = true;
    on_root(inverted_.comm, [&] {
      const Eigenpairs pairs = eigenpairs(relation_.topRows(size()));
      const RealVector residuals =
          (relation_.bottomRightCorner(width_, width_) * pairs.vectors.bottomRows(width_)).colwise().norm();
      const RealVector sizes = pairs.values.cwiseAbs();
      Indices chosen;
      Indices neighbours;
      for (const Index j : sorted_by(size(), [&](Index k) { return -sizes[k]; })) {
        // Those at the rim converge last, and mostly serve to keep the search away from themselves.
        const bool converged = residuals[j] <= (sizes[j] < 1.12 * floor ? 30 : 1) * inverted_.tolerance * sizes[j];
        const bool is_wanted = sizes[j] >= floor && (std::ssize(chosen) < count || (converged && neighbours.empty()));
        if (is_wanted && converged) chosen.push_back(j);
        if (!is_wanted && residuals[j] < kNeighbourResidual * sizes[j]) neighbours.push_back(j);
        if (std::ssize(chosen) < count) is_done = is_done && (converged || sizes[j] + residuals[j] / 2 < floor);
      }
      kept.wanted = std::ssize(chosen);
      chosen.insert(chosen.end(), neighbours.begin(), neighbours.end());
      kept.pairs = {pairs.values(chosen), pairs.vectors(Eigen::all, chosen)};
    });
    broadcast(inverted_.comm, is_done);
    broadcast(inverted_.comm, kept.wanted);
    broadcast(inverted_.comm, kept.pairs.values);
    broadcast(inverted_.comm, kept.pairs.vectors);
    return is_done;
  }

  [[nodiscard]] Fields fields(const Matrix& coordinates) const {
    Dense result(basis_.rows(), coordinates.cols());
    blas::multiply(1, CblasNoTrans, basis_.leftCols(size()), CblasNoTrans, Dense(coordinates.cast<Scalar>()), 0,
                   result);
    return result.cast<Complex>();
  }

 private:
  [[nodiscard]] Dense image_of(const Fields& block) const {
    Fields image = inverted_.apply(block);
    for (int pass = 0; pass < 2; ++pass) project_out(inverted_.comm, known_, image);
    return image.cast<Scalar>();
  }

  [[nodiscard]] Matrix products(const Dense& left, const Dense& right) const {
    Dense local = Dense::Zero(left.cols(), right.cols());
    blas::multiply(1, CblasConjTrans, left, CblasNoTrans, right, 1, local);
    return sum(inverted_.comm, Matrix(local.cast<Complex>()));
  }

  /// Extends the basis by the block, and returns the block's coordinates in it. Each of two passes takes out the old
  /// part and whitens the rest.
  Matrix append(Dense block) {
    const double least = std::sqrt(10 * std::numeric_limits<float>::epsilon());
    const Index old = basis_.cols();
    Matrix coordinates = Matrix::Zero(old + width_, width_);
    coordinates.bottomRows(width_).setIdentity();
    Dense whitened(block.rows(), width_);
    for (int pass = 0; pass < 2; ++pass) {
      const Matrix along = products(basis_, block);
      blas::multiply(-1, CblasNoTrans, basis_, CblasNoTrans, Dense(along.cast<Scalar>()), 1, block);
      const Matrix gram = products(block, block);
      HermitianEigenpairs axes;
      on_root(inverted_.comm, [&] { axes = hermitian_eigenpairs(gram); });
      broadcast(inverted_.comm, axes.values);
      broadcast(inverted_.comm, axes.vectors);
      RealVector lengths = axes.values.cwiseMax(1e-60).cwiseSqrt();
      if (pass == 1 && lengths[0] < 0.01) is_independent_ = false;
      lengths = lengths.cwiseMax(least * lengths.maxCoeff());
      const Matrix mixture = axes.vectors * lengths.cwiseInverse().asDiagonal();
      blas::multiply(1, CblasNoTrans, block, CblasNoTrans, Dense(mixture.cast<Scalar>()), 0, whitened);
      block.swap(whitened);
      coordinates.topRows(old) += along * coordinates.bottomRows(width_);
      coordinates.bottomRows(width_) = lengths.asDiagonal() * (axes.vectors.adjoint() * coordinates.bottomRows(width_));
    }
    basis_.conservativeResize(Eigen::NoChange, old + width_);
    basis_.rightCols(width_) = block;
    return coordinates;
  }

  const InvertedOperator& inverted_;
  const Fields& known_;
  Index width_;
  Dense basis_;      ///< V and the next block
  Matrix relation_;  ///< H above R
  bool is_independent_ = true;
};

}  // namespace

RitzSpace block_arnoldi(const InvertedOperator& inverted, const Fields& known, Index expected, Index count,
                        double floor) {
  const Index rows = sum(inverted.comm, known.rows());
  const Index width = expected < 8 ? 4 : 8;
  const Index first_look = 3 * std::min(expected, count) / 2 + 4 * width;
  const Index room = (rows - known.cols()) / 3;
  RitzSpace found{Fields(known.rows(), 0), {Vector(0), Matrix(0, 0)}};
  if (room < 2 * first_look) return found;

  BlockArnoldi arnoldi(inverted, known, width);
  for (Index look = first_look; arnoldi.can_grow();) {
    while (arnoldi.size() < look && arnoldi.can_grow()) arnoldi.grow();
    const Index size = arnoldi.size();
    if (arnoldi.harvest(count, floor, found) || size >= room || size > 300 + 5 * found.wanted) break;
    // A look costs about as much as size^3 / (8 rows) more vectors.
    look = size + std::clamp(size * size * size / (4 * rows), Index{1}, size / 4);
  }
  const Index columns = found.pairs.values.size();
  if (columns == 0) return {Fields(known.rows(), 0), {Vector(0), Matrix(0, 0)}};
  Matrix axes = found.pairs.vectors;
  for (Index j = 0; j < columns; ++j) {
    for (int pass = 0; pass < 2; ++pass) axes.col(j) -= axes.leftCols(j) * (axes.leftCols(j).adjoint() * axes.col(j));
    axes.col(j).normalize();
  }
  broadcast(inverted.comm, axes);
  found.basis = arnoldi.fields(axes);
  found.pairs.vectors = axes.adjoint() * found.pairs.vectors;
  return found;
}

}  // namespace cflase
