#include <boost/polygon/polygon.hpp>
#include <cmath>

#include "mesh/polygons.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

using GridPoint = boost::polygon::point_data<int>;
using GridSet = boost::polygon::polygon_set_data<int>;

/// The products of two differences must fit 64 bits.
constexpr double kWidestLayout = 1e9;
/// Rounding leaves wedges at most one unit wide, and so half a unit in the mean.
constexpr double kSliverWidth = 0.6;

Xy on_grid(Xy point) { return {std::floor(point.real() + 0.5), std::floor(point.imag() + 0.5)}; }

Xy middle_of_layout(const std::vector<Polygon>& polygons) {
  Xy low(HUGE_VAL, HUGE_VAL);
  Xy high = -low;
  for (const Polygon& polygon : polygons) {
    for (const Xy point : polygon) {
      if (!(std::abs(point) < 1e3 * kWidestLayout))
        throw InputError("a cell is placed or magnified beyond any chip. Check its references in a layout editor.");
      low = {std::min(low.real(), point.real()), std::min(low.imag(), point.imag())};
      high = {std::max(high.real(), point.real()), std::max(high.imag(), point.imag())};
    }
  }
  if (std::max(high.real() - low.real(), high.imag() - low.imag()) > kWidestLayout)
    throw InputError("its shapes span over 1e9 database units. Choose a smaller cell with geometry.cell.");
  return on_grid((low + high) / 2.0);
}

/// Whether the outline runs out to `tip` and back along itself.
bool is_hairline(Xy before, Xy tip, Xy after) {
  const Xy out = before - tip;
  const Xy back = after - tip;
  return dot_xy(out, back) >= 0.9 * std::abs(out) * std::abs(back) &&
         std::abs(cross_xy(out, back)) <= std::max(std::abs(out), std::abs(back));
}

/// Empty if it is a sliver.
template <class Ring>
Polygon cleaned_outline(const Ring& ring, Xy middle) {
  const auto is_needless = [](Xy before, Xy corner, Xy after) {
    return cross_xy(corner - before, after - corner) == 0 || is_hairline(before, corner, after);
  };
  Polygon corners;
  for (const GridPoint& point : ring) {
    const Xy next = middle + Xy(point.x(), point.y());
    while (corners.size() > 1 && is_needless(corners[corners.size() - 2], corners.back(), next)) corners.pop_back();
    corners.push_back(next);
  }
  while (corners.size() > 2) {
    if (is_needless(corners[corners.size() - 2], corners.back(), corners[0])) {
      corners.pop_back();
    } else if (is_needless(corners.back(), corners[0], corners[1])) {
      corners.erase(corners.begin());
    } else {
      break;
    }
  }
  return 2 * std::abs(signed_area(corners)) > kSliverWidth * perimeter(corners) ? corners : Polygon();
}

}  // namespace

std::vector<Patch> polygon_union(const std::vector<Polygon>& polygons) {
  if (polygons.empty()) return {};
  const Xy middle = middle_of_layout(polygons);
  GridSet all;
  for (const Polygon& polygon : polygons) {
    std::vector<GridPoint> corners;
    for (const Xy point : polygon) {
      const Xy rounded = on_grid(point) - middle;
      const GridPoint corner(static_cast<int>(rounded.real()), static_cast<int>(rounded.imag()));
      if (corners.empty() || corner != corners.back()) corners.push_back(corner);
    }
    if (corners.size() < 3) continue;
    // A set holds what is wound around in one sense, and a polygon that crosses itself has both.
    for (const auto sense : {boost::polygon::COUNTERCLOCKWISE, boost::polygon::CLOCKWISE}) {
      GridSet part;
      part.insert_vertex_sequence(corners.begin(), corners.end(), sense, false);
      part.clean();
      all.insert(part);
    }
  }
  std::vector<boost::polygon::polygon_with_holes_data<int>> merged;
  all.get(merged);
  std::vector<Patch> patches;
  for (const auto& shape : merged) {
    Patch patch{cleaned_outline(shape, middle)};
    if (patch.front().empty()) continue;
    for (auto hole = shape.begin_holes(); hole != shape.end_holes(); ++hole)
      patch.push_back(cleaned_outline(*hole, middle));
    std::erase(patch, Polygon());
    patches.push_back(std::move(patch));
  }
  return patches;
}

}  // namespace cflase::meshing
