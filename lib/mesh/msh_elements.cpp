#include "mesh/msh_elements.hpp"

namespace cflase::meshing {
namespace {

/// Appends the nodes of a simplex of some order with the given corners, each raised by `base`. The inner nodes of a
/// face or cell are numbered like a whole one of lower order.
void append_msh_nodes(std::vector<Weights>& nodes, const std::vector<int>& corners, int order, const Weights& base) {
  if (order < 0) return;
  if (order == 0) {
    nodes.push_back(base);
    return;
  }
  const auto append_inside = [&](const std::vector<int>& part) {
    Weights raised = base;
    for (const int corner : part) ++raised[corner];
    append_msh_nodes(nodes, part, order - static_cast<int>(part.size()), raised);
  };
  for (const int corner : corners) nodes.emplace_back(base)[corner] += order;
  constexpr std::array<std::array<int, 2>, 6> kEdges{{{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}}};
  for (int edge = 0; edge < (corners.size() == 3 ? 3 : 6); ++edge) {
    for (int step = 1; step < order; ++step) {
      Weights& node = nodes.emplace_back(base);
      node[corners[kEdges[edge][0]]] += order - step;
      node[corners[kEdges[edge][1]]] += step;
    }
  }
  if (corners.size() == 4) {
    for (const auto& face : {std::vector{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}) append_inside(face);
  }
  append_inside(corners);
}

}  // namespace

std::optional<MshElement> msh_element(int type) {
  // Lines, triangles and tetrahedra of orders 1 to 10.
  constexpr std::array<std::array<int, 10>, 3> kTypes{{{1, 8, 26, 27, 28, 62, 63, 64, 65, 66},
                                                       {2, 9, 21, 23, 25, 42, 43, 44, 45, 46},
                                                       {4, 11, 29, 30, 31, 71, 72, 73, 74, 75}}};
  if (type == 15) return MshElement{0, 1};
  for (int dimension = 1; dimension <= 3; ++dimension) {
    for (int order = 1; order <= 10; ++order) {
      if (kTypes[dimension - 1][order - 1] == type) return MshElement{dimension, order};
    }
  }
  return std::nullopt;
}

std::string describe_msh_type(int type) {
  const auto among = [type](std::initializer_list<int> types) {
    return std::count(types.begin(), types.end(), type) > 0;
  };
  if (among({3, 10, 16, 36, 37, 38})) return "quadrilaterals";
  if (among({5, 12, 17, 92, 93})) return "hexahedra";
  if (among({6, 13, 18, 7, 14, 19})) return "prisms or pyramids";
  return "elements of type " + std::to_string(type);
}

std::vector<Weights> msh_node_weights(int dimension, int order) {
  std::vector<Weights> nodes;
  append_msh_nodes(nodes, dimension == 2 ? std::vector{0, 1, 2} : std::vector{0, 1, 2, 3}, order, {});
  return nodes;
}

}  // namespace cflase::meshing
