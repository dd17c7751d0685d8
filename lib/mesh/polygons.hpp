#pragma once

#include <algorithm>
#include <complex>
#include <utility>
#include <vector>

/// Polygons in the plane of a layout. Lengths are in its database units.
namespace cflase::meshing {

/// x + i y.
using Xy = std::complex<double>;
/// Its last corner is joined to its first.
using Polygon = std::vector<Xy>;
/// A connected shape: its outline, and then those of its holes.
using Patch = std::vector<Polygon>;

inline double dot_xy(Xy a, Xy b) { return a.real() * b.real() + a.imag() * b.imag(); }
inline double cross_xy(Xy a, Xy b) { return a.real() * b.imag() - a.imag() * b.real(); }
/// A key that orders points by x, and then by y.
inline std::pair<double, double> xy_key(Xy a) { return {a.real(), a.imag()}; }

inline double distance_to_edge(Xy point, Xy from, Xy to) {
  const double along = from == to ? 0 : std::clamp(dot_xy(point - from, to - from) / std::norm(to - from), 0.0, 1.0);
  return std::abs(point - from - along * (to - from));
}

/// Positive if the corners run anticlockwise.
inline double signed_area(const Polygon& polygon) {
  double twice = 0;
  for (std::size_t i = 2; i < polygon.size(); ++i)
    twice += cross_xy(polygon[i - 1] - polygon[0], polygon[i] - polygon[0]);
  return twice / 2;
}

inline double perimeter(const Polygon& polygon) {
  double length = 0;
  for (std::size_t i = 0; i < polygon.size(); ++i) length += std::abs(polygon[(i + 1) % polygon.size()] - polygon[i]);
  return length;
}

/// All that the polygons wind around, with corners rounded to whole numbers. Seams and the cuts that lead to holes
/// vanish, and so do the hairline cracks and slivers that rounding leaves. Throws InputError if they lie too far apart.
std::vector<Patch> polygon_union(const std::vector<Polygon>& polygons);

}  // namespace cflase::meshing
