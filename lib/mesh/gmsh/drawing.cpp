#include "mesh/gmsh/drawing.hpp"

#include <fmt/format.h>
#include <gmsh.h>

#include "mesh/conductors.hpp"
#include "mesh/files.hpp"
#include "mesh/gmsh/drawn_layout.hpp"
#include "mesh/gmsh/run_script.hpp"
#include "mesh/gmsh/unit_cell.hpp"
#include "mesh/script.hpp"
#include "mesh/step_units.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

namespace occ = gmsh::model::occ;

gmsh::vectorpair entities_of(int dimension) {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dimension);
  return entities;
}

/// The tags of the entities in each physical group of a dimension, in the order of the groups' numbers.
std::vector<std::pair<std::string, std::vector<int>>> physical_groups(int dimension) {
  gmsh::vectorpair groups;
  gmsh::model::getPhysicalGroups(groups, dimension);
  std::vector<std::pair<std::string, std::vector<int>>> found(groups.size());
  for (std::size_t i = 0; i < groups.size(); ++i) {
    gmsh::model::getPhysicalName(dimension, groups[i].second, found[i].first);
    if (found[i].first.empty()) found[i].first = std::to_string(groups[i].second);
    gmsh::model::getEntitiesForPhysicalGroup(dimension, groups[i].second, found[i].second);
  }
  return found;
}

BoundaryGroups sampled_boundary_groups(const Drawing& drawing) {
  constexpr int kSamples = 7;
  const int dimension = drawing.dimension - 1;
  BoundaryGroups groups;
  for (const auto& [name, tags] : physical_groups(dimension)) {
    for (const int tag : tags) {
      std::vector<double> low;
      std::vector<double> high;
      gmsh::model::getParametrizationBounds(dimension, tag, low, high);
      std::vector<double> parameters;
      for (const Weights& weights : lattice_weights(dimension, kSamples)) {
        for (int a = 0; a < dimension; ++a)
          parameters.push_back(std::lerp(low[a], high[a], 1.0 * weights[a] / kSamples));
      }
      std::vector<double> points;
      gmsh::model::getValue(dimension, tag, parameters, points);
      for (std::size_t i = 0; i < points.size(); i += 3) groups[name].emplace_back(drawing.scale * Vec3(&points[i]));
    }
  }
  return groups;
}

void draw_shells(Drawing& drawing, const MeshRequest& request) {
  if (request.dimension != 2 && request.dimension != 3) {
    throw InputError(request.cite("geometry.dimension") + ": shells have 2 or 3 dimensions.");
  }
  std::vector<Layer> shells = request.strata;
  double radius = 0;
  for (const Layer& shell : shells) {
    if (!(shell.size > radius * (1 + 10 * kCoincident)) || !std::isfinite(shell.size)) {
      throw InputError(
          fmt::format("{}: the outer radius of \"{}\" must be above {:.9g}. List the shells from the centre.",
                      request.cite("geometry.shells"), shell.region, radius));
    }
    radius = shell.size;
  }
  if (shells.empty()) throw InputError(request.cite("geometry.shells") + ": give at least one shell, as name:radius.");
  if (request.enclosure && !request.pml) {
    if (*request.enclosure < radius * (1 - kCoincident)) {
      throw InputError(fmt::format("{} cuts the shells, which need a radius of at least {:.9g}.",
                                   request.cite("geometry.enclosure"), radius));
    }
    if (*request.enclosure > radius * (1 + 10 * kCoincident)) shells.push_back({kBackground, *request.enclosure});
  }
  drawing.dimension = request.dimension;
  drawing.scale = radius;  // OpenCASCADE's tolerances are absolute
  for (const Layer& shell : shells) {
    const double r = shell.size / radius;
    drawing.assign_region(drawing.dimension == 2 ? occ::addDisk(0, 0, 0, r, r) : occ::addSphere(0, 0, 0, r),
                          shell.region);
  }
  occ::synchronize();
}

