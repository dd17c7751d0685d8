#pragma once

#include <mpi.h>

#include "support/types.hpp"

/// Algebra of tall matrices whose rows are spread over the ranks. Everything here is collective.
namespace cflase {

/// This rank's rows of some finite-element vectors, one vector to a column.
using Fields = Matrix;
using FieldsView = Eigen::Ref<const Matrix>;

/// a^H b.
Matrix inner(MPI_Comm comm, const FieldsView& a, const FieldsView& b);

/// a^T b, the unconjugated product.
Matrix pairing(MPI_Comm comm, const FieldsView& a, const FieldsView& b);

/// The diagonal of pairing().
Vector column_pairing(MPI_Comm comm, const FieldsView& a, const FieldsView& b);

RealVector column_norms(MPI_Comm comm, const FieldsView& a);

/// Takes from `more` its part in the span of the orthonormal `basis`.
void project_out(MPI_Comm comm, const FieldsView& basis, Fields& more);

/// Orthonormal columns that extend the orthonormal `basis` to span `more` too. Directions in which `more` has a
/// singular value below `drop`, or below a millionth of its largest new one, are left out.
Fields orthonormal_extension(MPI_Comm comm, const FieldsView& basis, Fields more, double drop);

/// The columns scaled to unit length. Zero columns stay.
Fields unit_columns(MPI_Comm comm, Fields a);

/// Not collective.
void append_columns(Matrix& to, const FieldsView& more);

}  // namespace cflase
