#include "mesh/coarse.hpp"

#include <fmt/format.h>

#include "support/error.hpp"

namespace cflase::meshing {
namespace {

/// The split cells keep the faces of the coarse ones, which therefore get a high degree.
constexpr int kCoarseOrder = 6;

/// Rank 0's cells grow as the root of all cells, which leaves each of many ranks enough of them for an even share.
int split_for(int dimension, double cells, double most_unsplit) {
  constexpr double kLargestSplit = 16;
  if (!(cells > most_unsplit)) return 1;
  const double split = std::pow(16 * cells / most_unsplit, 0.5 / dimension);
  return static_cast<int>(std::clamp(std::round(split), 2.0, kLargestSplit));
}

/// Ends an attempt whose mesh turns out to call for a larger split.
struct LargerSplit : std::exception {
  LargerSplit(int its_dimension, double its_cells) : dimension(its_dimension), cells(its_cells) {}
  int dimension;
  double cells;
};

MeshRequest coarsened(MeshRequest request, int split) {
  request.split = split;
  if (split == 1) return request;
  request.order = [](int) { return kCoarseOrder; };
  request.cell_size = [split, size = request.cell_size](int dimension, const std::string& region, const Point& at) {
    return split * size(dimension, region, at);
  };
  if (request.pml) request.pml->cells = (request.pml->cells + split - 1) / split;
  return request;
}

bool follows_faces(const SerialMesh& mesh, const MeshRequest& request) {
  return mesh.face_error <= request.face_tolerance.at(mesh.dimension - 1) * request.wavelength;
}

/// Whether the split cells would have the sizes that are asked for. They come out too small where the shapes or the
/// drawing set the coarse sizes, and too large where the index varies within a coarse cell.
bool has_wanted_sizes(const SerialMesh& mesh, int split, const MeshRequest& request) {
  constexpr double kSlack = 1.25;
  const int dimension = mesh.dimension;
  const RealMatrix shapes = lagrange_values(dimension, mesh.order, split);
  double wanted = 0;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto nodes = mesh.nodes_of(cell);
    double least = HUGE_VAL;
    double most = 0;
    for (Index q = 0; q < shapes.cols(); ++q) {
      Vec3 at = Vec3::Zero();
      for (Index n = 0; n < shapes.rows(); ++n) at += shapes(n, q) * nodes[n];
      const double size = wanted_size(request, dimension, mesh.region_of(cell), at);
      least = std::min(least, size);
      most = std::max(most, size);
    }
    if (most > kSlack * least) return false;
    // A periodic cell's vertices may be twins on the far side, so its size comes from its nodes.
    Eigen::Matrix3d edges = Eigen::Matrix3d::Identity();
    for (int a = 1; a <= dimension; ++a) {
      Weights corner{};
      corner[a] = mesh.order;
      edges.col(a - 1) = nodes[lattice_index(dimension, mesh.order, corner)] - nodes.front();
    }
    const double volume = std::abs(determinant(edges)) / std::tgamma(dimension + 1);
    wanted += std::max(1.0, cells_to_fill(dimension, volume, least));
  }
  return std::pow(split, dimension) * mesh.cell_count() <= kSlack * wanted;
}

SerialMesh with_given_split(const MeshRequest& request, const std::function<SerialMesh(const MeshRequest&)>& make) {
  const int split = request.split.value_or(1);
  if (split == 1) return make(request);
  MeshRequest coarse = coarsened(request, split);
  coarse.foresee = [&](int dimension, double cells) {
    check_split_cells(request, dimension, cells * std::pow(split, dimension), split);
  };
  SerialMesh mesh = make(coarse);
  mesh.split = split;
  if (follows_faces(mesh, request)) return mesh;
  throw InputError(
      fmt::format("{}: cells that long cannot follow the curved faces to {:.0e} wavelengths. Lower it, or raise "
                  "mesh.per_wavelength.",
                  request.cite(kSplitKey), request.face_tolerance.at(mesh.dimension - 1)));
}

/// The split rises with the estimates of the cells, and then falls until a coarse mesh serves.
SerialMesh with_chosen_split(const MeshRequest& request, const std::function<SerialMesh(const MeshRequest&)>& make) {
  int split = 1;
  for (bool may_rise = true;;) {
    MeshRequest coarse = coarsened(request, split);
    coarse.foresee = [&](int dimension, double cells) {
      cells *= std::pow(split, dimension);
      if (may_rise && split_for(dimension, cells, request.most_unsplit_cells) > split)
        throw LargerSplit(dimension, cells);
    };
    try {
      SerialMesh mesh = make(coarse);
      mesh.split = split;
      if (split == 1 || (follows_faces(mesh, request) && has_wanted_sizes(mesh, split, request))) return mesh;
    } catch (const LargerSplit& larger) {
      split = split_for(larger.dimension, larger.cells, request.most_unsplit_cells);
      check_split_cells(request, larger.dimension, larger.cells, split);
      continue;
    } catch (const InputError&) {
      if (split == 1) throw;  // smaller cells may fit where these did not
    }
    may_rise = false;
    split = (split + 1) / 2;
  }
}

}  // namespace

SerialMesh coarse_mesh(const MeshRequest& request, const std::function<SerialMesh(const MeshRequest&)>& make) {
  SerialMesh mesh = request.split ? with_given_split(request, make) : with_chosen_split(request, make);
  if (mesh.split > 1)
    check_split_cells(request, mesh.dimension, std::pow(mesh.split, mesh.dimension) * mesh.cell_count(), mesh.split);
  return mesh;
}

}  // namespace cflase::meshing