bool is_walled_in(const Drawing& drawing, int tag) {
  gmsh::vectorpair boundary;
  gmsh::model::getBoundary({{drawing.dimension, tag}}, boundary, false, false);
  return !boundary.empty() &&
         std::ranges::all_of(boundary, [&](const auto& face) { return drawing.conductors.contains(face.second); });
}

void name_by_groups(Drawing& drawing, const MeshRequest& request) {
  const std::string file = request.file.string();
  for (const auto& [name, tags] : physical_groups(drawing.dimension - 1)) {
    if (is_conductor(request, name)) drawing.conductors.insert(tags.begin(), tags.end());
  }
  const char* kind = drawing.dimension == 2 ? "surface" : "volume";
  const auto shapes = entities_of(drawing.dimension);
  for (const auto& [name, tags] : physical_groups(drawing.dimension)) {
    for (const int tag : tags) {
      if (const auto other = drawing.region_of.find(tag);
          other != drawing.region_of.end() && drawing.region_names[other->second] != name) {
        throw InputError(fmt::format("{}: {} {} is in both \"{}\" and \"{}\". Put each {} in one physical group.", file,
                                     kind, tag, drawing.region_names[other->second], name, kind));
      }
      drawing.assign_region(tag, name);
    }
  }
  const bool unnamed = drawing.region_of.empty();
  for (const auto& [dimension, tag] : shapes) {
    if (unnamed) drawing.assign_region(tag, kUnnamed);
    // It is an empty can if the cavity is in it, and else it is sealed off and removed, as a solid rod would be.
    if (!drawing.region_of.contains(tag) && is_walled_in(drawing, tag)) drawing.assign_region(tag, kBackground);
    if (!drawing.region_of.contains(tag)) {
      drawing.warnings.push_back(fmt::format("{}: {} {} is in no physical group, and is left out.", file, kind, tag));
    }
  }
}

/// The name of the part that a solid belongs to, unless a program made it up.
std::string solid_name(int dimension, int tag) {
  std::string label;  // Shapes/assembly/instance/part, then perhaps the kind of shape
  gmsh::model::getEntityName(dimension, tag, label);
  while (label.ends_with("/SOLID") || label.ends_with("/COMPOUND")) label.resize(label.rfind('/'));
  std::string name = label.substr(label.rfind('/') + 1);
  if (name == "Shapes" || name == "NONE" || name.starts_with("Open CASCADE") || name.starts_with("=>")) name.clear();
  return name;
}

void name_by_solids(Drawing& drawing, const MeshRequest& request) {
  const auto shapes = entities_of(drawing.dimension);
  if (!request.solids.empty() && request.solids.size() != shapes.size()) {
    throw InputError(fmt::format("{}: {} has {} solids. Give one name for each, in the file's order.",
                                 request.cite("geometry.solids"), request.file.string(), shapes.size()));
  }
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    const int tag = shapes[i].second;
    const std::string name = request.solids.empty() ? solid_name(drawing.dimension, tag) : request.solids[i];
    if (name.empty() && shapes.size() > 1) {
      throw InputError(fmt::format("{}: solid {} of {}, about {}, has no name. Name them all with geometry.solids.",
                                   request.file.string(), i + 1, shapes.size(),
                                   describe_point(drawing.scale * entity_bounds(drawing.dimension, tag).center(), 3)));
    }
    drawing.assign_region(tag, name.empty() ? kUnnamed : name);
  }
  if (request.solids.empty() && drawing.region_names.size() < shapes.size()) {
    drawing.warnings.push_back(
        fmt::format("{}: solids of the same name form one region. To tell the {} solids apart, "
                    "name them with geometry.solids.",
                    request.file.string(), shapes.size()));
  }
}

