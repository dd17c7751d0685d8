#include "mesh/sphere.hpp"

#include "mesh/symmetry.hpp"

namespace cflase::meshing {
namespace {

const Vec3& farthest_from(const Vec3& center, std::span<const Vec3> points) {
  return *std::max_element(points.begin(), points.end(), [&](const Vec3& a, const Vec3& b) {
    return (a - center).squaredNorm() < (b - center).squaredNorm();
  });
}

}  // namespace

bool Sphere::passes_through(std::span<const Vec3> points, double tolerance) const {
  return std::all_of(points.begin(), points.end(),
                     [&](const Vec3& x) { return std::abs((x - center).norm() - radius) <= tolerance; });
}

std::optional<Sphere> sphere_through(std::span<const Vec3> points, int dimension,
                                     const std::vector<MirrorPlane>& planes, double tolerance) {
  // With y = x - mean and c the centre less the mean, least squares gives (sum y y^T) c = sum y |y|^2 / 2.
  Vec3 mean = Vec3::Zero();
  for (const Vec3& x : points) mean += x / static_cast<double>(points.size());
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  Vec3 right = Vec3::Zero();
  for (const Vec3& x : points) {
    const Vec3 y = x - mean;
    moments += y * y.transpose();
    right += y * y.squaredNorm() / 2;
  }
  if (dimension == 2) moments(2, 2) = 1;
  Vec3 center = mean;
  for (int axis = 0; axis < dimension; ++axis) {
    Eigen::Matrix3d replaced = moments;
    replaced.col(axis) = right;
    center[axis] += determinant(replaced) / determinant(moments);
    if (std::abs(center[axis]) < 1e-5 * tolerance) center[axis] = 0;
  }
  for (const MirrorPlane& plane : planes) center[plane.axis] = plane.position;
  const Sphere sphere = sphere_about(center, points);
  if (!center.allFinite() || !sphere.passes_through(points, tolerance)) return std::nullopt;
  return sphere;
}

Sphere sphere_about(const Vec3& center, std::span<const Vec3> points) {
  return {center, (farthest_from(center, points) - center).norm()};
}

Sphere smallest_sphere(const SerialMesh& mesh, std::span<const Vec3> points) {
  // Badoiu and Clarkson's iteration: ever shorter steps towards the farthest point.
  const Vec3 middle = on_mirrors(mesh, bounds(points).center());
  Vec3 center = middle;
  for (int step = 2; step < 500; ++step)
    center = on_mirrors(mesh, center + (farthest_from(center, points) - center) / step);
  Sphere smallest = sphere_about(center, points);
  for (const Vec3& simple : {on_mirrors(mesh, Vec3::Zero()), middle}) {
    if (Sphere sphere = sphere_about(simple, points); sphere.radius < 1.02 * smallest.radius) return sphere;
  }
  return smallest;
}

}  // namespace cflase::meshing
