#pragma once

#include "mesh/curving.hpp"
#include "mesh/gmsh/model.hpp"

namespace cflase::meshing {

/// The shapes of the edges and triangles on Gmsh's curves and surfaces, in Gmsh's unit. The mesh's vertices are
/// numbered by Gmsh's tags. `faces` lists dimensions and tags, curves first. `error`, if given, gets how far they stray
/// from those between their nodes.
Skin drawn_skin(const GmshModel& model, const SerialMesh& mesh, const std::vector<std::pair<int, int>>& faces,
                double* error = nullptr);

}  // namespace cflase::meshing
