#pragma once

#include "mesh/gmsh/drawing.hpp"

namespace cflase::meshing {

/// Draws the regions of the request's GDSII file in Gmsh's current model, as faces or as extruded solids.
void import_layout(Drawing& drawing, const GmshModel& model, const MeshRequest& request);

}  // namespace cflase::meshing
