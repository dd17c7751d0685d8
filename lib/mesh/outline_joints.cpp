#include "mesh/outline_joints.hpp"

#include <cmath>
#include <map>
#include <span>

namespace cflase::meshing {
namespace {

struct PatchCorner {
  Xy at;
  Xy before;
  Xy after;
  std::size_t patch = 0;
  const Xy* live = nullptr;  ///< where it is now, until its polygon changes size
};

double x_of_corner(const PatchCorner& corner) { return corner.at.real(); }

/// By rising x.
std::vector<PatchCorner> corners_of_patches(const std::vector<Patch>& patches) {
  std::vector<PatchCorner> corners;
  for (std::size_t patch = 0; patch < patches.size(); ++patch) {
    for (const Polygon& polygon : patches[patch]) {
      const std::size_t count = polygon.size();
      for (std::size_t i = 0; i < count; ++i)
        corners.push_back({polygon[i], polygon[(i + count - 1) % count], polygon[(i + 1) % count], patch, &polygon[i]});
    }
  }
  std::ranges::stable_sort(corners, {}, x_of_corner);
  return corners;
}

/// Those whose x is within reach of the range between two values.
std::span<const PatchCorner> corners_between(const std::vector<PatchCorner>& corners, double one, double other,
                                             double reach) {
  return {std::ranges::lower_bound(corners, std::min(one, other) - reach, {}, x_of_corner),
          std::ranges::upper_bound(corners, std::max(one, other) + reach, {}, x_of_corner)};
}

/// Those of other patches, within reach of a polygon's bounds.
std::vector<PatchCorner> corners_around(const std::vector<PatchCorner>& corners, const Polygon& polygon,
                                        std::size_t patch, double reach) {
  const auto [left, right] = std::ranges::minmax(polygon, {}, [](Xy point) { return point.real(); });
  const auto [bottom, top] = std::ranges::minmax(polygon, {}, [](Xy point) { return point.imag(); });
  std::vector<PatchCorner> near;
  for (const PatchCorner& corner : corners_between(corners, left.real(), right.real(), reach)) {
    if (corner.patch != patch && corner.at.imag() > bottom.imag() - reach && corner.at.imag() < top.imag() + reach)
      near.push_back(corner);
  }
  return near;
}

/// Moves each corner to the nearest of an earlier patch.
void merge_corners(Polygon& polygon, std::size_t patch, const std::vector<PatchCorner>& near, double reach) {
  for (Xy& point : polygon) {
    const Xy drawn = point;
    double nearest = reach;
    for (const PatchCorner& corner : corners_between(near, drawn.real(), drawn.real(), reach)) {
      if (corner.patch > patch || std::abs(*corner.live - drawn) >= nearest) continue;
      point = *corner.live;
      nearest = std::abs(point - drawn);
    }
  }
}

/// Whether the corner's outline only passes through the edge, and so needs no point in common with it.
bool passes_through(const PatchCorner& corner, Xy from, Xy to, double reach) {
  const double before = cross_xy(to - from, corner.before - from) / std::abs(to - from);
  const double after = cross_xy(to - from, corner.after - from) / std::abs(to - from);
  return std::min(before, after) < -reach && std::max(before, after) > reach;
}

/// Puts each corner that lies beside the polygon into its nearest edge.
Polygon with_near_corners(const Polygon& polygon, const std::vector<PatchCorner>& near, double reach) {
  if (near.empty()) return polygon;
  struct Foot {
    double distance;
    double place;  ///< the edge's number, plus the part of it that comes before
  };
  std::map<std::pair<double, double>, Foot> feet;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Xy from = polygon[i];
    const Xy to = polygon[(i + 1) % polygon.size()];
    for (const PatchCorner& corner : corners_between(near, from.real(), to.real(), reach)) {
      const double along = dot_xy(corner.at - from, to - from) / std::norm(to - from);
      if (!(along > 0 && along < 1)) continue;
      const Foot foot{distance_to_edge(corner.at, from, to), static_cast<double>(i) + along};
      if (foot.distance >= reach || passes_through(corner, from, to, reach)) continue;
      Foot& best = feet.try_emplace(xy_key(corner.at), foot).first->second;
      if (foot.distance < best.distance) best = foot;
    }
  }
  std::multimap<double, Xy> ordered;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    ordered.emplace(static_cast<double>(i), polygon[i]);
    feet.erase(xy_key(polygon[i]));
  }
  for (const auto& [point, foot] : feet) ordered.emplace(foot.place, Xy(point.first, point.second));
  Polygon joined;
  for (const auto& entry : ordered) joined.push_back(entry.second);
  return joined;
}

/// A corner is a joint unless all the outlines through it have the same two edges there.
Joints joints_of(std::vector<PatchCorner> corners) {
  std::ranges::sort(corners, {}, [](const PatchCorner& corner) { return xy_key(corner.at); });
  Joints joints;
  for (std::size_t i = 1; i < corners.size(); ++i) {
    const PatchCorner& a = corners[i - 1];
    const PatchCorner& b = corners[i];
    const bool go_together =
        (a.before == b.before && a.after == b.after) || (a.before == b.after && a.after == b.before);
    if (a.at == b.at && !go_together) joints.insert(xy_key(a.at));
  }
  return joints;
}

}  // namespace

Joints join_outlines(std::vector<Patch>& patches, double reach) {
  std::vector<PatchCorner> corners = corners_of_patches(patches);
  for (std::size_t patch = 0; patch < patches.size(); ++patch) {
    for (Polygon& polygon : patches[patch])
      merge_corners(polygon, patch, corners_around(corners, polygon, patch, reach), reach);
  }
  for (Patch& patch : patches) {
    for (Polygon& polygon : patch) {
      polygon.erase(std::unique(polygon.begin(), polygon.end()), polygon.end());
      if (polygon.size() > 1 && polygon.front() == polygon.back()) polygon.pop_back();
    }
  }
  corners = corners_of_patches(patches);
  for (std::size_t patch = 0; patch < patches.size(); ++patch) {
    for (Polygon& polygon : patches[patch])
      polygon = with_near_corners(polygon, corners_around(corners, polygon, patch, reach), reach);
  }
  return joints_of(corners_of_patches(patches));
}

}  // namespace cflase::meshing
