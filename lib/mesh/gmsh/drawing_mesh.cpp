#include <gmsh.h>

#include "mesh/ears.hpp"
#include "mesh/files.hpp"
#include "mesh/gmsh/drawing.hpp"
#include "mesh/gmsh/drawn_skin.hpp"
#include "mesh/validate.hpp"

namespace cflase::meshing {
namespace {

/// For each entity, as its dimension and tag, the regions that it belongs to or bounds.
using RegionsAt = std::map<std::pair<int, int>, std::set<int>>;

RegionsAt adjacent_regions(const Drawing& drawing) {
  RegionsAt regions;
  for (const auto& [tag, region] : drawing.region_of) {
    gmsh::vectorpair entities{{drawing.dimension, tag}};
    while (!entities.empty()) {
      for (const auto& entity : entities) regions[entity].insert(region);
      if (entities.front().first == 0) break;
      gmsh::vectorpair boundary;
      gmsh::model::getBoundary(entities, boundary, false, false);
      entities = std::move(boundary);
    }
  }
  return regions;
}

/// An edge of length h on a face of radius r turns by h / r, which a cell across a shell of thickness t can take
/// while h < sqrt(r t).
double thin_shell_size(const MeshRequest& request, double radius) {
  std::vector<double> radii;
  for (const Stratum& shell : request.strata) radii.push_back(shell.size);
  if (request.enclosure && !request.layer) radii.push_back(*request.enclosure);
  double size = HUGE_VAL;
  for (std::size_t i = 1; i < radii.size(); ++i) {
    const double thickness = radii[i] - radii[i - 1];
    if (thickness > 10 * kCoincident * radii[i] &&
        std::abs(radius - (radii[i] + radii[i - 1]) / 2) < 0.51 * thickness) {
      size = std::min(size, 1.2 * std::sqrt(radii[i - 1] * thickness));
    }
  }
  return size;
}

/// The cells that thin shells need, however long the wavelength.
double thin_shell_cells(const MeshRequest& request) {
  double cells = 0;
  for (const Stratum& shell : request.strata) {
    const double across = shell.size / thin_shell_size(request, shell.size);
    if (request.shape == Shape::kShells) cells += request.dimension == 2 ? 20 * across : 100 * across * across;
  }
  return cells;
}

/// The sizes that the regions ask for, in the case's unit, at points in Gmsh's.
class RegionSizes {
 public:
  RegionSizes(const Drawing& drawing, const MeshRequest& request)
      : drawing_(drawing), request_(request), regions_(adjacent_regions(drawing)) {}

  [[nodiscard]] const RegionsAt& regions() const { return regions_; }

  [[nodiscard]] Vec3 position(const Vec3& in_gmsh) const {
    return drawing_.scale * Vec3(in_gmsh[0], in_gmsh[1], drawing_.dimension == 3 ? in_gmsh[2] : 0);
  }

  double operator()(int dimension, int tag, const Vec3& in_gmsh) const {
    const auto found = regions_.find({dimension, tag});
    if (found == regions_.end()) return HUGE_VAL;
    const Vec3 at = position(in_gmsh);
    double size = request_.shape == Shape::kShells ? thin_shell_size(request_, at.norm()) : HUGE_VAL;
    for (const int region : found->second) {
      size = std::min(size, wanted_size(request_, drawing_.dimension, drawing_.region_names[region], at));
    }
    return size;
  }

