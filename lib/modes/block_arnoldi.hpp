#pragma once

#include "modes/krylov.hpp"

namespace cflase {

/// An invariant subspace, to the operator's tolerance, and a few rough vectors after it.
struct RitzSpace {
  Fields basis;      ///< orthonormal
  Eigenpairs pairs;  ///< in the coordinates of the basis, by falling modulus
  Index wanted = 0;  ///< the first ones. The others are rough, and only neighbours
};

/// The eigenvectors of largest modulus outside an orthonormal invariant subspace: at most about `count`, and none whose
/// eigenvalue is below `floor`. `expected` is a guess at their number.
///
/// Arnoldi's method on blocks reads the factors and the basis once for several vectors, and holds the basis in single
/// precision, which allows a tolerance of 1e-5. It may leave some out, so Krylov-Schur must follow. Collective.
RitzSpace block_arnoldi(const InvertedOperator& inverted, const Fields& known, Index expected, Index count,
                        double floor);

}  // namespace cflase
