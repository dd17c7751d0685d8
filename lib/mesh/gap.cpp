#include "mesh/gap.hpp"

#include <set>

#include "mesh/curving.hpp"
#include "mesh/ears.hpp"
#include "mesh/mesher.hpp"
#include "mesh/point_tree.hpp"
#include "mesh/symmetry.hpp"

namespace cflase::meshing {
namespace {

/// A flat side of the container.
struct FlatSide {
  int axis = 0;
  double position = 0;
  std::set<Simplex> outline;  ///< in 3D, the edges around the part that the mesh leaves free
};

void toggle(std::set<Simplex>& outline, const Simplex& edge) {
  if (outline.erase(edge) == 0) outline.insert(edge);
}

/// Closes the gap with facets, from the container's edges up to its faces, and then fills it.
class GapFiller {
 public:
  GapFiller(SerialMesh& mesh, const Container& container, const MeshRequest& request)
      : mesh_(mesh), container_(container), request_(request), tolerance_(mesh.tolerance()) {
    for (int axis = 0; axis < mesh.dimension; ++axis) {
      for (const double position : {container.box.low[axis], container.box.high[axis]}) {
        if (std::isfinite(position)) flats_.push_back({axis, position, {}});
      }
    }
  }

  void fill() {
    for (const Side& side : boundary_sides(mesh_)) take_side(side);
    if (walls_.empty()) return;
    check_size();
    std::vector<SizedPoint> wall_sizes;
    for (const Simplex& wall : walls_) wall_sizes.push_back({mesh_.centroid(wall), mesh_.longest_edge(wall)});
    if (container_.sphere && !container_.meshed_sphere) {
      const std::size_t first = walls_.size();
      cover_sphere(*container_.sphere, sphere_size(*container_.sphere));
      for (std::size_t i = first; i < walls_.size(); ++i) {
        wall_sizes.push_back({mesh_.centroid(walls_[i]), mesh_.longest_edge(walls_[i])});
      }
    }
    grading_ = PointTree(std::move(wall_sizes));
    const auto size = [this](const Vec3& x) { return size_at(x); };
    for (std::size_t i = 0; i < flats_.size(); ++i) {
      if (mesh_.dimension == 2) close_line({&flats_[i]});
      for (std::size_t j = 0; j < i && mesh_.dimension == 3; ++j) {
        if (flats_[i].axis != flats_[j].axis) close_line({&flats_[i], &flats_[j]});
      }
    }
    for (const FlatSide& flat : flats_) {
      if (mesh_.dimension == 2 || flat.outline.empty()) continue;
      const auto triangles =
          mesher().triangulate(mesh_, {flat.outline.begin(), flat.outline.end()}, flat.axis, size, request_);
      walls_.insert(walls_.end(), triangles.begin(), triangles.end());
    }
    const int first = mesh_.cell_count();
    const int region = mesh_.region(kBackground);
    for (const Simplex& cell : mesher().triangulate(mesh_, walls_, 2, size, request_))
      mesh_.add_straight_cell({cell, region});
    split_ears(mesh_, first);
    bend_cells(mesh_, skin_, first);
  }

 private:
  [[nodiscard]] double background_size(const Vec3& x) const {
    return wanted_size(request_, mesh_.dimension, kBackground, x);
  }

  [[nodiscard]] double size_at(const Vec3& x) const {
    const auto& sphere = container_.sphere;
    const bool outside = container_.box.distance(x) > tolerance_ ||
                         (sphere && (x - sphere->center).norm() > sphere->radius + tolerance_);
    return outside ? HUGE_VAL : grading_.graded_size(x, background_size(x));
  }

  void check_size() const {
    const int dimension = mesh_.dimension;
    const Vec3 sides = container_.box.high - container_.box.low;
    double volume = sides[0] * sides[1] * (dimension == 3 ? sides[2] : 1);
    if (const auto& sphere = container_.sphere) {
      volume = (dimension == 2 ? kPi : 4 * kPi / 3) * std::pow(sphere->radius, dimension) / std::exp2(flats_.size());
    }
    const double size = background_size(mesh_.centroid(walls_.front()));
    const double cells = cells_to_fill(dimension, volume, size);
    if (request_.foresee) request_.foresee(dimension, cells);
    check_expected_cells(request_, dimension, cells);
  }

  /// A side of the mesh either lies on the container or is a wall of the gap.
  void take_side(const Side& side) {
    const auto nodes = mesh_.nodes_of(side);
    known_vertices_.insert(side.vertices.begin(), side.vertices.end());
    for (const Simplex& edge : side.vertices.parts(2)) known_edges_.insert(edge);
    for (FlatSide& flat : flats_) {
      if (!in_plane(nodes, flat.axis, flat.position, tolerance_)) continue;
      for (const Simplex& edge : side.vertices.parts(2)) toggle(flat.outline, edge);
      return;
    }
    if (container_.meshed_sphere && container_.sphere->passes_through(nodes, tolerance_)) {
      add_rim(side.vertices);
    } else {
      walls_.push_back(side.vertices);
      add_to_skin(skin_, mesh_, side);
    }
  }

  /// Notes where a facet on the sphere meets the flat sides.
  void add_rim(const Simplex& facet) {
    for (const Simplex& edge : facet.parts(2)) {
      const std::array ends{mesh_.vertices[edge[0]], mesh_.vertices[edge[1]]};
      for (FlatSide& flat : flats_) {
        if (in_plane(ends, flat.axis, flat.position, tolerance_)) toggle(flat.outline, edge);
      }
    }
  }

