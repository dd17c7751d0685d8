#pragma once

#include <map>

#include "mesh/gmsh/model.hpp"
#include "mesh/point_tree.hpp"
#include "mesh/script_edits.hpp"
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

  std::set<int> conductors{};  ///< the tags of the conducting curves (2D) or surfaces (3D)
  /// What was cut off, which OpenCASCADE alone still holds: shapes with their regions' names, and conducting faces with
  /// no name.
  std::map<std::pair<int, int>, std::string> cut_off{};
  bool scripted = false;      ///< whether it may have sizes of its own, at points
  bool size_fields = false;   ///< whether it may have size fields
  bool fixed_counts = false;  ///< whether it may fix numbers of cells, as Transfinite does
  /// The entities on opposite sides of a unit cell, each as its dimension and tag.
  std::vector<std::pair<std::pair<int, int>, std::pair<int, int>>> twins{};

  void assign_region(int tag, const std::string& name);
};

/// Builds the request's shells, or reads its .geo, STEP or GDSII file.
Drawing load_drawing(const GmshModel& model, const MeshRequest& request, const ScriptEdits& edits = {});

/// For each entity, as its dimension and tag, the regions that it belongs to or bounds.
using RegionsAt = std::map<std::pair<int, int>, std::set<int>>;
RegionsAt adjacent_regions(const Drawing& drawing);

/// A warning if what the mirror planes cut off a solid drawing is not the image of what they keep. It uses up the
/// shapes, so it comes after meshing.
std::vector<std::string> judge_symmetry(const GmshModel& model, const Drawing& drawing, const MeshRequest& request);

/// The bounds of an entity, or of all of them, in Gmsh's unit.
Box entity_bounds(int dimension = -1, int tag = -1);

/// Throws InputError if the wavelength, or the drawing's own sizes, ask for more cells than can be held.
void check_drawing_size(const GmshModel& model, const Drawing& drawing, const MeshRequest& request);

/// Whether the edges that Gmsh puts on the curves are as short as the wavelength and the curvature need.
bool curves_are_resolved(const GmshModel& model, const Drawing& drawing, const MeshRequest& request);

/// Curved cells for the drawing, finer near the given spots. Some may be tangled.
SerialMesh mesh_drawing(const GmshModel& model, const Drawing& drawing, const MeshRequest& request,
                        const std::vector<SizedPoint>& spots);

}  // namespace cflase::meshing
