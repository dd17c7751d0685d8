#pragma once

#include <optional>

#include "mesh/simplex.hpp"

/// Gmsh's numbering of element types, and of the nodes of each.
namespace cflase::meshing {

struct MshElement {
  int dimension = 0;
  int order = 1;
};

/// The complete simplex with this type number, if it is one.
std::optional<MshElement> msh_element(int type);
/// A name, in the plural, for the other types.
std::string describe_msh_type(int type);

/// The nodes of a triangle or tetrahedron in Gmsh's order: corners, edges, faces, inside.
std::vector<Weights> msh_node_weights(int dimension, int order);

}  // namespace cflase::meshing
