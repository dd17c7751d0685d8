#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "support/types.hpp"

/// Geometry of one straight or curved simplex.
namespace cflase::meshing {

using Vec3 = Eigen::Vector3d;

inline Point to_point(const Vec3& x) { return {x[0], x[1], x[2]}; }
inline Vec3 to_vec(const Point& x) { return {x[0], x[1], x[2]}; }
/// As "(0.5, 1)", for messages.
std::string describe_point(const Vec3& x, int dimension);

inline Vec3 cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline double determinant(const Eigen::Matrix3d& m) { return cross(m.col(0), m.col(1)).dot(m.col(2)); }

struct Box {
  Vec3 low = Vec3::Constant(HUGE_VAL);
  Vec3 high = Vec3::Constant(-HUGE_VAL);

  void add(const Vec3& x) {
    low = low.cwiseMin(x);
    high = high.cwiseMax(x);
  }
  [[nodiscard]] Vec3 center() const { return (low + high) / 2; }
  [[nodiscard]] double diagonal() const { return (high - low).norm(); }
  [[nodiscard]] double distance(const Vec3& x) const { return (low - x).cwiseMax(x - high).cwiseMax(0).norm(); }
};
Box bounds(std::span<const Vec3> points);

/// Up to four vertex numbers, rising.
class Simplex {
 public:
  Simplex() = default;
  Simplex(std::initializer_list<int> vertices) {
    for (const int vertex : vertices) insert(vertex);
  }
  void insert(int vertex) {
    int at = size_++;
    for (; at > 0 && vertices_[at - 1] > vertex; --at) vertices_[at] = vertices_[at - 1];
    vertices_[at] = vertex;
  }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const int* begin() const { return vertices_.data(); }
  [[nodiscard]] const int* end() const { return begin() + size_; }
  int operator[](int corner) const { return vertices_[corner]; }
  [[nodiscard]] int corner_of(int vertex) const {
    return static_cast<int>(std::find(begin(), end(), vertex) - begin());
  }
  /// The side opposite a corner.
  [[nodiscard]] Simplex without(int corner) const;
  /// The edges (2), or triangles (3), that it contains.
  [[nodiscard]] std::vector<Simplex> parts(int count) const;

  bool operator==(const Simplex& other) const { return vertices_ == other.vertices_; }
  bool operator<(const Simplex& other) const { return vertices_ < other.vertices_; }

 private:
  std::array<int, 4> vertices_{-1, -1, -1, -1};
  int size_ = 0;
};

/// A node's barycentric coordinates times the order.
using Weights = std::array<int, 4>;

/// The weights of the points of simplex_lattice(dimension, order).
const std::vector<Weights>& lattice_weights(int dimension, int order);
/// The position of a node in lattice_weights.
int lattice_index(int dimension, int order, const Weights& weights);

/// The polynomial of degree n that is 1 at n and 0 at 0, ..., n - 1. Lagrange functions are products of these.
double lattice_factor(int n, double x);

/// Column n holds the Lagrange functions of degree `order` at point n of the lattice of degree `samples`.
RealMatrix lagrange_values(int dimension, int order, int samples);
/// The same for gradients, with three columns for each point.
RealMatrix lagrange_gradients(int dimension, int order, int samples);

/// The Jacobian matrices of a curved cell, padded with the identity, at the points of a table of lagrange_gradients.
std::vector<Eigen::Matrix3d> jacobians(int dimension, std::span<const Vec3> nodes, const RealMatrix& gradients);

}  // namespace cflase::meshing
