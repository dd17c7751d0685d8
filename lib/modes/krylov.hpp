#pragma once

#include <functional>

#include "fem/fields.hpp"
#include "support/dense.hpp"

/// The eigenvalues of largest modulus of a shifted and inverted operator, by SLEPc's Krylov-Schur method.
/// Everything here is collective.
namespace cflase {

struct InvertedOperator {
  MPI_Comm comm = MPI_COMM_NULL;
  std::function<Fields(const FieldsView&)> apply;
  std::function<Vector(std::uint64_t seed)> random;  ///< this rank's rows of a start vector
  double tolerance = 1e-11;
};

/// The tolerance of eigenvectors that are only guesses, or only a subspace to refine in.
inline constexpr double kGuessTolerance = 1e-4;

/// Adds to an orthonormal invariant subspace the next `count` eigenvectors, or a few more, but none whose eigenvalue
/// has a modulus below `floor`. Returns the new eigenvalues. It can pass over a copy of a repeated eigenvalue.
Vector grow_subspace(const InvertedOperator& inverted, Fields& subspace, Index count, double floor);

/// Adds all eigenvectors down to `floor`. It starts afresh, outside the subspace, until a start finds nothing new, so
/// every copy of a repeated eigenvalue is found. It stops early once the subspace has `capacity` columns.
Vector complete_subspace(const InvertedOperator& inverted, Fields& subspace, Index expected, double floor,
                         Index capacity);

/// The same into an empty subspace, most of which is found by blocks. Returns its eigenpairs, among which are rough
/// ones from just below the floor.
Eigenpairs eigenpairs_above(const InvertedOperator& inverted, Fields& subspace, Index expected, double floor,
                            Index capacity);

/// The eigenpairs within an orthonormal invariant subspace.
Eigenpairs eigenpairs_within(const InvertedOperator& inverted, const Fields& subspace);

}  // namespace cflase
