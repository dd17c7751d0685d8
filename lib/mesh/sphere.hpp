#pragma once

#include <optional>

#include "mesh/serial.hpp"

/// Circles and spheres through, and around, points.
namespace cflase::meshing {

struct Sphere {
  Vec3 center;
  double radius = 0;

  [[nodiscard]] bool passes_through(std::span<const Vec3> points, double tolerance) const;
};

/// The sphere through all the points, with its centre on the planes, if there is one.
std::optional<Sphere> sphere_through(std::span<const Vec3> points, int dimension,
                                     const std::vector<MirrorPlane>& planes, double tolerance);

/// The smallest sphere with this centre that holds the points.
Sphere sphere_about(const Vec3& center, std::span<const Vec3> points);

/// Within a few percent, the smallest sphere that holds the points and has its centre on the mesh's mirror planes.
/// It is about the origin, or else the middle of the points' bounds, if that is as good.
Sphere smallest_sphere(const SerialMesh& mesh, std::span<const Vec3> points);

}  // namespace cflase::meshing
