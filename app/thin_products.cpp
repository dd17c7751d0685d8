#include <cblas.h>

#include <complex>

/// Stands in for the BLAS routine throughout the program. MUMPS solves for a single right-hand side with matrix-matrix
/// products of one column, for which OpenBLAS first repacks the whole factor. ZGEMV reads it once.
// NOLINTNEXTLINE(readability-identifier-naming): the Fortran name
extern "C" void zgemm_(const char* left_form, const char* right_form, const int* rows, const int* columns,
                       const int* depth, const std::complex<double>* alpha, const std::complex<double>* left,
                       const int* left_stride, const std::complex<double>* right, const int* right_stride,
                       const std::complex<double>* beta, std::complex<double>* result, const int* result_stride) {
  const auto form_of = [](char letter) {
    return letter == 'N' || letter == 'n' ? CblasNoTrans : letter == 'T' || letter == 't' ? CblasTrans : CblasConjTrans;
  };
  const CBLAS_TRANSPOSE left_op = form_of(*left_form);
  const CBLAS_TRANSPOSE right_op = form_of(*right_form);
  if (*columns == 1 && *depth > 0 && right_op == CblasNoTrans) {
    const bool plain = left_op == CblasNoTrans;
    cblas_zgemv(CblasColMajor, left_op, plain ? *rows : *depth, plain ? *depth : *rows, alpha, left, *left_stride, right, 1, beta, result, 1);
  } else {
    cblas_zgemm(CblasColMajor, left_op, right_op, *rows, *columns, *depth, alpha, left, *left_stride, right, *right_stride, beta, result, *result_stride);
  }
}
