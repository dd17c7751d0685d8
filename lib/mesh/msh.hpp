#pragma once

#include <string_view>

#include "mesh/symmetry.hpp"

namespace cflase::meshing {

struct ReadyMesh {
  SerialMesh mesh;
  BoundaryGroups groups;
};

/// Reads the contents of a Gmsh mesh file, version 2 or 4.1, text or binary, into the case's unit of length.
/// Any bytes give a mesh or an InputError.
ReadyMesh parse_msh(std::string_view bytes, const MeshRequest& request);

}  // namespace cflase::meshing
