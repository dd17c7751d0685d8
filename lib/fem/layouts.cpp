#include "fem/layouts.hpp"

#include <cmath>

#include "support/random.hpp"

namespace cflase {
namespace {

std::uint64_t cell_label(const Mesh& mesh, int cell) {
  std::uint64_t label = 0;
  for (int a = 0; a <= mesh.dimension; ++a) label = mix(label, mesh.vertex_ids[cell * (mesh.dimension + 1) + a]);
  return label;
}

}  // namespace

Layout unknown_layout(const Space& space) { return {"unknowns", space.labels()}; }

Layout cell_layout(const Mesh& mesh, const CellPoints& points) {
  Layout layout{"cells", {}};
  for (const int cell : points.cells()) layout.labels.push_back(cell_label(mesh, cell));
  return layout;
}

double mesh_fingerprint(const Mesh& mesh) {
  double total = 0;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const std::size_t count = mesh.nodes.size() / mesh.region.size();
    std::uint64_t label = cell_label(mesh, cell);
    for (const unsigned char letter : mesh.region_names[mesh.region[cell]]) label = mix(label, std::tolower(letter));
    for (std::size_t k = 0; k < count; ++k) {
      const double offset = mesh.nodes[cell * count + k] - mesh.enclosure.center.at(k % mesh.dimension);
      total += random_real(label, k) * offset / mesh.enclosure.radius;
    }
  }
  for (const BoundaryFacet& facet : mesh.facets)
    total += random_real(mix(cell_label(mesh, facet.cell), facet.opposite), static_cast<std::uint64_t>(facet.wall));
  const Point& center = mesh.enclosure.center;
  return sum(mesh.comm, total) + std::log(mesh.enclosure.radius) +
         (center[0] + kPi * center[1] + kPi * kPi * center[2]) / mesh.enclosure.radius;
}

}  // namespace cflase
