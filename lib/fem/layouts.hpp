#pragma once

#include "fem/cell_points.hpp"
#include "support/archive.hpp"

/// Names for this rank's unknowns and cells that do not depend on the number of ranks.
namespace cflase {

/// The rows of a finite-element field.
Layout unknown_layout(const Space& space);

/// The cells of these points, whose values lie cell after cell.
Layout cell_layout(const Mesh& mesh, const CellPoints& points);

/// A number that all but surely changes by more than 1e-8 if a node moves, or a region or a wall changes. Collective.
double mesh_fingerprint(const Mesh& mesh);

}  // namespace cflase
