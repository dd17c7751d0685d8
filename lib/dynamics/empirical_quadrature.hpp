#pragma once

#include <mpi.h>

#include <optional>

#include "support/routing.hpp"
#include "support/types.hpp"

/// A few of a grid's points, with positive weights, that give a family of integrals as all the points do. This is
/// empirical quadrature (Farhat, Chapman and Avery, Int. J. Numer. Meth. Eng. 102, 1077). The family is a tensor
/// product, so the fit needs only the products of its factors between two points, and never lists its members.
namespace cflase {

/// The integrals of profile_k (test_i . field_j) and of profile_k product_l, for all k, i, j and l. The rows are this
/// rank's points; in `tests` and `fields` each point has one for each component.
struct Integrands {
  int components = 1;
  RealMatrix profiles;
  Matrix tests;
  Matrix fields;
  Matrix products;
};

struct FewPoints {
  Labels labels;  ///< of all ranks
  RealVector weights;
};

struct PointBudget {
  double tolerance = 0;  ///< of the root of the sum of all the integrals' squared errors
  Index fewest = 0;      ///< points that are worth having
  Index most = 0;        ///< points that the fit may try
  /// Whether to pick the points by how much they help. That takes far fewer than a random sample does, but the choice
  /// then jumps with the rounding of the integrands.
  bool greedy = true;
};

/// None if the budget does not reach the tolerance, or for a greedy fit three times that. Collective.
std::optional<FewPoints> fewer_points(MPI_Comm comm, const Integrands& integrands, const RealVector& weights,
                                      const Labels& labels, const PointBudget& budget);

}  // namespace cflase
