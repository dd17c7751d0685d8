#include "mesh/gmsh/drawn_skin.hpp"

#include <gmsh.h>

#include "mesh/sphere.hpp"

namespace cflase::meshing {
namespace {

/// Projects on the piece of a curve between two parameters, by Gauss-Newton steps from equally spaced ones. Gmsh's own
/// search can land on the wrong end of a closed curve.
Projection onto_arc(int tag, double from, double to) {
  return [=](std::span<Vec3> points) {
    constexpr int kSteps = 6;
    std::vector<double> parameters;
    for (std::size_t i = 1; i <= points.size(); ++i) {
      parameters.push_back(std::lerp(from, to, static_cast<double>(i) / static_cast<double>(points.size() + 1)));
    }
    std::vector<double> values;
    std::vector<double> slopes;
    gmsh::model::getValue(1, tag, parameters, values);
    for (int step = 0; step < kSteps; ++step) {
      gmsh::model::getDerivative(1, tag, parameters, slopes);
      for (std::size_t i = 0; i < points.size(); ++i) {
        const Vec3 tangent(&slopes[3 * i]);
        const double change = tangent.dot(points[i] - Vec3(&values[3 * i])) / tangent.squaredNorm();
        if (std::isfinite(change))
          parameters[i] = std::clamp(parameters[i] + change, std::min(from, to), std::max(from, to));
      }
      gmsh::model::getValue(1, tag, parameters, values);
    }
    for (std::size_t i = 0; i < points.size(); ++i) points[i] = Vec3(&values[3 * i]);
  };
}

/// Lays edges or triangles on a curve or surface, and measures how far they stray from it between their nodes.
class SkinLayer {
 public:
  /// Nothing is measured without `error`.
  SkinLayer(Skin& skin, const SerialMesh& mesh, int dimension, double* error)
      : skin_(skin),
        mesh_(mesh),
        error_(error),
        samples_(lattice_weights(dimension, sampling(mesh, dimension))),
        shapes_(lagrange_values(dimension, mesh.order, sampling(mesh, dimension))) {}

  void lay(const Simplex& simplex, const Projection& project) const {
    lay_on(skin_, mesh_, simplex, project);
    if (error_ == nullptr) return;
    const std::vector<Vec3>& nodes = skin_.at(simplex);
    std::vector<Vec3> points;
    for (Index q = 0; q < shapes_.cols(); ++q) {
      if (std::count(samples_[q].begin(), samples_[q].begin() + simplex.size(), 0) > 0) continue;
      Vec3& x = points.emplace_back(Vec3::Zero());
      for (Index n = 0; n < shapes_.rows(); ++n) x += shapes_(n, q) * nodes[n];
    }
    std::vector<Vec3> drawn = points;
    project(drawn);
    for (std::size_t i = 0; i < points.size(); ++i) *error_ = std::max(*error_, (drawn[i] - points[i]).norm());
  }

 private:
  /// The degree of a lattice whose inner points are no nodes.
  static int sampling(const SerialMesh& mesh, int dimension) { return (dimension == 1 ? 2 : 1) * mesh.order + 1; }

  Skin& skin_;
  const SerialMesh& mesh_;
  double* error_;
  const std::vector<Weights>& samples_;
  RealMatrix shapes_;
};

void lay_on_curve(const SkinLayer& layer, const SerialMesh& mesh, int tag, const std::vector<Simplex>& edges) {
  std::vector<std::size_t> inner;
  std::vector<double> coordinates;
  std::vector<double> parameters;
  gmsh::model::mesh::getNodes(inner, coordinates, parameters, 1, tag);
  std::map<int, double> parameter_of;
  for (std::size_t i = 0; i < inner.size(); ++i) parameter_of[static_cast<int>(inner[i])] = parameters.at(i);
  std::vector<double> low;
  std::vector<double> high;
  gmsh::model::getParametrizationBounds(1, tag, low, high);
  gmsh::model::getValue(1, tag, {low[0], high[0]}, coordinates);
  const Vec3 start(coordinates.data());
  const Vec3 end(&coordinates[3]);

  const auto parameter = [&](int vertex, int neighbour) {
    if (parameter_of.contains(vertex)) return parameter_of.at(vertex);
    const Vec3& x = mesh.vertices[vertex];
    const bool closed = (start - end).norm() < 1e-3 * (x - mesh.vertices[neighbour]).norm();
    const bool at_start = closed && parameter_of.contains(neighbour) ? 2 * parameter_of.at(neighbour) < low[0] + high[0]
                                                                     : (x - start).norm() < (x - end).norm();
    return at_start ? low[0] : high[0];
  };
  for (const Simplex& edge : edges) {
    layer.lay(edge, onto_arc(tag, parameter(edge[0], edge[1]), parameter(edge[1], edge[0])));
  }
}

Projection onto_surface(const SerialMesh& mesh, int tag, const std::string& type,
                        const std::vector<Simplex>& triangles) {
  if (type == "Sphere" && triangles.size() > 8) {  // faster than the search, and sound at the poles
    std::vector<Vec3> corners;
    for (const Simplex& triangle : triangles) {
      for (const int vertex : triangle) corners.push_back(mesh.vertices[vertex]);
    }
    if (const auto sphere = sphere_through(corners, 3, {}, 1e-10 * bounds(corners).diagonal())) {
      return onto_sphere(sphere->center, sphere->radius);
    }
  }
  return [tag](std::span<Vec3> points) {
    std::vector<double> coordinates;
    for (const Vec3& x : points) coordinates.insert(coordinates.end(), x.data(), x.data() + 3);
    std::vector<double> closest;
    std::vector<double> parameters;
    gmsh::model::getClosestPoint(2, tag, coordinates, closest, parameters);
    for (std::size_t i = 0; i < points.size(); ++i) points[i] = Vec3(&closest.at(3 * i));
  };
}

}  // namespace

Skin drawn_skin(const GmshModel& model, const SerialMesh& mesh, const std::vector<std::pair<int, int>>& faces,
                double* error) {
  Skin skin;
  const SkinLayer edges(skin, mesh, 1, error);
  const SkinLayer triangles(skin, mesh, 2, error);
  for (const auto& [dimension, tag] : faces) {
    const auto simplices = model.simplices(dimension, tag);
    std::string type;
    gmsh::model::getType(dimension, tag, type);
    if (type == "Plane" || simplices.empty()) continue;
    if (type == "Line" || type.starts_with("Discrete")) {
      for (const Simplex& simplex : simplices) skin[simplex] = mesh.straight_nodes(simplex);
      if (error != nullptr && type != "Line") *error = HUGE_VAL;  // facets have no smooth face to be measured by
    } else if (dimension == 1) {
      lay_on_curve(edges, mesh, tag, simplices);
    } else {
      const Projection project = onto_surface(mesh, tag, type, simplices);
      for (const Simplex& triangle : simplices) triangles.lay(triangle, project);
    }
  }
  return skin;
}

}  // namespace cflase::meshing
