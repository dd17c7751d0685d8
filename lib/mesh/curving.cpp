#include "mesh/curving.hpp"

namespace cflase::meshing {
namespace {

bool is_inner_node(const Weights& weights, int corners) {
  return std::all_of(weights.begin(), weights.begin() + corners, [](int weight) { return weight > 0; });
}

/// Moves the inner nodes of one part of a simplex to their targets, and the other nodes with them. The shift is the
/// part's bubble times a polynomial in its centred barycentric coordinates, so it vanishes on sides without the part.
void follow_part(std::span<Vec3> nodes, const Simplex& simplex, int order, const Simplex& part,
                 const std::vector<Vec3>& targets) {
  const int dimension = simplex.size() - 1;
  const auto& lattice = lattice_weights(dimension, order);
  const auto& part_lattice = lattice_weights(part.size() - 1, order);
  Weights corner{};
  for (int a = 0; a < part.size(); ++a) corner[a] = simplex.corner_of(part[a]);
  for (std::size_t j = 0; j < targets.size(); ++j) {
    const Weights& own = part_lattice[j];
    if (!is_inner_node(own, part.size())) continue;
    Weights in_simplex{};
    for (int a = 0; a < part.size(); ++a) in_simplex[corner[a]] = own[a];
    const Vec3 shift = targets[j] - nodes[lattice_index(dimension, order, in_simplex)];
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      double rest = order;
      for (int a = 0; a < part.size(); ++a) rest -= lattice[n][corner[a]];
      double share = 1;
      for (int a = 0; a < part.size(); ++a) {
        const double weight = lattice[n][corner[a]];
        share *= weight / own[a] * lattice_factor(own[a] - 1, weight + rest / part.size() - 1);
      }
      nodes[n] += share * shift;
    }
  }
}

void follow_skin(std::span<Vec3> nodes, const Simplex& simplex, int order, const Skin& skin) {
  for (int count = 2; count < simplex.size(); ++count) {
    for (const Simplex& part : simplex.parts(count)) {
      if (const auto found = skin.find(part); found != skin.end())
        follow_part(nodes, simplex, order, part, found->second);
    }
  }
}

/// Points at nearly equal distances along the curve through the given ones.
std::vector<Vec3> spaced_evenly(const std::vector<Vec3>& nodes) {
  const std::size_t last = nodes.size() - 1;
  std::vector<double> along(nodes.size(), 0);
  for (std::size_t i = 1; i <= last; ++i) along[i] = along[i - 1] + (nodes[i] - nodes[i - 1]).norm();
  if (std::adjacent_find(along.begin(), along.end()) != along.end()) return nodes;
  std::vector<Vec3> spaced = nodes;
  for (std::size_t i = 1; i < last; ++i) {
    const double at = along[last] * static_cast<double>(i) / static_cast<double>(last);
    spaced[i].setZero();
    for (std::size_t j = 0; j <= last; ++j) {
      double lagrange = 1;
      for (std::size_t k = 0; k <= last; ++k) lagrange *= k == j ? 1 : (at - along[k]) / (along[j] - along[k]);
      spaced[i] += lagrange * nodes[j];
    }
  }
  return spaced;
}

}  // namespace

Projection onto_sphere(const Vec3& center, double radius) {
  return [center, radius](std::span<Vec3> points) {
    for (Vec3& x : points) x = center + radius * (x - center).normalized();
  };
}

void lay_on(Skin& skin, const SerialMesh& mesh, const Simplex& simplex, const Projection& project) {
  for (const Simplex& edge : simplex.parts(2)) {
    if (skin.contains(edge)) continue;
    auto nodes = mesh.straight_nodes(edge);
    project(std::span(nodes).subspan(1, mesh.order - 1));
    if (mesh.order > 2) {
      nodes = spaced_evenly(nodes);
      project(std::span(nodes).subspan(1, mesh.order - 1));
    }
    skin[edge] = std::move(nodes);
  }
  if (skin.contains(simplex)) return;
  auto nodes = mesh.straight_nodes(simplex);
  follow_skin(nodes, simplex, mesh.order, skin);
  const auto& lattice = lattice_weights(2, mesh.order);
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    if (is_inner_node(lattice[n], 3)) project({&nodes[n], 1});
  }
  skin[simplex] = std::move(nodes);
}

void add_to_skin(Skin& skin, const SerialMesh& mesh, const Side& side) {
  for (const Simplex& edge : side.vertices.parts(2)) skin[edge] = mesh.nodes_of(side.cell, edge);
  skin[side.vertices] = mesh.nodes_of(side);
}

void bend_cells(SerialMesh& mesh, const Skin& skin, int first) {
  for (int cell = first; cell < mesh.cell_count(); ++cell) {
    follow_skin(mesh.nodes_of(cell), mesh.cells[cell].vertices, mesh.order, skin);
  }
}

}  // namespace cflase::meshing
