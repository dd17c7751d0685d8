#pragma once

#include <cblas.h>

#include <algorithm>

#include "support/types.hpp"

/// BLAS on blocks of complex matrices, in single or double precision. Any block may be empty.
namespace cflase::blas {

template <class Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

template <class Scalar, class Single, class Double>
constexpr auto* routine(Single* in_single, Double* in_double) {
  if constexpr (std::is_same_v<Scalar, Complex>) {
    return in_double;
  } else {
    return in_single;
  }
}

inline int size(Index count) { return static_cast<int>(count); }
int stride(const auto& block) { return std::max(1, size(block.outerStride())); }

/// result = factor left_op(left) right_op(right) + kept result.
template <class Result>
void multiply(double factor, CBLAS_TRANSPOSE left_op, const auto& left, CBLAS_TRANSPOSE right_op, const auto& right,
              double kept, Result&& result) {
  using Scalar = typename std::decay_t<Result>::Scalar;
  if (result.size() == 0) return;
  const Scalar alpha(static_cast<typename Scalar::value_type>(factor));
  const Scalar beta(static_cast<typename Scalar::value_type>(kept));
  const Index depth = left_op == CblasNoTrans ? left.cols() : left.rows();
  if (result.rows() == 1 && depth > 0 && left_op == CblasNoTrans) {
    routine<Scalar>(cblas_cgemv, cblas_zgemv)(
        CblasColMajor, right_op == CblasNoTrans ? CblasTrans : CblasNoTrans, size(right.rows()), size(right.cols()),
        &alpha, right.data(), stride(right), left.data(), stride(left), &beta, result.data(), stride(result));
  } else {
    routine<Scalar>(cblas_cgemm, cblas_zgemm)(CblasColMajor, left_op, right_op, size(result.rows()),
                                              size(result.cols()), size(depth), &alpha, left.data(), stride(left),
                                              right.data(), stride(right), &beta, result.data(), stride(result));
  }
}

/// The lower triangle of result -= block block^T.
template <class Result>
void subtract_square(const auto& block, Result&& result) {
  using Scalar = typename std::decay_t<Result>::Scalar;
  if (block.size() == 0) return;
  const Scalar alpha(-1);
  const Scalar beta(1);
  routine<Scalar>(cblas_csyrk, cblas_zsyrk)(CblasColMajor, CblasLower, CblasNoTrans, size(block.rows()),
                                            size(block.cols()), &alpha, block.data(), stride(block), &beta,
                                            result.data(), stride(result));
}

/// block = factor block op(lower), for a lower triangle.
template <class Block>
void times_triangle(double factor, Block&& block, CBLAS_TRANSPOSE op, const auto& lower) {
  using Scalar = typename std::decay_t<Block>::Scalar;
  if (block.size() == 0) return;
  const Scalar alpha(static_cast<typename Scalar::value_type>(factor));
  routine<Scalar>(cblas_ctrmm, cblas_ztrmm)(CblasColMajor, CblasRight, CblasLower, op, CblasNonUnit, size(block.rows()),
                                            size(block.cols()), &alpha, lower.data(), stride(lower), block.data(),
                                            stride(block));
}

}  // namespace cflase::blas
