#include <fmt/format.h>

#include <set>

#include "mesh/curving.hpp"
#include "mesh/ears.hpp"
#include "mesh/files.hpp"
#include "mesh/validate.hpp"

namespace cflase::meshing {
namespace {

// Least Jacobians, over that of the straight cell.
constexpr double kComfortable = 0.35;
constexpr double kUsable = 0.03;

int jacobian_samples(const SerialMesh& mesh) { return 2 * mesh.order; }

/// A Jacobian at one point, which is linear in the shift of the middle of an edge.
struct LinearJacobian {
  double value = 0;
  Vec3 slope;
};

/// The shift, within `reach`, that raises the least of the Jacobians: an ascent of their softened minimum.
Vec3 best_shift(const std::vector<LinearJacobian>& samples, double reach) {
  const auto least = [&](const Vec3& shift) {
    double value = HUGE_VAL;
    for (const auto& sample : samples) value = std::min(value, sample.value + sample.slope.dot(shift));
    return value;
  };
  const auto soft_least = [&](const Vec3& shift, Vec3& gradient) {
    constexpr double kSharpness = 30;
    const double floor = least(shift);
    double total = 0;
    gradient.setZero();
    for (const auto& sample : samples) {
      const double excess = kSharpness * (sample.value + sample.slope.dot(shift) - floor);
      if (excess > 20) continue;
      total += std::exp(-excess);
      gradient += std::exp(-excess) * sample.slope;
    }
    return floor - std::log(total) / kSharpness;
  };
  Vec3 shift = Vec3::Zero();
  Vec3 gradient;
  double value = soft_least(shift, gradient);
  double step = reach / 8;
  for (int iteration = 0; iteration < 30 && step > reach / 500 && least(shift) < kComfortable + 0.05; ++iteration) {
    const Vec3 trial = shift + step * gradient.normalized();
    Vec3 trial_gradient;
    const double trial_value = soft_least(trial, trial_gradient);
    if (trial_value > value && trial.norm() < reach) {
      shift = trial;
      value = trial_value;
      gradient = trial_gradient;
    } else {
      step /= 2;
    }
  }
  return shift;
}

/// Adds shift * 4 l_a l_b, with l the barycentric coordinates of the edge's ends, to the cells around the edge.
void relax_edge(SerialMesh& mesh, const Simplex& edge, const std::vector<int>& cells, const RealMatrix& gradients) {
  const int resolution = jacobian_samples(mesh);
  const auto& points = lattice_weights(mesh.dimension, resolution);
  std::vector<LinearJacobian> samples;
  for (const int cell : cells) {
    const Simplex& corners = mesh.cells[cell].vertices;
    const int a = corners.corner_of(edge[0]);
    const int b = corners.corner_of(edge[1]);
    const double straight = mesh.straight_jacobian(corners);
    const auto matrices = jacobians(mesh.dimension, mesh.nodes_of(cell), gradients);
    for (std::size_t q = 0; q < points.size(); ++q) {
      std::array<double, 4> bubble_slope{};
      bubble_slope[a] = 4.0 * points[q][b] / resolution;
      bubble_slope[b] = 4.0 * points[q][a] / resolution;
      Vec3 slope = Vec3::Zero();
      for (int axis = 0; axis < mesh.dimension; ++axis) {
        slope += (bubble_slope[axis + 1] - bubble_slope[0]) *
                 cross(matrices[q].col((axis + 1) % 3), matrices[q].col((axis + 2) % 3));
      }
      samples.push_back({determinant(matrices[q]) / straight, slope / straight});
    }
  }
  const Vec3 shift = best_shift(samples, 0.15 * mesh.longest_edge(edge));
  const auto& lattice = lattice_weights(mesh.dimension, mesh.order);
  for (const int cell : cells) {
    const int a = mesh.cells[cell].vertices.corner_of(edge[0]);
    const int b = mesh.cells[cell].vertices.corner_of(edge[1]);
    const auto nodes = mesh.nodes_of(cell);
    for (std::size_t n = 0; n < nodes.size(); ++n) {
      nodes[n] += 4.0 * lattice[n][a] * lattice[n][b] / (mesh.order * mesh.order) * shift;
    }
  }
}

bool is_distorted(const SerialMesh& mesh, int cell, const RealMatrix& gradients, double least) {
  const Simplex& corners = mesh.cells[cell].vertices;
  const auto nodes = mesh.nodes_of(cell);
  const double straight = mesh.straight_jacobian(corners);
  const double size = mesh.longest_edge(corners);
  if (!(std::abs(straight) > 1e-12 * std::pow(size, mesh.dimension))) return true;
  const auto same = [&](const Vec3& a, const Vec3& b) { return (a - b).norm() < 1e-12 * size; };
  if (std::equal(nodes.begin(), nodes.end(), mesh.straight_nodes(corners).begin(), same)) return false;
  const auto matrices = jacobians(mesh.dimension, nodes, gradients);
  return !std::all_of(matrices.begin(), matrices.end(),
                      [&](const auto& m) { return determinant(m) / straight > least; });
}

/// Moves nodes a share of the way to others, and returns the longest move.
double flatten(std::vector<Vec3>& nodes, const std::vector<Vec3>& straight, double share) {
  double longest = 0;
  for (std::size_t n = 0; n < nodes.size(); ++n) {
    const Vec3 move = share * (straight[n] - nodes[n]);
    nodes[n] += move;
    longest = std::max(longest, move.norm());
  }
  return longest;
}

}  // namespace

std::vector<int> distorted_cells(const SerialMesh& mesh, int first, double least) {
  const RealMatrix gradients = lagrange_gradients(mesh.dimension, mesh.order, jacobian_samples(mesh));
  std::vector<int> found;
  for (int cell = first; cell < mesh.cell_count(); ++cell) {
    if (is_distorted(mesh, cell, gradients, least)) found.push_back(cell);
  }
  return found;
}

std::vector<int> untangle(SerialMesh& mesh, int first) {
  auto distorted = distorted_cells(mesh, first, kComfortable);
  if (distorted.empty()) return {};
  const RealMatrix gradients = lagrange_gradients(mesh.dimension, mesh.order, jacobian_samples(mesh));
  const auto fixed = edges_of(fixed_facets(mesh, first));
  const auto cells_at = cells_at_vertices(mesh, first);
  constexpr int kSweeps = 8;
  for (int sweep = 0; sweep < kSweeps && !distorted.empty(); ++sweep) {
    std::set<Simplex> edges;
    for (const int cell : distorted) {
      for (const Simplex& edge : mesh.cells[cell].vertices.parts(2)) {
        if (!fixed.contains(edge)) edges.insert(edge);
      }
    }
    std::set<int> touched(distorted.begin(), distorted.end());
    for (const Simplex& edge : edges) {
      const auto around = cells_around(cells_at, edge);
      relax_edge(mesh, edge, around, gradients);
      touched.insert(around.begin(), around.end());
    }
    // Later sweeps spend their effort on the worst cells.
    const double least = sweep + 1 == kSweeps ? kUsable : (sweep == 0 ? kComfortable : kComfortable / 2);
    distorted.clear();
    std::copy_if(touched.begin(), touched.end(), std::back_inserter(distorted),
                 [&](int cell) { return is_distorted(mesh, cell, gradients, least); });
  }
  return distorted;
}

std::vector<int> straighten(SerialMesh& mesh, std::vector<int> tangled, const std::set<Simplex>& held,
                            const MeshRequest& request) {
  constexpr int kGentleRounds = 3;  // that only halve the bulges
  constexpr int kRounds = 40;
  if (tangled.empty()) return {};
  const RealMatrix gradients = lagrange_gradients(mesh.dimension, mesh.order, jacobian_samples(mesh));
  const auto held_edges = edges_of(held);
  const auto drawn_edges = edges_of(fixed_facets(mesh, 0));
  const auto cells_at = cells_at_vertices(mesh, 0);
  std::set<int> changed;
  std::map<Simplex, double> shifts;  // of the drawn edges
  int worst = tangled.front();
  double largest = 0;
  for (int round = 0; round < kRounds && !tangled.empty(); ++round) {
    Skin skin;
    std::set<int> touched;
    for (const int cell : tangled) {
      for (int count = 2; count <= mesh.dimension; ++count) {
        for (const Simplex& part : mesh.cells[cell].vertices.parts(count)) {
          const auto [entry, is_new] = skin.try_emplace(part, mesh.nodes_of(cell, part));
          if (!is_new || held.contains(part) || held_edges.contains(part)) continue;
          const double shift = flatten(entry->second, mesh.straight_nodes(part), round < kGentleRounds ? 0.5 : 1);
          if (count == 2) std::ranges::copy(cells_around(cells_at, part), std::inserter(touched, touched.end()));
          if (!drawn_edges.contains(part) || (shifts[part] += shift) <= largest) continue;
          largest = shifts[part];
          worst = cell;
        }
      }
    }
    for (const int cell : tangled)
      std::ranges::copy(mesh.straight_nodes(mesh.cells[cell].vertices), mesh.nodes_of(cell).begin());
    bend_cells(mesh, skin, 0);
    changed.insert(tangled.begin(), tangled.end());
    touched.insert(tangled.begin(), tangled.end());
    tangled.clear();
    std::ranges::copy_if(touched, std::back_inserter(tangled),
                         [&](int cell) { return is_distorted(mesh, cell, gradients, kUsable); });
  }
  mesh.face_error = HUGE_VAL;
  if (largest > mesh.tolerance()) {
    mesh.warnings.push_back(fmt::format(
        "{}: {} of {} cells cannot follow the curved faces, and are made straighter. That moves a face by up to {:.1e} "
        "wavelengths, in {}. If the field matters there, remove slivers and tangent faces from the drawing, or check "
        "the results with a higher mesh.per_wavelength.",
        geometry_subject(request), changed.size(), mesh.cell_count(), largest / request.wavelength,
        locate(mesh, worst)));
  }
  return tangled;
}

}  // namespace cflase::meshing
