#include "mesh/serial.hpp"

#include <fmt/format.h>

#include "mesh/conductors.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

/// Why so many cells are too many, or nothing. Dimension 0 leaves the memory out.
std::string excess_of_cells(const MeshRequest& request, int dimension, double cells, int split = 1) {
  // The points of a plex, and the vertices of a split mesh, have 32-bit numbers.
  const double limit = split > 1 ? 1e9 : std::min(static_cast<double>(request.cell_limit), 2e8);
  if (!(cells <= limit))
    return fmt::format("the mesh would have about {:.3g} cells, above the limit of {:.0f}.", cells, limit);
  std::string shortfall;
  if (split > 1 && request.split_shortfall) shortfall = request.split_shortfall(dimension, cells, split);
  if (split == 1 && dimension > 0 && request.memory_shortfall) shortfall = request.memory_shortfall(dimension, cells);
  return shortfall.empty() ? "" : fmt::format("the mesh would have about {:.3g} cells. {}", cells, shortfall);
}

}  // namespace

std::vector<Vec3> SerialMesh::nodes_of(int cell, const Simplex& part) const {
  const auto all = nodes_of(cell);
  std::vector<Vec3> found;
  for (const Weights& in_part : lattice_weights(part.size() - 1, order)) {
    Weights in_cell{};
    for (int a = 0; a < part.size(); ++a) in_cell[cells[cell].vertices.corner_of(part[a])] = in_part[a];
    found.push_back(all[lattice_index(dimension, order, in_cell)]);
  }
  return found;
}

std::vector<Vec3> SerialMesh::straight_nodes(const Simplex& simplex) const {
  std::vector<Vec3> found;
  for (const Weights& weights : lattice_weights(simplex.size() - 1, order)) {
    Vec3 x = Vec3::Zero();
    for (int a = 0; a < simplex.size(); ++a) x += 1.0 * weights[a] / order * vertices[simplex[a]];
    found.push_back(x);
  }
  return found;
}

Vec3 SerialMesh::centroid(const Simplex& simplex) const {
  Vec3 total = Vec3::Zero();
  for (const int vertex : simplex) total += vertices[vertex];
  return total / simplex.size();
}

double SerialMesh::longest_edge(const Simplex& simplex) const {
  double longest = 0;
  for (int a = 0; a < simplex.size(); ++a) {
    for (int b = 0; b < a; ++b) longest = std::max(longest, (vertices[simplex[a]] - vertices[simplex[b]]).norm());
  }
  return longest;
}

double SerialMesh::straight_jacobian(const Simplex& cell) const {
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
  for (int axis = 0; axis < dimension; ++axis) jacobian.col(axis) = vertices[cell[axis + 1]] - vertices[cell[0]];
  return determinant(jacobian);
}

Vec3 SerialMesh::outward_normal(const Side& side) const {
  const Vec3& origin = vertices[side.vertices[0]];
  const Vec3 second = dimension == 3 ? Vec3(vertices[side.vertices[2]] - origin) : Vec3(0, 0, 1);
  const Vec3 normal = cross(vertices[side.vertices[1]] - origin, second).normalized();
  return normal.dot(vertices[cells[side.cell].vertices[side.opposite]] - origin) > 0 ? Vec3(-normal) : normal;
}

int SerialMesh::add_vertex(const Vec3& x) {
  vertices.push_back(x);
  return static_cast<int>(vertices.size()) - 1;
}

void SerialMesh::add_straight_cell(const Cell& cell) {
  const auto added = straight_nodes(cell.vertices);
  nodes.insert(nodes.end(), added.begin(), added.end());
  cells.push_back(cell);
}

int SerialMesh::region(const std::string& name) {
  const auto index = std::find(region_names.begin(), region_names.end(), name) - region_names.begin();
  if (index == std::ssize(region_names)) region_names.push_back(name);
  return static_cast<int>(index);
}

void SerialMesh::raise_order(int new_order) {
  if (new_order <= order) return;
  const RealMatrix values = lagrange_values(dimension, order, new_order);
  std::vector<Vec3> raised(cells.size() * values.cols(), Vec3::Zero());
  for (int cell = 0; cell < cell_count(); ++cell) {
    const auto old = nodes_of(cell);
    for (Index q = 0; q < values.cols(); ++q) {
      for (Index n = 0; n < values.rows(); ++n) raised[cell * values.cols() + q] += values(n, q) * old[n];
    }
  }
  nodes = std::move(raised);
  order = new_order;
}

std::vector<Side> all_sides(const SerialMesh& mesh) {
  std::vector<Side> sides;
  sides.reserve(mesh.cells.size() * (mesh.dimension + 1));
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    for (int a = 0; a <= mesh.dimension; ++a) sides.push_back({mesh.cells[cell].vertices.without(a), cell, a});
  }
  std::stable_sort(sides.begin(), sides.end(), [](const Side& a, const Side& b) { return a.vertices < b.vertices; });
  return sides;
}

std::vector<Side> boundary_sides(const SerialMesh& mesh) {
  const auto sides = all_sides(mesh);
  std::vector<Side> alone;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (i + 1 < sides.size() && sides[i + 1].vertices == sides[i].vertices) {
      ++i;
    } else {
      alone.push_back(sides[i]);
    }
  }
  return alone;
}

double wanted_size(const MeshRequest& request, int dimension, const std::string& region, const Vec3& at) {
  const double size = request.cell_size(dimension, is_conductor(request, region) ? kBackground : region, to_point(at));
  if (!(size > 0)) {
    throw InputError(fmt::format("The region \"{}\" has no usable wavelength at {}. Give it a finite index there.",
                                 region, describe_point(at, dimension)));
  }
  return size;
}

double cells_to_fill(int dimension, double volume, double size) {
  constexpr std::array kRegularVolume{1.0, 1.0, 0.433, 0.118};  // of the simplex with unit edges
  return volume / (kRegularVolume[dimension] * std::pow(size, dimension));
}

void check_cell_limit(const MeshRequest& request, double cells) { check_expected_cells(request, 0, cells); }

void check_expected_cells(const MeshRequest& request, int dimension, double cells) {
  check_split_cells(request, dimension, cells, 1);
}

void check_split_cells(const MeshRequest& request, int dimension, double cells, int split) {
  const std::string excess = excess_of_cells(request, dimension, cells, split);
  if (excess.empty()) return;
  throw InputError(
      fmt::format("{}: {} Check that the geometry and the gain centre use the same unit of length, or ask for fewer "
                  "cells per wavelength.",
                  request.cite("mesh.per_wavelength"), excess));
}

void check_drawn_cells(const MeshRequest& request, int dimension, double cells) {
  const std::string excess = excess_of_cells(request, dimension, cells);
  if (excess.empty()) return;
  throw InputError(
      fmt::format("{}: {} The drawing itself asks for them: raise or remove its Mesh.MeshSizeMax, its sizes at "
                  "points, or its size fields.",
                  request.file.string(), excess));
}

}  // namespace cflase::meshing
