#pragma once

#include <array>
#include <vector>

#include "mesh/mesh.hpp"
#include "mesh/simplex.hpp"

/// Splits each edge of a distributed mesh into equal parts, and each cell into as many to the power of the dimension.
namespace cflase::meshing {

/// For each corner, edge, face and the inside of a cell, the number of the first vertex that the split mesh has there.
/// The index has a bit for each of the part's corners.
using FirstVertices = std::array<int, 16>;

/// Numbers the vertices of the split mesh, from the whole coarse one. `vertex_count` grows by those that are new.
std::vector<FirstVertices> number_split_vertices(const std::vector<Simplex>& cells, int split, int& vertex_count);

/// The new cells have the very shape of the old, and stay on their ranks. `first` is for this rank's cells. Collective.
void split_cells(Mesh& mesh, int split, const std::vector<FirstVertices>& first, int vertex_count);

}  // namespace cflase::meshing
