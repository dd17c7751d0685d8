#pragma once

#include <functional>

#include "mesh/serial.hpp"

namespace cflase::meshing {

/// Rank 0's mesh of shells or a drawing, with cells as many times too long as its `split` says. Where the request
/// leaves that open, it follows from the geometry and the sizes alone, and never from the ranks or the memory.
SerialMesh coarse_mesh(const MeshRequest& request, const std::function<SerialMesh(const MeshRequest&)>& make);

}  // namespace cflase::meshing
