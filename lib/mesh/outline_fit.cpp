#include "mesh/outline_fit.hpp"

#include <cmath>
#include <numbers>

namespace cflase::meshing {
namespace {

/// The corners of some edges in a row. A closed one ends with its first.
using Chain = std::vector<Xy>;

/// A sharper turn is a corner, however short the edges beside it are.
constexpr double kSharpestSmoothTurn = 40 * std::numbers::pi / 180;
/// Of the tolerance: how far the edges between landmarks may stray from their chord.
constexpr double kLandmarkSlack = 0.75;
/// Fewer edges in a row are no curve.
constexpr std::size_t kFewestCurvedEdges = 4;

/// The places that Douglas and Peucker's simplification keeps. Their turns are free of the grid's noise.
std::vector<std::size_t> landmarks_of(const Chain& chain, double slack) {
  std::vector<std::size_t> kept{0};
  for (std::vector<std::size_t> ends{chain.size() - 1}; !ends.empty();) {
    std::size_t farthest = 0;
    double largest = slack;
    for (std::size_t i = kept.back() + 1; i < ends.back(); ++i) {
      const double distance = distance_to_edge(chain[i], chain[kept.back()], chain[ends.back()]);
      if (distance <= largest) continue;
      largest = distance;
      farthest = i;
    }
    if (farthest > 0) {
      ends.push_back(farthest);
    } else {
      kept.push_back(ends.back());
      ends.pop_back();
    }
  }
  return kept;
}

/// An arc through edges of length L that turn by theta strays L theta / 8 from them, and one of equal area two thirds
/// of that.
bool is_sharp_corner(Xy before, Xy at, Xy after, double tolerance) {
  const double turn = std::abs(std::arg((after - at) * std::conj(at - before)));
  return turn > kSharpestSmoothTurn || std::min(std::abs(at - before), std::abs(after - at)) * turn / 12 > tolerance;
}

/// Whether the edge that starts at a place is so much longer than those on one side of it that it was drawn straight.
bool is_drawn_straight(const Chain& chain, std::ptrdiff_t start, bool closed, double tolerance) {
  constexpr int kNeighbours = 3;
  const std::ptrdiff_t edges = std::ssize(chain) - 1;
  const auto length = [&](std::ptrdiff_t edge) {
    if (closed) edge = (edge + kNeighbours * edges) % edges;
    return edge < 0 || edge >= edges ? HUGE_VAL : std::abs(chain[edge + 1] - chain[edge]);
  };
  for (const int side : {-1, 1}) {
    double longest = 25 * tolerance;
    for (int k = 1; k <= kNeighbours; ++k) longest = std::max(longest, length(start + side * k));
    if (length(start) > 4 * longest) return true;
  }
  return false;
}

/// The places that a curve must not round off. The first of a closed chain stands for its last too.
std::set<std::size_t> corners_of_chain(const Chain& chain, bool closed, double tolerance) {
  const std::vector<std::size_t> marks = landmarks_of(chain, kLandmarkSlack * tolerance);
  const std::size_t last = chain.size() - 1;
  std::set<std::size_t> corners;
  for (std::size_t k = closed ? 0 : 1; k + 1 < marks.size(); ++k) {
    const std::size_t before = marks[k > 0 ? k - 1 : marks.size() - 2];
    if (is_sharp_corner(chain[before], chain[marks[k]], chain[marks[k + 1]], tolerance)) corners.insert(marks[k]);
  }
  for (std::size_t i = 0; i < last; ++i) {
    if (is_drawn_straight(chain, static_cast<std::ptrdiff_t>(i), closed, tolerance))
      corners.insert({i, (i + 1) % last});
  }
  return corners;
}

Chain part_of_chain(const Chain& chain, std::size_t first, std::size_t last) {
  return {chain.begin() + static_cast<std::ptrdiff_t>(first), chain.begin() + static_cast<std::ptrdiff_t>(last) + 1};
}

/// For a chain without corners. One that no spline follows is halved.
void add_smooth_run(const Chain& run, double tolerance, std::vector<Bezier>& pieces) {
  constexpr double kGridNoise = 1.5;
  if (run.size() <= kFewestCurvedEdges) {
    for (std::size_t i = 1; i < run.size(); ++i) pieces.push_back({run[i - 1], run[i]});
    return;
  }
  const bool is_open = run.front() != run.back();
  if (is_open && landmarks_of(run, std::min(tolerance, kGridNoise)).size() == 2) {
    pieces.push_back({run.front(), run.back()});
    return;
  }
  const std::vector<std::size_t> marks = landmarks_of(run, kLandmarkSlack * tolerance);
  if (const auto spline = fit_spline(run, marks, false, tolerance); spline && (is_open || spline->size() > 2)) {
    pieces.insert(pieces.end(), spline->begin(), spline->end());
    return;
  }
  const std::size_t middle = marks.size() > 2 ? marks[marks.size() / 2] : run.size() / 2;
  add_smooth_run(part_of_chain(run, 0, middle), tolerance, pieces);
  add_smooth_run(part_of_chain(run, middle, run.size() - 1), tolerance, pieces);
}

std::vector<Bezier> fit_between_corners(const Chain& chain, std::set<std::size_t> corners, double tolerance) {
  corners.erase(0);
  corners.insert(chain.size() - 1);
  std::vector<Bezier> pieces;
  std::size_t first = 0;
  for (const std::size_t last : corners)
    add_smooth_run(part_of_chain(chain, std::exchange(first, last), last), tolerance, pieces);
  return pieces;
}

/// The same curves from either end.
std::vector<Bezier> fit_between_joints(Chain chain, double tolerance) {
  const bool is_reversed = std::lexicographical_compare(chain.rbegin(), chain.rend(), chain.begin(), chain.end(),
                                                        [](Xy a, Xy b) { return xy_key(a) < xy_key(b); });
  if (is_reversed) std::ranges::reverse(chain);
  std::vector<Bezier> pieces = fit_between_corners(chain, corners_of_chain(chain, false, tolerance), tolerance);
  if (!is_reversed) return pieces;
  std::ranges::reverse(pieces);
  for (Bezier& piece : pieces) std::ranges::reverse(piece);
  return pieces;
}

/// The circle with an anticlockwise polygon's area and centroid, if it is near enough.
std::optional<Outline> fit_circle(const Polygon& polygon, double tolerance) {
  constexpr std::size_t kFewestCorners = 8;
  const double area = signed_area(polygon);
  if (polygon.size() < kFewestCorners || !(area > 0)) return std::nullopt;
  Xy moment;
  for (std::size_t i = 2; i < polygon.size(); ++i) {
    const Xy a = polygon[i - 1] - polygon[0];
    const Xy b = polygon[i] - polygon[0];
    moment += cross_xy(a, b) * (a + b);
  }
  const Xy centroid = polygon[0] + moment / (6 * area);
  // A centre that was drawn on the grid goes back to it, and so onto any plane of symmetry.
  const auto snapped = [](double x) { return std::abs(x - std::round(x)) < 0.25 ? std::round(x) : x; };
  Outline circle{{snapped(centroid.real()), snapped(centroid.imag())}, std::sqrt(area / std::numbers::pi), {}};
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    if (std::abs(polygon[i] - circle.center) > circle.radius + tolerance ||
        distance_to_edge(circle.center, polygon[i], polygon[(i + 1) % polygon.size()]) < circle.radius - tolerance)
      return std::nullopt;
  }
  return circle;
}

Chain closed_from(Polygon polygon, std::ptrdiff_t start) {
  std::rotate(polygon.begin(), polygon.begin() + start, polygon.end());
  polygon.push_back(polygon.front());
  return polygon;
}

/// The same curves from any start.
Outline fit_free_polygon(Polygon polygon, double tolerance) {
  std::rotate(polygon.begin(), std::ranges::min_element(polygon, {}, xy_key), polygon.end());
  if (std::optional<Outline> circle = fit_circle(polygon, tolerance)) return std::move(*circle);
  const Chain chain = closed_from(polygon, 0);
  const std::set<std::size_t> corners = corners_of_chain(chain, true, tolerance);
  if (corners.empty()) {
    if (auto spline = fit_spline(chain, landmarks_of(chain, kLandmarkSlack * tolerance), true, tolerance))
      return {{}, 0, std::move(*spline)};
  }
  const std::size_t start = corners.empty() ? 0 : *corners.begin();
  std::set<std::size_t> from_start;
  for (const std::size_t corner : corners) from_start.insert(corner - start);
  return {{}, 0, fit_between_corners(closed_from(polygon, static_cast<std::ptrdiff_t>(start)), from_start, tolerance)};
}

}  // namespace

Outline fit_outline(Polygon polygon, const Joints& joints, double tolerance) {
  if (signed_area(polygon) < 0) std::ranges::reverse(polygon);
  const auto is_joint = [&](Xy point) { return tolerance == 0 || joints.contains(xy_key(point)); };
  const auto first = std::ranges::find_if(polygon, is_joint);
  if (first == polygon.end()) return fit_free_polygon(std::move(polygon), tolerance);
  const Chain chain = closed_from(polygon, first - polygon.begin());
  Outline outline;
  for (std::size_t start = 0, end = 1; end < chain.size(); ++end) {
    if (!is_joint(chain[end])) continue;
    for (Bezier& piece : fit_between_joints(part_of_chain(chain, std::exchange(start, end), end), tolerance))
      outline.pieces.push_back(std::move(piece));
  }
  return outline;
}

}  // namespace cflase::meshing
