#pragma once

#include <map>

#include "mesh/gmsh/model.hpp"
#include "mesh/point_tree.hpp"
#include "mesh/symmetry.hpp"

namespace cflase::meshing {

/// The shapes in Gmsh's current model, which conform and are cut to size.
struct Drawing {
  int dimension = 0;
  double scale = 1;    ///< Gmsh's unit of length, in the case's
  bool solid = false;  ///< whether OpenCASCADE holds the shapes
  std::vector<std::string> region_names;
  std::map<int, int> region_of;  ///< by the tag of a surface (2D) or volume (3D)
  Cuts cuts;
  std::vector<std::string> warnings;
};

/// Builds the request's shells, or reads its .geo or STEP file.
Drawing load_drawing(const GmshModel& model, const MeshRequest& request);

/// The bounds of an entity, or of all of them, in Gmsh's unit.
Box entity_bounds(int dimension = -1, int tag = -1);

/// Curved cells for the drawing, finer near the given spots. Some may be tangled.
SerialMesh mesh_drawing(const GmshModel& model, const Drawing& drawing, const MeshRequest& request,
                        const std::vector<SizedPoint>& spots);

}  // namespace cflase::meshing
