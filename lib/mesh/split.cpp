#include "mesh/split.hpp"

#include <fmt/format.h>
#include <petscdmplex.h>
#include <petscsf.h>

#include <bit>
#include <unordered_map>

#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/routing.hpp"

namespace cflase::meshing {
namespace {

/// A new cell, by the weights of its corners in the old one.
using Piece = std::array<Weights, 4>;

/// Freudenthal's subdivision (Edelsbrunner and Grayson, Discrete Comput. Geom. 24, 707 (2000)): a piece walks from its
/// first corner by passing a unit of weight once from each of the `corners` to the next, in any order.
std::vector<Piece> pieces_of(int dimension, int split, const std::array<int, 4>& corners) {
  std::vector<Piece> pieces;
  for (const Weights& start : lattice_weights(dimension, split)) {
    std::array steps{0, 1, 2};
    do {
      Piece piece{start};
      bool inside = true;
      for (int a = 0; a < dimension; ++a) {
        Weights& next = piece[a + 1] = piece[a];
        ++next[corners[steps[a] + 1]];
        if (--next[corners[steps[a]]] < 0) inside = false;
      }
      if (inside) pieces.push_back(piece);
    } while (std::next_permutation(steps.begin(), steps.begin() + dimension));
  }
  return pieces;
}

/// The three ways to split a tetrahedron, which leave its faces alike. Their inner edges are parallel to the line from
/// the middle of the first and third corner to that of the other two.
constexpr std::array<std::array<int, 4>, 3> kCornerOrders{{{0, 1, 2, 3}, {0, 2, 1, 3}, {0, 1, 3, 2}}};

/// The place of a point in lattice_weights(dimension, order), without a search.
int place_in_lattice(int dimension, int order, const Weights& weights) {
  const auto triangle = [](int n) { return (n + 1) * (n + 2) / 2; };
  const auto tetrahedron = [](int n) { return (n + 1) * (n + 2) * (n + 3) / 6; };
  const int in_layer = order - weights[3];
  return (dimension == 3 ? tetrahedron(order) - tetrahedron(in_layer) : 0) + triangle(in_layer) -
         triangle(in_layer - weights[2]) + weights[1];
}

class CellSplitter {
 public:
  CellSplitter(const Mesh& coarse, int split)
      : coarse_(coarse),
        dimension_(coarse.dimension),
        split_(split),
        shapes_(lagrange_values(dimension_, coarse.order, split * coarse.order)) {
    for (int way = 0; way < (dimension_ == 3 ? 3 : 1); ++way)
      pieces_.push_back(pieces_of(dimension_, split, kCornerOrders[way]));
    // A part's corners rise in every cell that has it, so all those cells list its points in the same order.
    std::array<int, 16> counts{};
    for (const Weights& weights : lattice_weights(dimension_, split)) {
      unsigned part = 0;
      for (int a = 0; a <= dimension_; ++a) part |= weights[a] > 0 ? 1U << a : 0;
      vertices_.push_back({part, counts[part]++});
    }
  }

  /// Adds the pieces of a cell to the fine mesh, but for the points of its plex.
  void add(int cell, const FirstVertices& first, const std::vector<BoundaryFacet>& facets, Mesh& fine) const {
    const Eigen::Map<const RealMatrix> nodes(&coarse_.nodes[cell * shapes_.rows() * dimension_], dimension_,
                                             shapes_.rows());
    const RealMatrix points = nodes * shapes_;
    const auto number = [&](const Weights& weights) {
      const auto [part, offset] = vertices_[place_in_lattice(dimension_, split_, weights)];
      return first[part] + offset;
    };
    for (const Piece& unsorted : pieces_[shortest_way(points)]) {
      Simplex ids;
      for (int a = 0; a <= dimension_; ++a) ids.insert(number(unsorted[a]));
      Piece piece{};
      for (int a = 0; a <= dimension_; ++a) piece[ids.corner_of(number(unsorted[a]))] = unsorted[a];
      fine.vertex_ids.insert(fine.vertex_ids.end(), ids.begin(), ids.end());
      add_nodes(piece, points, fine);
      for (const BoundaryFacet& facet : facets) {
        const auto is_off = [&](const Weights& corner) { return corner[facet.opposite] > 0; };
        if (std::ranges::count_if(piece, is_off) != 1) continue;
        const auto opposite = static_cast<int>(std::ranges::find_if(piece, is_off) - piece.begin());
        fine.facets.push_back({fine.cell_count(), opposite, facet.wall});
      }
      fine.region.push_back(coarse_.region[cell]);
      fine.in_pml.push_back(coarse_.in_pml[cell]);
    }
  }

