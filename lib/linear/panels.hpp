#pragma once

#include "linear/blas.hpp"
#include "linear/few_rows.hpp"

namespace cflase {

/// The factors of one front, [A B^T; B S] = [C 0; G 1] [1 0; 0 S - G G^T] [C^T G^T; 0 1], with no pivoting. Each panel
/// of a few columns holds [C^-1; -G C^-1], so that either substitution through it is one product.
template <class Scalar>
class Panels {
 public:
  using Block = Eigen::Map<blas::Dense<Scalar>>;

  Panels(Scalar* numbers, Index size, Index pivots)
      : numbers_(numbers), size_(size), pivots_(pivots), width_(size < 800 ? 32 : kWidest) {}

  static constexpr Index kWidest = 128;

  /// How many numbers they take.
  [[nodiscard]] Index count() const {
    const Index rest = pivots_ % width_;
    return start(pivots_ - rest) + rest * (size_ - pivots_ + rest);
  }

  /// Reads the lower triangle of the front, and leaves S - G G^T in it.
  void eliminate(Block front) const {
    const Index left = size_ - pivots_;
    for (Index k = 0; k < pivots_; k += width_) {
      Block own = panel(k);
      const Index width = own.cols();
      const Index next = k + width;
      const Index later = pivots_ - next;
      invert_root(front.block(k, k, width, width), own.topRows(width));
      auto below = front.block(next, k, size_ - next, width);
      blas::times_triangle(1, below, CblasTrans, own.topRows(width));
      blas::subtract_square(below.topRows(later), front.block(next, next, later, later));
      blas::multiply(-1, CblasNoTrans, below.bottomRows(left), CblasTrans, below.topRows(later), 1,
                     front.block(pivots_, next, left, later));
      own.bottomRows(below.rows()) = below;
      blas::times_triangle(-1, own.bottomRows(below.rows()), CblasNoTrans, own.topRows(width));
    }
    blas::subtract_square(front.bottomLeftCorner(left, pivots_), front.bottomRightCorner(left, left));
  }

  /// `values` has a row for each right-hand side and a column for each unknown. `spare` has kWidest such columns.
  void forward(Block values, Block spare) const {
    for (Index k = 0; k < pivots_; k += width_) {
      const Block own = panel(k);
      Scalar* const first = values.data() + k * values.rows();
      std::copy_n(first, own.cols() * values.rows(), spare.data());
      std::fill_n(first, own.cols() * values.rows(), Scalar(0));
      add_product(spare.leftCols(own.cols()), CblasTrans, own, values.rightCols(own.rows()));
    }
  }

  void backward(Block values, Block spare) const {
    for (Index k = (pivots_ + width_ - 1) / width_ * width_ - width_; k >= 0; k -= width_) {
      const Block own = panel(k);
      std::fill_n(spare.data(), own.cols() * values.rows(), Scalar(0));
      add_product(values.rightCols(own.rows()), CblasNoTrans, own, spare.leftCols(own.cols()));
      std::copy_n(spare.data(), own.cols() * values.rows(), values.data() + k * values.rows());
    }
  }

 private:
  [[nodiscard]] Index start(Index column) const { return column * size_ - column * (column - width_) / 2; }
  [[nodiscard]] Block panel(Index column) const {
    return {numbers_ + start(column), size_ - column, std::min(width_, pivots_ - column)};
  }

  /// result += left op(own), for whole columns of a block.
  static void add_product(const auto& left, CBLAS_TRANSPOSE op, const Block& own, auto result) {
    if constexpr (std::is_same_v<Scalar, few_rows::Number>) {
      if (few_rows::serves(left.rows())) {
        const auto add = op == CblasTrans ? few_rows::add_transposed_product : few_rows::add_product;
        add(left.rows(), left.data(), {own.data(), own.rows(), own.cols()}, result.data());
        return;
      }
    }
    blas::multiply(1, CblasNoTrans, left, op, own, 1, result);
  }

  /// C^-1 for the lower triangle with C C^T = block.
  static void invert_root(auto block, auto inverse) {
    const Index width = block.rows();
    inverse.setZero();
    for (Index j = 0; j < width; ++j) {
      inverse(j, j) = Scalar(1) / std::sqrt(block(j, j));
      block.col(j).tail(width - j) *= inverse(j, j);
      for (Index k = j + 1; k < width; ++k) block.col(k).tail(width - k) -= block(k, j) * block.col(j).tail(width - k);
    }
    for (Index j = width - 2; j >= 0; --j) {
      for (Index k = j + 1; k < width; ++k)
        inverse.col(j).tail(width - k) -= (block(k, j) * inverse(j, j)) * inverse.col(k).tail(width - k);
    }
  }

  Scalar* numbers_;
  Index size_;
  Index pivots_;
  Index width_;
};

}  // namespace cflase