void import_script(Drawing& drawing, const GmshModel& model, const MeshRequest& request, const ScriptEdits& edits) {
  const Script script(request, edits);
  run_script(model, script);
  drawing.scale = request.scale / edits.magnification;
  drawing.scripted = true;
  drawing.size_fields = script.may_use({"Field"});
  drawing.fixed_counts = !edits.free_sizes && script.may_use({"Transfinite", "Layers", "Periodic", "Compound"});
  double number = 0;
  gmsh::option::getNumber("Mesh.MeshSizeMax", number);
  if (number < 1e22) gmsh::option::setNumber("Mesh.MeshSizeMax", number * edits.magnification);
  gmsh::option::getNumber("Mesh.ScalingFactor", number);
  if (number != 1 && std::abs(number / request.scale - 1) > 1e-9) {
    drawing.warnings.push_back(
        fmt::format("{}: Mesh.ScalingFactor = {:.6g} is ignored, as Gmsh applies it only when it saves a mesh. Remove "
                    "it, and give the length of the drawing's unit as geometry.scale.",
                    request.file.string(), number));
  }
}

void import_step(Drawing& drawing, const GmshModel& model, const MeshRequest& request) {
  const std::string text = read_geometry_file(request);
  const auto units = step_units(text);
  if (units.size() > 1) {
    drawing.warnings.push_back(
        fmt::format("{}: its parts are in {} units, and geometry.scale is taken as the length of that of {:.6g} mm. "
                    "Export all in one unit to be sure.",
                    request.file.string(), units.size(), units.front()));
  }
  drawing.scale = request.scale / units.front();  // OpenCASCADE converts to millimetres
  // A file in metres is as uncertain as a thin layer is thick, however large its numbers become.
  const double wavelength = request.wavelength / drawing.scale;
  std::optional<MemoryFile> copy;
  if (magnification_for(wavelength) != 1 || magnification_for(wavelength / units.front()) > 1) {
    const double factor = std::pow(10.0, -std::round(std::log10(wavelength)));
    const std::string magnified = magnified_step(text, factor, 1e-5);
    if (magnified.empty() && factor > 1)
      refuse_geometry(request, "it declares no unit of length. Export it again, in a unit near the wavelength.");
    if (!magnified.empty()) {
      copy.emplace(magnified);
      drawing.scale /= factor;
    }
  }
  model.run([&] {
    gmsh::vectorpair shapes;
    occ::importShapes(copy ? copy->path() : request.file.string(), shapes, true, "step");
    occ::synchronize();
  });
}

void read_drawing(Drawing& drawing, const GmshModel& model, const MeshRequest& request, const ScriptEdits& edits) {
  const std::string file = request.file.string();
  const bool step = file_format(request) == FileFormat::kStep;
  step ? import_step(drawing, model, request) : import_script(drawing, model, request, edits);
  drawing.dimension = entities_of(3).empty() ? 2 : 3;
  if (entities_of(drawing.dimension).empty()) {
    throw InputError(file + " has no surface or volume. Fill the outline, as with Plane Surface or Volume.");
  }
  model.run([&] { step ? name_by_solids(drawing, request) : name_by_groups(drawing, request); });
  const double across = entity_bounds().diagonal();
  if (across < 1e-4 && drawing.scale * across < 1e-3 * request.wavelength) {
    refuse_geometry(request, fmt::format("the drawing is only about {:.1g} wavelengths across. Give the length of its "
                                         "unit as geometry.scale.",
                                         drawing.scale * across / request.wavelength));
  }
}

/// The space to keep as a shape, or nothing if it holds the whole drawing.
gmsh::vectorpair cutting_shape(const Drawing& drawing) {
  const Box all = entity_bounds();
  const Vec3 margin = Vec3::Constant(all.diagonal() / 2);
  const Vec3 low = (drawing.cuts.kept.low / drawing.scale).cwiseMax(all.low - margin);
  const Vec3 high = (drawing.cuts.kept.high / drawing.scale).cwiseMin(all.high + margin);
  const Vec3 size = high - low;
  if (((all.low - low).minCoeff() > 0 && (high - all.high).minCoeff() > 0) || size.minCoeff() <= 0) return {};
  if (drawing.dimension == 3) return {{3, occ::addBox(low[0], low[1], low[2], size[0], size[1], size[2])}};
  std::vector<double> on_drawing;
  gmsh::model::getValue(2, drawing.region_of.begin()->first, {0, 0}, on_drawing);
  return {{2, occ::addRectangle(low[0], low[1], on_drawing[2], size[0], size[1])}};
}

