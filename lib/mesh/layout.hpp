#pragma once

#include <string_view>

#include "mesh/outline_fit.hpp"
#include "mesh/request.hpp"

namespace cflase::meshing {

/// A connected shape of a layout's region.
struct LayoutShape {
  std::size_t region = 0;         ///< its place in LayoutRequest::regions
  std::vector<Outline> outlines;  ///< its own, and then those of its holes
  double area = 0;                ///< of its polygons
  double area_tolerance = 0;      ///< how far the fit may have changed that
};

struct LayoutShapes {
  double unit = 0;  ///< of the outlines, in micrometres
  std::vector<LayoutShape> shapes;
};

inline constexpr double kMostLayoutCorners = 2e6;

/// The request's regions in the bytes of a GDSII file. The polygons of each are merged, and curves are fitted to them.
/// A region may have up to `most_corners`. Throws InputError.
LayoutShapes read_layout(std::string_view bytes, const MeshRequest& request, double most_corners = kMostLayoutCorners);

}  // namespace cflase::meshing
