#include "mesh/gmsh/triangulate.hpp"

#include <gmsh.h>

#include <map>
#include <set>

#include "mesh/files.hpp"
#include "mesh/gmsh/model.hpp"

namespace cflase::meshing {
namespace {

/// Draws the square or cube from -1 to 1, and returns its tag.
int draw_frame(int dimension) {
  const int tag =
      dimension == 2 ? gmsh::model::occ::addRectangle(-1, -1, 0, 2, 2) : gmsh::model::occ::addBox(-1, -1, -1, 2, 2, 2);
  gmsh::model::occ::synchronize();
  return tag;
}

/// Makes the walls, whose vertices are numbered from 1, a fixed part of the frame's mesh.
void embed_walls(int dimension, int frame, const std::vector<Vec3>& points, const std::vector<Simplex>& walls) {
  const int entity = gmsh::model::addDiscreteEntity(dimension - 1);
  std::vector<std::size_t> tags;
  std::vector<double> coordinates;
  for (const Vec3& x : points) {
    tags.push_back(tags.size() + 1);
    coordinates.insert(coordinates.end(), x.data(), x.data() + 3);
  }
  gmsh::model::mesh::addNodes(dimension - 1, entity, tags, coordinates);
  std::vector<std::size_t> corners;
  for (const Simplex& wall : walls) corners.insert(corners.end(), wall.begin(), wall.end());
  gmsh::model::mesh::addElementsByType(entity, kGmshSimplex[dimension - 1], {}, corners);
  gmsh::model::mesh::embed(dimension - 1, {entity}, dimension, frame);
}

/// Whether each cell lies behind an odd number of walls. Empty if a wall is no facet, or the walls are not closed.
std::vector<int> enclosed_cells(const SerialMesh& framed, const std::set<Simplex>& walls) {
  const auto sides = all_sides(framed);
  std::vector<std::vector<std::pair<int, int>>> neighbours(framed.cells.size());
  std::vector<int> pending;
  std::size_t walls_found = 0;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (i + 1 == sides.size() || sides[i + 1].vertices != sides[i].vertices) {
      pending = {sides[i].cell};
      continue;
    }
    const int crossings = static_cast<int>(walls.count(sides[i].vertices));
    walls_found += crossings;
    neighbours[sides[i].cell].emplace_back(sides[i + 1].cell, crossings);
    neighbours[sides[i + 1].cell].emplace_back(sides[i].cell, crossings);
    ++i;
  }
  if (walls_found != walls.size() || pending.empty()) return {};
  std::vector<int> parity(framed.cells.size(), -1);
  parity[pending.front()] = 0;
  while (!pending.empty()) {
    const int cell = pending.back();
    pending.pop_back();
    for (const auto& [other, crossings] : neighbours[cell]) {
      const int expected = (parity[cell] + crossings) % 2;
      if (parity[other] == 1 - expected) return {};
      if (std::exchange(parity[other], expected) < 0) pending.push_back(other);
    }
  }
  return parity;
}

}  // namespace

// Gmsh meshes a frame with the walls inside it, which needs no knowledge of how they nest.
std::vector<Simplex> triangulate(SerialMesh& mesh, const std::vector<Simplex>& walls, int normal_axis,
                                 const std::function<double(const Vec3&)>& size, const MeshRequest& request) {
  const int dimension = walls.front().size();
  std::map<int, int> tag_of;
  std::vector<Vec3> points;
  std::vector<Simplex> tagged_walls(walls.size());
  for (std::size_t i = 0; i < walls.size(); ++i) {
    for (const int vertex : walls[i]) {
      if (tag_of.try_emplace(vertex, static_cast<int>(points.size()) + 1).second)
        points.push_back(mesh.vertices[vertex]);
      tagged_walls[i].insert(tag_of[vertex]);
    }
  }
  const Box box = bounds(points);
  const double unit = (box.high - box.low).maxCoeff();
  Eigen::Matrix3d axes = Eigen::Matrix3d::Zero();  // the frame's, in space
  for (int axis = 0; axis < dimension; ++axis) axes((normal_axis + 1 + axis) % 3, axis) = 1;
  const auto in_space = [&](const Vec3& x) { return Vec3(box.center() + unit * axes * x); };
  for (Vec3& x : points) x = axes.transpose() * (x - box.center()) / unit;

  const GmshModel model(geometry_subject(request) + ", in the background around it");
  int frame = 0;
  model.run([&] {
    gmsh::option::setNumber("Mesh.MeshSizeMin", 0);
    gmsh::option::setNumber("Mesh.MeshSizeMax", 1e22);
    gmsh::option::setNumber("Mesh.MeshSizeFromCurvature", 0);
    frame = draw_frame(dimension);
    embed_walls(dimension, frame, points, tagged_walls);
  });
  model.generate(dimension, [&](int, int, const Vec3& x) {
    const Vec3 at = in_space(x);
    return box.distance(at) > kCoincident * unit ? 1.0 : std::min(1.0, size(at) / unit);
  });

  // Gmsh renumbers the nodes, so the walls' vertices are known by their positions.
  SerialMesh framed;
  framed.dimension = dimension;
  framed.vertices = model.nodes();
  std::map<Point, int> vertex_at;
  for (const auto& [vertex, tag] : tag_of) vertex_at[to_point(points[tag - 1])] = vertex;
  const auto given = static_cast<int>(mesh.vertices.size());
  for (const Simplex& simplex : model.simplices(dimension, frame)) {
    Cell& cell = framed.cells.emplace_back();
    for (const int tag : simplex) {
      const auto found = vertex_at.find(to_point(framed.vertices[tag]));
      cell.vertices.insert(found != vertex_at.end() ? found->second : given + tag);
    }
  }
  const auto enclosed = enclosed_cells(framed, {walls.begin(), walls.end()});
  if (enclosed.empty()) {
    refuse_geometry(
        request,
        "the background around it cannot be meshed. Check that no parts cross, and that none touches the box or "
        "a plane of symmetry at a point or along a line only.");
  }
  std::vector<Simplex> simplices;
  std::vector<int> added(framed.vertices.size(), -1);
  for (int cell = 0; cell < framed.cell_count(); ++cell) {
    if (enclosed[cell] != 1) continue;
    Simplex& simplex = simplices.emplace_back();
    for (const int vertex : framed.cells[cell].vertices) {
      const int tag = vertex - given;
      if (tag >= 0 && added[tag] < 0) added[tag] = mesh.add_vertex(in_space(framed.vertices[tag]));
      simplex.insert(tag < 0 ? vertex : added[tag]);
    }
  }
  return simplices;
}

}  // namespace cflase::meshing