 private:
  const Drawing& drawing_;
  const MeshRequest& request_;
  RegionsAt regions_;
};

double expected_cells(const Drawing& drawing, const RegionSizes& sizes) {
  constexpr int kSamples = 4;
  const int dimension = drawing.dimension;
  double cells = 0;
  for (const auto& [tag, region] : drawing.region_of) {
    const Box box = entity_bounds(dimension, tag);
    const Vec3 sides = box.high - box.low;
    double volume = sides[0] * sides[1] * (dimension == 3 ? sides[2] : 1) / 2;
    if (drawing.solid) gmsh::model::occ::getMass(dimension, tag, volume);
    // The corners of the shape are the points known to lie in it.
    gmsh::vectorpair corners;
    gmsh::model::getBoundary({{dimension, tag}}, corners, false, false, true);
    corners.resize(std::min<std::size_t>(corners.size(), kSamples));
    for (const auto& corner : corners) {
      std::vector<double> at;
      gmsh::model::getValue(0, corner.second, {}, at);
      cells += cells_to_fill(dimension, volume * std::pow(drawing.scale, dimension),
                             sizes(dimension, tag, Vec3(at.data()))) /
               static_cast<double>(corners.size());
    }
  }
  return cells;
}

/// The sizes along the faces of a first mesh, whether a region or the curvature set them.
std::vector<SizedPoint> face_sizes(const GmshModel& model, const Drawing& drawing, const RegionSizes& sizes) {
  SerialMesh faces;
  faces.vertices = model.nodes();
  std::vector<SizedPoint> points;
  for (const auto& [entity, regions] : sizes.regions()) {
    const auto [dimension, tag] = entity;
    if (dimension == 0 || dimension == drawing.dimension) continue;
    const auto simplices = model.simplices(dimension, tag);
    if (simplices.size() < 3) continue;  // short, but not for that reason fine
    for (const Simplex& simplex : simplices) {
      const Vec3 at = faces.centroid(simplex);
      const double size = std::min(sizes(dimension, tag, at), 1.4 * drawing.scale * faces.longest_edge(simplex));
      points.push_back({sizes.position(at), size});
    }
  }
  return points;
}

/// The tips of cones, where the curvature has no bound.
std::vector<Vec3> cone_tips(const RegionsAt& regions) {
  std::vector<Vec3> tips;
  for (const auto& [entity, adjacent] : regions) {
    std::string type;
    gmsh::model::getType(entity.first, entity.second, type);
    if (type != "Cone") continue;
    gmsh::vectorpair curves;
    gmsh::model::getBoundary({entity}, curves, false, false);
    for (const auto& curve : curves) {
      const Box box = entity_bounds(1, curve.second);
      if (box.diagonal() < 1e-4 * entity_bounds(2, entity.second).diagonal()) tips.push_back(box.center());
    }
  }
  return tips;
}

/// A size below any that is needed, which bounds the refinement by curvature at the tip of a cone.
double size_floor(const Drawing& drawing, const RegionSizes& sizes) {
  double floor = HUGE_VAL;
  for (const auto& [entity, regions] : sizes.regions()) {
    const auto [dimension, tag] = entity;
    const Box box = entity_bounds(dimension, tag);
    if (dimension == 0) floor = std::min(floor, sizes(0, tag, box.center()) / drawing.scale / 20);
    if (dimension >= 2) floor = std::min(floor, box.diagonal() / 200);
  }
  return floor;
}

}  // namespace

SerialMesh mesh_drawing(const GmshModel& model, const Drawing& drawing, const MeshRequest& request,
                        const std::vector<SizedPoint>& spots) {
  const RegionSizes sizes(drawing, request);
  model.run([&] { check_cell_limit(request, expected_cells(drawing, sizes) + thin_shell_cells(request)); });
  const double largest = drawing.scale * entity_bounds().diagonal();
  const auto tips = cone_tips(sizes.regions());
  const double floor = tips.empty() ? 0 : size_floor(drawing, sizes);
  const auto generate = [&](int dimension, const PointTree& grading) {
    model.run([&] {
      gmsh::model::mesh::clear();
      gmsh::option::setNumber("Mesh.MeshSizeMin", floor);
      gmsh::option::setNumber("Mesh.MeshSizeFromCurvature", cells_per_turn(drawing.dimension));
    });
    model.generate(dimension, [&](int entity_dimension, int tag, const Vec3& at) {
      return grading.graded_size(sizes.position(at), std::min(largest, sizes(entity_dimension, tag, at))) /
             drawing.scale;
    });
  };
  generate(drawing.dimension - 1, PointTree());
  auto graded_from = face_sizes(model, drawing, sizes);
  graded_from.insert(graded_from.end(), spots.begin(), spots.end());
  generate(drawing.dimension, PointTree(std::move(graded_from)));

  SerialMesh mesh;
  mesh.dimension = drawing.dimension;
  mesh.order = curved_order(request, drawing.dimension);
  mesh.region_names = drawing.region_names;
  mesh.warnings = drawing.warnings;
  mesh.vertices = model.nodes();
  for (const auto& [tag, region] : drawing.region_of) {
    const auto simplices = model.simplices(mesh.dimension, tag);
    if (simplices.empty()) {
      refuse_geometry(request, "Gmsh made no cells for a part of \"" + mesh.region_names[region] +
                                   "\". Check that its outline is closed and does not cross itself.");
    }
    for (const Simplex& simplex : simplices) mesh.add_straight_cell({simplex, region});
  }
  check_cell_limit(request, mesh.cell_count());
  std::vector<std::pair<int, int>> faces;
  for (const auto& [entity, regions] : sizes.regions()) {
    if (entity.first > 0 && entity.first < mesh.dimension) faces.push_back(entity);
  }
  Skin skin;
  model.run([&] { skin = drawn_skin(model, mesh, faces); });
  for (const Vec3& tip : tips) {  // no polynomial follows a tip, so its few tiny cells stay straight
    const auto near_tip = [&](int vertex) { return (mesh.vertices[vertex] - tip).norm() < 4 * floor; };
    std::erase_if(skin, [&](const auto& part) { return std::any_of(part.first.begin(), part.first.end(), near_tip); });
  }
  split_ears(mesh, 0);
  bend_cells(mesh, skin, 0);
  place_mesh(mesh, drawing.scale, request);
  return mesh;
}

}  // namespace cflase::meshing
