#include "linear/cell_tree.hpp"

#include <metis.h>

#include <algorithm>
#include <array>
#include <map>

namespace cflase {

/// Cells, and which of them share a facet.
struct CellTree::Graph {
  std::vector<int> cells;
  std::vector<idx_t> starts{0};
  std::vector<idx_t> neighbours;

  [[nodiscard]] idx_t size() const { return static_cast<idx_t>(cells.size()); }

  [[nodiscard]] Graph part(const std::vector<idx_t>& sides, idx_t side) const {
    Graph graph;
    std::vector<idx_t> numbers(cells.size());
    for (idx_t i = 0, count = 0; i < size(); ++i) numbers[i] = sides[i] == side ? count++ : -1;
    for (idx_t i = 0; i < size(); ++i) {
      if (numbers[i] < 0) continue;
      graph.cells.push_back(cells[i]);
      for (idx_t k = starts[i]; k < starts[i + 1]; ++k) {
        if (numbers[neighbours[k]] >= 0) graph.neighbours.push_back(numbers[neighbours[k]]);
      }
      graph.starts.push_back(static_cast<idx_t>(graph.neighbours.size()));
    }
    return graph;
  }

  /// Side 1 is the half that a search from a cell of the fewest neighbours reaches first.
  [[nodiscard]] std::vector<idx_t> grown_half() const {
    std::vector<idx_t> sides(cells.size(), 0);
    idx_t seed = 0;
    for (idx_t i = 0; i < size(); ++i) {
      if (starts[i + 1] - starts[i] < starts[seed + 1] - starts[seed]) seed = i;
    }
    std::vector<idx_t> queue{seed};
    idx_t taken = 0;
    idx_t spare = 0;
    for (std::size_t next = 0; taken < size() / 2; ++next) {
      const idx_t cell = next < queue.size() ? queue[next] : queue.emplace_back(spare++);
      if (std::exchange(sides[cell], 1) == 1) continue;
      ++taken;
      queue.insert(queue.end(), neighbours.begin() + starts[cell], neighbours.begin() + starts[cell + 1]);
    }
    return sides;
  }

  [[nodiscard]] std::vector<idx_t> halves() const {
    constexpr idx_t kFewestForMetis = 12;
    if (size() < kFewestForMetis || std::ssize(neighbours) <= 2 * Index{size()}) return grown_half();
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_UFACTOR] = 200;
    options[METIS_OPTION_NCUTS] = size() > 200 ? 4 : 1;
    idx_t count = size();
    idx_t constraints = 1;
    idx_t parts = 2;
    idx_t cut = 0;
    std::vector<idx_t> own_starts = starts;
    std::vector<idx_t> own_neighbours = neighbours;
    std::vector<idx_t> sides(cells.size(), 0);
    const int status =
        METIS_PartGraphRecursive(&count, &constraints, own_starts.data(), own_neighbours.data(), nullptr, nullptr,
                                 nullptr, &parts, nullptr, nullptr, options.data(), &cut, sides.data());
    const auto ones = std::ranges::count(sides, 1);
    return status == METIS_OK && ones > 0 && ones < size() ? sides : grown_half();
  }
};

CellTree::CellTree(const Mesh& mesh) : leaves_(mesh.cell_count()) {
  const int corners = mesh.dimension + 1;
  std::vector<std::vector<idx_t>> beside(mesh.cell_count());
  std::map<std::array<std::int64_t, 3>, int> unmatched;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    for (int opposite = 0; opposite < corners; ++opposite) {
      std::array<std::int64_t, 3> facet{};
      for (int v = 0; v < mesh.dimension; ++v)
        facet.at(v) = mesh.vertex_ids[static_cast<std::size_t>(cell) * corners + v + (v < opposite ? 0 : 1)];
      const auto [found, is_new] = unmatched.try_emplace(facet, cell);
      if (is_new) continue;
      if (found->second != cell && std::ranges::count(beside[cell], found->second) == 0) {
        beside[cell].push_back(found->second);
        beside[found->second].push_back(cell);
      }
      unmatched.erase(found);
    }
  }
  Graph graph;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    graph.cells.push_back(cell);
    graph.neighbours.insert(graph.neighbours.end(), beside[cell].begin(), beside[cell].end());
    graph.starts.push_back(static_cast<idx_t>(graph.neighbours.size()));
  }
  add(graph);
}

int CellTree::add(const Graph& graph) {
  const int first = size();
  if (graph.size() > 1) {
    const std::vector<idx_t> sides = graph.halves();
    const int one = add(graph.part(sides, 0));
    const int other = add(graph.part(sides, 1));
    nodes_[one].parent = nodes_[other].parent = size();
  } else if (graph.size() == 1) {
    leaves_[graph.cells[0]] = first;
  }
  nodes_.push_back({first, -1});
  return root();
}

int CellTree::common(int one, int other) const {
  int node = std::max(one, other);
  while (nodes_[node].first > std::min(one, other)) node = parent(node);
  return node;
}

}  // namespace cflase
