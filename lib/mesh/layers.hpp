#pragma once

#include "mesh/serial.hpp"

namespace cflase::meshing {

/// The finished 1D mesh of a stack of layers.
SerialMesh mesh_layers(const MeshRequest& request);

}  // namespace cflase::meshing
