#pragma once

#include <set>

#include "mesh/spline_fit.hpp"

namespace cflase::meshing {

/// A closed curve that runs anticlockwise: a circle, or else pieces that each start where the last one ends.
struct Outline {
  Xy center;
  double radius = 0;
  std::vector<Bezier> pieces;
};

/// Points, by their xy_key.
using Joints = std::set<std::pair<double, double>>;

/// Puts circles and splines in place of a polygon's runs of short edges, within the tolerance and with the same area.
/// Sharp corners, long edges and the joints stay where they are. Two polygons that share the edges from one joint to
/// another get the same curves there. Lengths are in database units, so each corner is uncertain by about 1.
Outline fit_outline(Polygon polygon, const Joints& joints, double tolerance);

}  // namespace cflase::meshing
