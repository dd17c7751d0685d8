#pragma once

#include <vector>

#include "mesh/mesh.hpp"

namespace cflase {

/// A rank's cells, halved again and again across few facets, by METIS. Nothing here communicates.
class CellTree {
 public:
  explicit CellTree(const Mesh& mesh);

  /// Children come before their parent, so the root is the last.
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }
  [[nodiscard]] int root() const { return size() - 1; }
  [[nodiscard]] int parent(int node) const { return nodes_[node].parent; }
  [[nodiscard]] int leaf(int cell) const { return leaves_[cell]; }
  /// The lowest node that holds both.
  [[nodiscard]] int common(int one, int other) const;

 private:
  struct Node {
    int first;  ///< of the nodes below it
    int parent;
  };
  struct Graph;

  int add(const Graph& graph);

  std::vector<Node> nodes_;
  std::vector<int> leaves_;
};

}  // namespace cflase
