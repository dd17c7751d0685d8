#pragma once

#include <optional>

#include "mesh/polygons.hpp"

namespace cflase::meshing {

/// The control points of a Bezier curve. Two make a straight edge.
using Bezier = std::vector<Xy>;

/// A B-spline with few spans that follows a chain of edges within the tolerance, as its Bezier pieces, if there is one.
/// It is fitted by least squares along the edges, and not to their corners alone, so it keeps the enclosed area. It
/// starts and ends where the chain does, unless it is `periodic`.
///
/// `landmarks` are places in the chain, from its first to its last, that crowd where it bends. The knots follow them.
std::optional<std::vector<Bezier>> fit_spline(const std::vector<Xy>& chain, const std::vector<std::size_t>& landmarks,
                                              bool periodic, double tolerance);

}  // namespace cflase::meshing