  /// Edges on the sphere follow its curvature, the wavelength, and the walls across a narrow gap.
  [[nodiscard]] double sphere_size(const Sphere& sphere) const {
    double size = 2 * kPi * sphere.radius / cells_per_turn(mesh_.dimension);
    double mean_edge = 0;
    for (const Simplex& wall : walls_) {
      mean_edge += mesh_.longest_edge(wall) / static_cast<double>(walls_.size());
      size = std::min(
          size, background_size(sphere.center + sphere.radius * (mesh_.centroid(wall) - sphere.center).normalized()));
    }
    const double gap = sphere.radius - sphere_about(sphere.center, mesh_.nodes).radius;
    return std::min({size, mean_edge + gap, 1.2 * std::sqrt(sphere.radius * gap)});
  }

  /// Divides each quadrant or octant that the container holds into equal edges or similar triangles.
  void cover_sphere(const Sphere& sphere, double size) {
    const int dimension = mesh_.dimension;
    const int n = static_cast<int>(std::ceil(kPi / 2 * sphere.radius / size));
    std::map<std::array<int, 3>, int> numbers;
    for (unsigned octant = 0; octant < 1U << dimension; ++octant) {
      std::array<int, 3> sign{};
      Vec3 inner = sphere.center;
      for (int axis = 0; axis < dimension; ++axis) {
        sign[axis] = (octant >> axis & 1U) != 0 ? -1 : 1;
        inner[axis] += sign[axis] * sphere.radius;
      }
      if (container_.box.distance(inner) > 0) continue;
      const auto vertex = [&](int i, int j) {
        const std::array steps{sign[0] * i, sign[1] * j, sign[2] * (n - i - j)};
        const auto [entry, is_new] = numbers.try_emplace(steps, 0);
        if (is_new) {
          const Vec3 direction = (Vec3(steps[0], steps[1], steps[2]) * kPi / (2 * n)).array().sin();
          entry->second = mesh_.add_vertex(sphere.center + sphere.radius * direction.normalized());
          known_vertices_.insert(entry->second);
        }
        return entry->second;
      };
      const auto add = [&](const Simplex& facet) {
        walls_.push_back(facet);
        add_rim(facet);
        lay_on(skin_, mesh_, facet, onto_sphere(sphere.center, sphere.radius));
      };
      for (int i = 0; i < n; ++i) {
        if (dimension == 2) add({vertex(i, n - i), vertex(i + 1, n - i - 1)});
        for (int j = 0; dimension == 3 && i + j < n; ++j) {
          add({vertex(i, j), vertex(i + 1, j), vertex(i, j + 1)});
          if (i + j + 1 < n) add({vertex(i + 1, j), vertex(i, j + 1), vertex(i + 1, j + 1)});
        }
      }
    }
  }

  /// The vertices that divide the segment between two others into edges of the local size, with those two.
  std::vector<int> divide(int from, int to) {
    const Vec3 start = mesh_.vertices[from];
    const Vec3 span = mesh_.vertices[to] - start;
    constexpr double kStep = 0.05;  // in cells
    std::vector<double> along{0};
    while (along.back() < 1) {
      along.push_back(along.back() + kStep * std::min(1.0, size_at(start + along.back() * span) / span.norm()));
    }
    const auto steps = static_cast<double>(along.size() - 1);
    const int count = std::max(1, static_cast<int>(std::ceil((steps - 2) * kStep)));
    std::vector<int> chain{from};
    for (int i = 1; i < count; ++i) {
      chain.push_back(mesh_.add_vertex(start + along[std::lround(steps * i / count)] / along.back() * span));
    }
    chain.push_back(to);
    return chain;
  }

  /// Covers the container's straight edge that lies on the given sides, where the mesh does not.
  void close_line(const std::vector<FlatSide*>& flats) {
    Vec3 point = Vec3::Zero();
    int axis = mesh_.dimension == 2 ? 1 : 3;  // the sum of all axes
    for (const FlatSide* flat : flats) {
      point[flat->axis] = flat->position;
      axis -= flat->axis;
    }
    std::map<double, int> stops;
    for (const int vertex : known_vertices_) {
      point[axis] = mesh_.vertices[vertex][axis];
      if ((mesh_.vertices[vertex] - point).lpNorm<Eigen::Infinity>() <= tolerance_) stops[point[axis]] = vertex;
    }
    for (const double end : {container_.box.low[axis], container_.box.high[axis]}) {
      const auto near = stops.lower_bound(end - tolerance_);
      if (!std::isfinite(end) || (near != stops.end() && near->first <= end + tolerance_)) continue;
      point[axis] = end;
      stops[end] = mesh_.add_vertex(point);
      known_vertices_.insert(stops[end]);
    }
    int previous = -1;
    for (const auto& [position, vertex] : stops) {
      const int from = std::exchange(previous, vertex);
      if (from < 0) continue;
      const bool meshed = known_edges_.contains({from, vertex});
      const auto chain = meshed ? std::vector{from, vertex} : divide(from, vertex);
      for (std::size_t i = 1; i < chain.size(); ++i) {
        const Simplex edge{chain[i - 1], chain[i]};
        if (mesh_.dimension == 2 && !meshed) walls_.push_back(edge);
        for (FlatSide* flat : flats) toggle(flat->outline, edge);
      }
    }
  }

  SerialMesh& mesh_;
  const Container& container_;
  const MeshRequest& request_;
  double tolerance_;
  std::vector<FlatSide> flats_;
  std::vector<Simplex> walls_;
  std::set<int> known_vertices_;   ///< on the mesh's boundary or the container
  std::set<Simplex> known_edges_;  ///< on the mesh's boundary
  Skin skin_;
  PointTree grading_;
};

}  // namespace

void fill_gap(SerialMesh& mesh, const Container& container, const MeshRequest& request) {
  GapFiller(mesh, container, request).fill();
}

}  // namespace cflase::meshing
