#pragma once

#include <optional>

#include "mesh/sphere.hpp"

/// Background between a mesh and the convex body around it.
namespace cflase::meshing {

/// A box, or the part of a ball inside a box whose finite sides pass through its centre.
struct Container {
  Box box;
  std::optional<Sphere> sphere;
  bool meshed_sphere = false;  ///< the mesh's own facets cover the sphere
};

/// Fills all of the container that the mesh leaves free with curved cells of background. The given cells stay.
void fill_gap(SerialMesh& mesh, const Container& container, const MeshRequest& request);

}  // namespace cflase::meshing