 private:
  [[nodiscard]] const double* point_at(const RealMatrix& points, const Weights& weights) const {
    return &points(0, place_in_lattice(dimension_, split_ * coarse_.order, weights));
  }

  [[nodiscard]] std::size_t shortest_way(const RealMatrix& points) const {
    constexpr double kClearlyShorter = 1 - 1e-6;  // so that rounding decides no tie
    const auto corner = [&](int a) {
      Weights weights{};
      weights[a] = split_ * coarse_.order;
      return Vec3(point_at(points, weights));
    };
    const auto length = [&](std::size_t way) {
      const auto [a, b, c, d] = kCornerOrders[way];
      return (corner(a) + corner(c) - corner(b) - corner(d)).norm();
    };
    std::size_t best = 0;
    for (std::size_t way = 1; way < pieces_.size(); ++way) {
      if (length(way) < kClearlyShorter * length(best)) best = way;
    }
    return best;
  }

  void add_nodes(const Piece& piece, const RealMatrix& points, Mesh& fine) const {
    for (const Weights& in_piece : lattice_weights(dimension_, coarse_.order)) {
      Weights in_cell{};
      for (int a = 0; a <= dimension_; ++a) {
        for (int b = 0; b <= dimension_; ++b) in_cell[b] += in_piece[a] * piece[a][b];
      }
      const double* x = point_at(points, in_cell);
      fine.nodes.insert(fine.nodes.end(), x, x + dimension_);
    }
  }

