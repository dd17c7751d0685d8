#include "fem/fields.hpp"

#include <algorithm>

#include "support/dense.hpp"
#include "support/parallel.hpp"

namespace cflase {

Matrix inner(MPI_Comm comm, const FieldsView& a, const FieldsView& b) { return sum(comm, Matrix(a.adjoint() * b)); }

Matrix pairing(MPI_Comm comm, const FieldsView& a, const FieldsView& b) { return sum(comm, Matrix(a.transpose() * b)); }

Vector column_pairing(MPI_Comm comm, const FieldsView& a, const FieldsView& b) {
  Vector local(a.cols());
  for (Index j = 0; j < a.cols(); ++j) local[j] = a.col(j).cwiseProduct(b.col(j)).sum();
  return sum(comm, local);
}

RealVector column_norms(MPI_Comm comm, const FieldsView& a) {
  RealVector local(a.cols());
  for (Index j = 0; j < a.cols(); ++j) local[j] = a.col(j).squaredNorm();
  return sum(comm, local).cwiseSqrt();
}

void project_out(MPI_Comm comm, const FieldsView& basis, Fields& more) {
  if (basis.cols() > 0) more.noalias() -= basis * inner(comm, basis, more);
}

Fields orthonormal_extension(MPI_Comm comm, const FieldsView& basis, Fields more, double drop) {
  // Each pass orthonormalises through the Gram matrix, which squares the condition number; the second mends that.
  for (int pass = 0; pass < 2 && more.cols() > 0; ++pass) {
    project_out(comm, basis, more);
    Matrix gram = inner(comm, more, more);
    Matrix mixture;
    on_root(comm, [&] {
      const HermitianEigenpairs pairs = hermitian_eigenpairs(std::move(gram));
      const double floor = pass == 0 ? std::max(drop * drop, 1e-12 * pairs.values.maxCoeff()) : 0.25;
      const Index kept = (pairs.values.array() > floor).count();
      mixture = pairs.vectors.rightCols(kept) * pairs.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
    });
    broadcast(comm, mixture);
    more = more * mixture;
  }
  return more;
}

Fields unit_columns(MPI_Comm comm, Fields a) {
  const RealVector norms = column_norms(comm, a);
  for (Index j = 0; j < a.cols(); ++j) {
    if (norms[j] > 0) a.col(j) /= norms[j];
  }
  return a;
}

void append_columns(Matrix& to, const FieldsView& more) {
  to.conservativeResize(more.rows(), to.cols() + more.cols());
  to.rightCols(more.cols()) = more;
}

}  // namespace cflase
