#pragma once

#include <vector>

#include "fem/element.hpp"
#include "mesh/mesh.hpp"

namespace cflase {

/// The map from the reference simplex to one cell at a time, at the points of a rule.
///
/// Weights count every mirror image of the cell, so that integrals are over the whole cavity.
class CellMap {
 public:
  CellMap(const Mesh& mesh, const Element& element, Rule rule);

  void move_to(int cell);

  [[nodiscard]] Index size() const { return rule_.size(); }
  [[nodiscard]] const ShapeTable& reference() const { return shapes_; }
  [[nodiscard]] Point position(Index q) const;
  [[nodiscard]] double weight(Index q) const { return rule_.weights[q] * copies_ * std::abs(determinants_[q]); }
  /// The outward normal times the weight, for a rule on the facet opposite the given vertex.
  [[nodiscard]] Eigen::Vector3d weighted_normal(Index q, int opposite) const;
  /// The inverse transposed Jacobian, which carries gradients and Nedelec functions to the cell.
  [[nodiscard]] const Eigen::Matrix3d& covariant(Index q) const { return covariant_[q]; }

  /// The shape functions on the cell, and their gradients or curls, laid out as in ShapeTable.
  [[nodiscard]] RealMatrix values() const;
  [[nodiscard]] RealMatrix derivatives() const;

 private:
  const Mesh* mesh_;
  FieldKind kind_;
  Rule rule_;
  ShapeTable geometry_;
  ShapeTable shapes_;
  double copies_;
  RealMatrix positions_;
  RealVector determinants_;
  std::vector<Eigen::Matrix3d> jacobians_;
  std::vector<Eigen::Matrix3d> covariant_;
};

/// The position of one of a cell's vertices.
Eigen::Vector3d vertex_position(const Mesh& mesh, int cell, int vertex);

}  // namespace cflase
