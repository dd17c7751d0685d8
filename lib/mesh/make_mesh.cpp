#include <fmt/core.h>

#include "mesh/curving.hpp"
#include "mesh/drawing.hpp"
#include "mesh/files.hpp"
#include "mesh/layers.hpp"
#include "mesh/msh.hpp"
#include "mesh/request.hpp"
#include "mesh/surround.hpp"
#include "mesh/validate.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace meshing {
namespace {

SerialMesh from_ready_mesh(const MeshRequest& request) {
  ReadyMesh ready = parse_msh(read_geometry_file(request), request);
  SerialMesh mesh = std::move(ready.mesh);
  weld_seams(mesh, request);
  check_conforming(mesh, request);
  check_curved_cells(mesh, request);
  if (request.check_regions) request.check_regions(mesh.region_names);
  Cuts cuts = find_cuts(request, mesh.dimension, ready.groups, bounds(mesh.vertices).diagonal());
  apply_cuts(mesh, cuts, request);
  mesh.raise_order(
      curved_order(request, mesh.dimension));  // the same shapes, beside an enclosure that is as round as asked
  if (const auto tangled = surround(mesh, cuts, request); !tangled.empty()) {
    refuse_geometry(request, fmt::format("the gap of {} is too narrow for the curved cells beside it. Refine the mesh "
                                         "there, or enlarge the enclosure or box.",
                                         locate(mesh, tangled.front())));
  }
  return mesh;
}

#ifdef CFLASE_WITH_GMSH
SerialMesh from_drawing(const MeshRequest& request) {
  constexpr int kAttempts = 7;
  const GmshModel model(geometry_subject(request));
  Drawing drawing = load_drawing(model, request);
  std::vector<SizedPoint> spots;
  for (int attempt = 1;; ++attempt) {
    SerialMesh mesh = mesh_drawing(model, drawing, request, spots);
    auto tangled = untangle(mesh, 0);
    if (tangled.empty()) {
      if (!drawing.solid) {  // the built-in kernel does not intersect shapes
        weld_seams(mesh, request);
        check_conforming(mesh, request);
      }
      apply_cuts(mesh, drawing.cuts, request);
      tangled = surround(mesh, drawing.cuts, request);
    }
    if (tangled.empty()) return mesh;
    if (attempt == kAttempts) {
      refuse_geometry(request,
                      fmt::format("no valid curved cells fit {}. Faces that are tangent or almost touch cause this: "
                                  "let them overlap, or move them apart.",
                                  locate(mesh, tangled.front())));
    }
    for (const int cell : tangled) {
      const Simplex& corners = mesh.cells[cell].vertices;
      for (const int vertex : corners) spots.push_back({mesh.vertices[vertex], mesh.longest_edge(corners) / 2});
    }
  }
}
#else
SerialMesh from_drawing(const MeshRequest& request) {
  refuse_geometry(request,
                  "meshing this needs Gmsh, which this build leaves out. Give a ready .msh file, or build with "
                  "CFLASE_WITH_GMSH=ON.");
}
#endif

SerialMesh serial_mesh(const MeshRequest& request) {
  if (request.shape == Shape::kLayers) return mesh_layers(request);
  if (request.shape == Shape::kShells) return from_drawing(request);
  if (!(request.scale > 0)) throw InputError(request.cite("geometry.scale") + ": the unit of length must be positive.");
  return file_format(request) == FileFormat::kMesh ? from_ready_mesh(request) : from_drawing(request);
}

}  // namespace
}  // namespace meshing

Mesh make_mesh(MPI_Comm comm, const MeshRequest& request) {
  meshing::SerialMesh serial;
  on_root(comm, [&] { serial = meshing::serial_mesh(request); });
  return meshing::distribute(comm, std::move(serial));
}

}  // namespace cflase