/// Splits the shapes where they touch, overlap or leave the kept space. The smaller shape wins an overlap.
void fragment_shapes(Drawing& drawing, const std::string& subject) {
  std::vector<std::pair<double, int>> by_size;
  for (const auto& [tag, region] : drawing.region_of) {
    double size = 0;
    occ::getMass(drawing.dimension, tag, size);
    by_size.emplace_back(size, tag);
  }
  std::sort(by_size.begin(), by_size.end());
  gmsh::vectorpair shapes;
  for (const auto& [size, tag] : by_size) shapes.emplace_back(drawing.dimension, tag);
  for (const int tag : drawing.conductors) shapes.emplace_back(drawing.dimension - 1, tag);
  const auto cutter = cutting_shape(drawing);
  if (shapes.size() + cutter.size() < 2) return;

  gmsh::vectorpair pieces;
  std::vector<gmsh::vectorpair> pieces_of;
  occ::fragment(shapes, cutter, pieces, pieces_of);
  if (pieces_of.size() != shapes.size() + cutter.size())
    throw InputError(subject + ": the shapes cannot be intersected.");
  std::map<int, int> region_of;
  std::set<int> visible;
  drawing.conductors.clear();
  for (std::size_t i = by_size.size(); i < shapes.size(); ++i) {
    for (const auto& piece : pieces_of[i]) drawing.conductors.insert(piece.second);
  }
  for (std::size_t i = 0; i < by_size.size(); ++i) {
    const int region = drawing.region_of.at(shapes[i].second);
    for (const auto& piece : pieces_of[i]) {
      if (region_of.emplace(piece.second, region).second) visible.insert(region);
    }
  }
  for (int region = 0; region < std::ssize(drawing.region_names); ++region) {
    if (visible.contains(region)) continue;
    throw InputError(fmt::format("{}: other shapes cover all of \"{}\". Remove it, or the shapes that lie on it.",
                                 subject, drawing.region_names[region]));
  }
  if (!cutter.empty()) {
    const std::set<std::pair<int, int>> inside(pieces_of.back().begin(), pieces_of.back().end());
    std::erase_if(region_of, [&](const auto& piece) {
      if (inside.contains({drawing.dimension, piece.first})) return false;
      drawing.cut_off[{drawing.dimension, piece.first}] = drawing.region_names[piece.second];
      drawing.cuts.cut_regions.insert(drawing.region_names[piece.second]);
      return true;
    });
  }
  drawing.region_of = std::move(region_of);
  occ::synchronize();
}

/// Keeps the conducting faces that lie on the kept shapes. The others must have been cut off.
void drop_cut_conductors(Drawing& drawing, const MeshRequest& request) {
  if (drawing.conductors.empty()) return;
  const RegionsAt attached = adjacent_regions(drawing);
  const int dimension = drawing.dimension - 1;
  const double tolerance = kCoincident * drawing.scale * entity_bounds().diagonal();
  std::erase_if(drawing.conductors, [&](int tag) {
    if (attached.contains({dimension, tag})) return false;
    Vec3 center = entity_bounds(dimension, tag).center();
    if (drawing.solid) occ::getCenterOfMass(dimension, tag, center[0], center[1], center[2]);
    gmsh::vectorpair corners;
    gmsh::model::getBoundary({{dimension, tag}}, corners, false, false, true);
    const auto is_kept = [&](const Vec3& x) { return drawing.cuts.kept.distance(drawing.scale * x) <= tolerance; };
    if (is_kept(center) && std::ranges::all_of(corners, [&](const auto& corner) {
          return is_kept(entity_bounds(0, corner.second).center());
        }))
      refuse_loose_conductor(request, drawing.dimension, drawing.scale * center);
    if (drawing.solid) drawing.cut_off[{dimension, tag}] = "";
    return true;
  });
}

}  // namespace

