#pragma once

#include <functional>

#include "mesh/request.hpp"
#include "mesh/serial.hpp"

namespace cflase::meshing {

/// All that needs a mesh generator.
struct Mesher {
  /// The whole mesh of shells, or of a .geo or STEP file.
  SerialMesh (*from_drawing)(const MeshRequest& request);
  /// Triangulates what closed walls enclose an odd number of times, and keeps the walls. They are triangles in space,
  /// or edges in a plane normal to an axis. Adds the new vertices to the mesh, and returns the simplices.
  std::vector<Simplex> (*triangulate)(SerialMesh& mesh, const std::vector<Simplex>& walls, int normal_axis,
                                      const std::function<double(const Vec3&)>& size, const MeshRequest& request);
};

/// Gmsh's, or in a build without it one that refuses. The program has its own, in app/late_gmsh.cpp.
const Mesher& mesher();

}  // namespace cflase::meshing
