#include "mesh/gmsh/drawn_layout.hpp"

#include <fmt/format.h>
#include <gmsh.h>

#include "mesh/files.hpp"
#include "mesh/layout.hpp"

namespace cflase::meshing {
namespace {

/// Returns the tag of the loop, and lists the control points that are not on it. `unit` is the outline's, in Gmsh's.
int draw_outline(const Outline& outline, double unit, double z, gmsh::vectorpair& handles) {
  namespace occ = gmsh::model::occ;
  if (outline.pieces.empty()) {
    return occ::addCurveLoop(
        {occ::addCircle(unit * outline.center.real(), unit * outline.center.imag(), z, unit * outline.radius)});
  }
  const auto add_point = [&](Xy point) { return occ::addPoint(unit * point.real(), unit * point.imag(), z); };
  const int first = add_point(outline.pieces.front().front());
  int start = first;
  std::vector<int> curves;
  for (const Bezier& piece : outline.pieces) {
    std::vector<int> points{start};
    for (std::size_t k = 1; k + 1 < piece.size(); ++k)
      handles.emplace_back(0, points.emplace_back(add_point(piece[k])));
    start = points.emplace_back(&piece == &outline.pieces.back() ? first : add_point(piece.back()));
    curves.push_back(points.size() == 2 ? occ::addLine(points[0], points[1]) : occ::addBezier(points));
  }
  return occ::addCurveLoop(curves);
}

/// OpenCASCADE does not complain of a face whose loops cross, or whose holes it has filled.
void check_drawn_area(int face, const LayoutShape& shape, double unit, double micrometres, const MeshRequest& request) {
  double area = 0;
  gmsh::model::occ::getMass(2, face, area);
  if (std::abs(area / (unit * unit) - shape.area) <= shape.area_tolerance) return;
  const Outline& outline = shape.outlines.front();
  const Xy at = micrometres * (outline.pieces.empty() ? outline.center : outline.pieces.front().front());
  refuse_geometry(request, fmt::format("Gmsh cannot fill the shape of \"{}\" at ({:.6g}, {:.6g}) um. Widen the places "
                                       "where its outline almost touches itself, or lower geometry.fit_tolerance.",
                                       request.layout.regions[shape.region].name, at.real(), at.imag()));
}

}  // namespace

void import_layout(Drawing& drawing, const GmshModel& model, const MeshRequest& request) {
  const LayoutShapes layout = read_layout(read_geometry_file(request), request);
  const double magnification = magnification_for(request.wavelength / request.scale);
  drawing.scale = request.scale / magnification;
  drawing.dimension = request.layout.regions.at(0).heights ? 3 : 2;
  model.run([&] {
    // Each span of a spline is a curve of its own, so that no cell holds a knot. One edge may be enough for it.
    gmsh::option::setNumber("Mesh.MinimumCurvePoints", 2);
    gmsh::vectorpair handles;
    for (const LayoutShape& shape : layout.shapes) {
      const LayoutRegion& region = request.layout.regions[shape.region];
      const auto [bottom, top] = region.heights.value_or(std::array{0.0, 0.0});
      std::vector<int> loops;
      for (const Outline& outline : shape.outlines)
        loops.push_back(draw_outline(outline, layout.unit * magnification, bottom / drawing.scale, handles));
      gmsh::vectorpair made{{2, gmsh::model::occ::addPlaneSurface(loops)}};
      check_drawn_area(made.front().second, shape, layout.unit * magnification, layout.unit, request);
      if (drawing.dimension == 3)
        gmsh::model::occ::extrude(gmsh::vectorpair(made), 0, 0, (top - bottom) / drawing.scale, made);
      for (const auto& [dimension, tag] : made)
        if (dimension == drawing.dimension) drawing.assign_region(tag, region.name);
    }
    gmsh::model::occ::remove(handles);
    gmsh::model::occ::synchronize();
  });
}

}  // namespace cflase::meshing