void Drawing::assign_region(int tag, const std::string& name) {
  const auto index = std::ranges::find(region_names, name) - region_names.begin();
  if (index == std::ssize(region_names)) region_names.push_back(name);
  region_of[tag] = static_cast<int>(index);
}

Box entity_bounds(int dimension, int tag) {
  Box box;
  gmsh::model::getBoundingBox(dimension, tag, box.low[0], box.low[1], box.low[2], box.high[0], box.high[1],
                              box.high[2]);
  return box;
}

RegionsAt adjacent_regions(const Drawing& drawing) {
  RegionsAt regions;
  for (const auto& [tag, region] : drawing.region_of) {
    gmsh::vectorpair entities{{drawing.dimension, tag}};
    gmsh::vectorpair sheets;
    if (!drawing.conductors.empty()) gmsh::model::mesh::getEmbedded(drawing.dimension, tag, sheets);
    std::erase_if(sheets, [&](const auto& sheet) { return sheet.first != drawing.dimension - 1; });
    while (!entities.empty()) {
      for (const auto& entity : entities) regions[entity].insert(region);
      if (entities.front().first == 0) break;
      gmsh::vectorpair boundary;
      gmsh::model::getBoundary(entities, boundary, false, false);
      entities = std::move(boundary);
      std::ranges::copy(std::exchange(sheets, {}), std::back_inserter(entities));
    }
  }
  // A corner of a unit cell is two steps from the farthest of its twins.
  for (int step = 0; step < 2; ++step) {
    for (const auto& [low, high] : drawing.twins) {
      regions[low].merge(regions[high]);
      regions[high] = regions[low];
    }
  }
  return regions;
}

Drawing load_drawing(const GmshModel& model, const MeshRequest& request, const ScriptEdits& edits) {
  Drawing drawing;
  const bool shells = request.shape == Shape::kShells;
  if (shells) {
    model.run([&] { draw_shells(drawing, request); });
  } else if (file_format(request) == FileFormat::kLayout) {
    import_layout(drawing, model, request);
  } else {
    read_drawing(drawing, model, request, edits);
  }
  auto names = drawing.region_names;
  const auto is_drawn = [&](const Layer& shell) { return shell.region == names.back(); };
  if (shells && std::none_of(request.strata.begin(), request.strata.end(), is_drawn)) names.pop_back();
  std::vector<std::string> groups;
  for (const auto& group : physical_groups(drawing.dimension - 1)) groups.push_back(group.first);
  check_names(request, names, groups);
  model.run([&] {
    const bool walls = !request.electric_walls.empty() || !request.magnetic_walls.empty();
    drawing.cuts = find_cuts(request, drawing.dimension, walls ? sampled_boundary_groups(drawing) : BoundaryGroups(),
                             drawing.scale * entity_bounds().diagonal());
    gmsh::vectorpair solids;
    occ::getEntities(solids, drawing.dimension);
    drawing.solid = solids.size() == entities_of(drawing.dimension).size();
    gmsh::model::removePhysicalGroups();
    if (request.unit_cell.periods > 0) return cut_unit_cell(drawing, request);
    if (drawing.solid) fragment_shapes(drawing, geometry_subject(request));
    drop_cut_conductors(drawing, request);
    auto unused = entities_of(drawing.dimension);
    std::erase_if(unused, [&](const auto& shape) { return drawing.region_of.contains(shape.second); });
    gmsh::model::removeEntities(unused, true);
  });
  return drawing;
}

}  // namespace cflase::meshing
