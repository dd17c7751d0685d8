#pragma once

#include "mesh/mesher.hpp"

namespace cflase::meshing {

/// As Mesher::triangulate describes.
std::vector<Simplex> triangulate(SerialMesh& mesh, const std::vector<Simplex>& walls, int normal_axis,
                                 const std::function<double(const Vec3&)>& size, const MeshRequest& request);

}  // namespace cflase::meshing