  const Mesh& coarse_;
  int dimension_;
  int split_;
  RealMatrix shapes_;                               ///< of the old cell, at the nodes of all its pieces
  std::vector<std::vector<Piece>> pieces_;          ///< for each of kCornerOrders
  std::vector<std::pair<unsigned, int>> vertices_;  ///< the part that holds each, and its place among those there
};

/// Makes the plex from the cells' global vertex numbers. No rank sees more than its share of those.
void join_split_cells(Mesh& mesh, int vertex_count) {
  const int ranks = rank_count(mesh.comm);
  const auto share = static_cast<PetscInt>(share_start(vertex_count, rank(mesh.comm) + 1, ranks) -
                                           share_start(vertex_count, rank(mesh.comm), ranks));
  const std::vector<PetscInt> corners(mesh.vertex_ids.begin(), mesh.vertex_ids.end());
  const std::vector<PetscReal> unused(static_cast<std::size_t>(share) * mesh.dimension, 0);
  Owner<PetscSF, PetscSFDestroy> to_shares;
  check(DMPlexCreateFromCellListParallelPetsc(mesh.comm, mesh.dimension, mesh.cell_count(), share, vertex_count,
                                              mesh.dimension + 1, PETSC_TRUE, corners.data(), mesh.dimension,
                                              unused.data(), to_shares.out(), nullptr, mesh.plex.out()));
  PetscInt held = 0;
  const PetscSFNode* homes = nullptr;
  check(PetscSFGetGraph(to_shares, nullptr, &held, nullptr, &homes));
  std::unordered_map<Index, PetscInt> point_of;
  for (PetscInt i = 0; i < held; ++i)
    point_of[share_start(vertex_count, static_cast<int>(homes[i].rank), ranks) + homes[i].index] =
        mesh.cell_count() + i;
  for (const PetscInt vertex : corners) mesh.vertices.push_back(point_of.at(vertex));
}

/// Vertices - edges + faces - cells. It is wrong if two ranks take an edge or a face that they share for their own.
std::int64_t euler_characteristic(const Mesh& mesh) {
  const auto sign_of = [&](PetscInt point) {
    PetscInt depth = 0;
    check(DMPlexGetPointDepth(mesh.plex, point, &depth));
    return depth % 2 == 0 ? 1 : -1;
  };
  PetscInt points = 0;
  check(DMPlexGetChart(mesh.plex, nullptr, &points));
  std::int64_t total = 0;
  for (PetscInt point = 0; point < points; ++point) total += sign_of(point);
  if (rank_count(mesh.comm) > 1) {
    PetscSF shared = nullptr;
    PetscInt leaves = 0;
    const PetscInt* local = nullptr;
    check(DMGetPointSF(mesh.plex, &shared));
    check(PetscSFGetGraph(shared, nullptr, &leaves, &local, nullptr));
    for (PetscInt i = 0; i < leaves; ++i) total -= sign_of(local != nullptr ? local[i] : i);
  }
  return sum(mesh.comm, total);
}

}  // namespace

std::vector<FirstVertices> number_split_vertices(const std::vector<Simplex>& cells, int split, int& vertex_count) {
  struct Place {
    Simplex part;
    int* first = nullptr;
  };
  std::vector<FirstVertices> first(cells.size());
  const int corners = cells.empty() ? 0 : cells.front().size();
  int inner = 1;  // the new vertices within a part: split - 1 choose count - 1
  for (int count = 1; count <= corners; inner = inner * (split - count) / count, ++count) {
    std::vector<Place> places;
    for (unsigned mask = 1; inner > 0 && mask < 1U << corners; ++mask) {
      for (std::size_t cell = 0; std::popcount(mask) == count && cell < cells.size(); ++cell) {
        Place& place = places.emplace_back(Place{{}, &first[cell][mask]});
        for (int a = 0; a < corners; ++a) {
          if ((mask >> a & 1U) != 0) place.part.insert(cells[cell][a]);
        }
      }
    }
    std::sort(places.begin(), places.end(), [](const Place& a, const Place& b) { return a.part < b.part; });
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (count > 1 && (i == 0 || places[i - 1].part < places[i].part)) vertex_count += inner;
      *places[i].first = count == 1 ? places[i].part[0] : vertex_count - inner;
    }
  }
  return first;
}

void split_cells(Mesh& mesh, int split, const std::vector<FirstVertices>& first, int vertex_count) {
  constexpr double kMostCellsOfRank = 2e8;  // the points of a plex have 32-bit numbers
  const std::int64_t pieces = std::lround(std::pow(split, mesh.dimension));
  const std::int64_t characteristic = euler_characteristic(mesh);
  Mesh fine;
  agree(mesh.comm, [&] {
    if (static_cast<double>(pieces * mesh.cell_count()) > kMostCellsOfRank) {
      throw InputError(fmt::format("A rank would hold {} cells, above the limit of {:.0f}. Run on more ranks.",
                                   pieces * mesh.cell_count(), kMostCellsOfRank));
    }
    std::vector<std::vector<BoundaryFacet>> facets(mesh.cell_count());
    for (const BoundaryFacet& facet : mesh.facets) facets[facet.cell].push_back(facet);
    fine.nodes.reserve(pieces * mesh.nodes.size());
    const CellSplitter splitter(mesh, split);
    for (int cell = 0; cell < mesh.cell_count(); ++cell) splitter.add(cell, first[cell], facets[cell], fine);
  });
  mesh.vertices.clear();
  mesh.vertex_ids = std::move(fine.vertex_ids);
  mesh.nodes = std::move(fine.nodes);
  mesh.region = std::move(fine.region);
  mesh.in_pml = std::move(fine.in_pml);
  mesh.facets = std::move(fine.facets);
  mesh.total_cells *= pieces;
  join_split_cells(mesh, vertex_count);
  if (euler_characteristic(mesh) != characteristic)
    throw SolverError("PETSc has not joined the ranks' parts of the split mesh. Set mesh.split = 1.");
}

}  // namespace cflase::meshing
