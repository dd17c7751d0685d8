#include "fem/element.hpp"

#include <basix/cell.h>
#include <basix/finite-element.h>
#include <basix/quadrature.h>

#include "mesh/lattice.hpp"
#include "support/dense.hpp"

namespace cflase {
namespace {

basix::cell::type simplex(int dimension) {
  using basix::cell::type;
  return dimension == 1 ? type::interval : dimension == 2 ? type::triangle : type::tetrahedron;
}

basix::FiniteElement create(FieldKind kind, int dimension, int order) {
  using basix::element::family;
  using basix::element::lagrange_variant;
  const bool scalar = kind == FieldKind::kScalar;
  return basix::create_element(scalar ? family::P : family::N1E, simplex(dimension), order,
                               scalar ? lagrange_variant::gll_warped : lagrange_variant::legendre,
                               basix::element::dpc_variant::unset, false);
}

}  // namespace

Rule simplex_rule(int dimension, int degree) {
  if (dimension == 0) return {RealMatrix(0, 1), RealVector::Ones(1)};
  using basix::quadrature::type;
  const bool tabulated = (dimension == 2 && degree <= 30) || (dimension == 3 && degree <= 15);
  const auto [points, weights] = basix::quadrature::make_quadrature(
      tabulated ? type::xiao_gimbutas : type::gauss_jacobi, simplex(dimension), std::max(degree, 1));
  const auto count = static_cast<Index>(weights.size());
  return {Eigen::Map<const RealMatrix>(points.data(), dimension, count),
          Eigen::Map<const RealVector>(weights.data(), count)};
}

Rule lattice_rule(int dimension, int order) {
  const auto lattice = simplex_lattice(dimension, order);
  const auto count = static_cast<Index>(lattice.size());
  const double volume = simplex_rule(dimension, 1).weights.sum();
  Rule rule{RealMatrix(dimension, count), RealVector::Constant(count, volume / static_cast<double>(count))};
  for (Index q = 0; q < count; ++q) {
    for (int a = 0; a < dimension; ++a) rule.points(a, q) = static_cast<double>(lattice[q][a]) / order;
  }
  return rule;
}

Rule facet_rule(int dimension, int opposite, int degree) {
  const Rule flat = simplex_rule(dimension - 1, degree);
  Rule rule{RealMatrix::Zero(dimension, flat.size()), flat.weights};
  for (int vertex = 1; vertex <= dimension; ++vertex) {
    if (vertex == opposite) continue;
    const int corner = vertex < opposite ? vertex : vertex - 1;
    for (Index q = 0; q < flat.size(); ++q) {
      rule.points(vertex - 1, q) = corner == 0 ? 1 - flat.points.col(q).sum() : flat.points(corner - 1, q);
    }
  }
  return rule;
}

Element::Element(FieldKind kind, int dimension, int order)
    : kind_(kind),
      dimension_(dimension),
      order_(order),
      element_(std::make_shared<basix::FiniteElement>(create(kind, dimension, order))) {
  const auto topology = basix::cell::topology(simplex(dimension));
  for (std::size_t d = 0; d < topology.size(); ++d) {
    for (std::size_t e = 0; e < topology[d].size(); ++e) {
      const std::vector<int>& dofs = element_->entity_dofs()[d][e];
      if (!dofs.empty()) entities_.push_back({topology[d][e], dofs});
    }
  }
}

int Element::dof_count() const { return element_->dim(); }

ShapeTable Element::tabulate(const RealMatrix& points) const {
  const Index count = points.cols();
  const int width = components();
  const int dofs = dof_count();
  const std::vector<double> data =
      element_
          ->tabulate(1, std::span<const double>(points.data(), points.size()),
                     {static_cast<std::size_t>(count), static_cast<std::size_t>(dimension_)})
          .first;
  const int slopes = derivative_components();
  ShapeTable table{RealMatrix(count * width, dofs), RealMatrix(count * slopes, dofs)};
  for (Index q = 0; q < count; ++q) {
    for (int i = 0; i < dofs; ++i) {
      // Axis -1 is the value itself.
      const auto partial = [&](int axis, int c) { return data[(((axis + 1) * count + q) * dofs + i) * width + c]; };
      for (int c = 0; c < width; ++c) table.values(q * width + c, i) = partial(-1, c);
      for (int c = 0; c < slopes; ++c) {
        const int a = dimension_ == 2 ? 0 : (c + 1) % 3;
        const int b = dimension_ == 2 ? 1 : (c + 2) % 3;
        table.derivatives(q * slopes + c, i) =
            kind_ == FieldKind::kScalar ? partial(c, 0) : partial(a, b) - partial(b, a);
      }
    }
  }
  return table;
}

ShapeTable tabulate_geometry(int dimension, int order, const RealMatrix& points) {
  const Element element(FieldKind::kScalar, dimension, order);
  const RealMatrix at_nodes = element.tabulate(lattice_rule(dimension, order).points).values;
  const RealMatrix to_nodal = RealLu(at_nodes).solve(RealMatrix::Identity(at_nodes.rows(), at_nodes.rows()));
  const ShapeTable table = element.tabulate(points);
  return {table.values * to_nodal, table.derivatives * to_nodal};
}

}  // namespace cflase
