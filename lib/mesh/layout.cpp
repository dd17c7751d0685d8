#include "mesh/layout.hpp"

#include <fmt/format.h>

#include "mesh/files.hpp"
#include "mesh/gds_cells.hpp"
#include "mesh/outline_joints.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

constexpr const char* kCellKey = "geometry.cell";
constexpr const char* kFitToleranceKey = "geometry.fit_tolerance";

/// Starts the work's complaint with the file's name.
template <class Work>
auto naming_layout(const MeshRequest& request, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    refuse_geometry(request, error.what());
  }
}

template <class Items, class Show>
std::string first_few(const Items& items, const Show& show) {
  constexpr int kMostShown = 12;
  std::string text;
  int count = 0;
  for (const auto& item : items) {
    if (count == kMostShown) return fmt::format("{} and {} more", text, std::ssize(items) - count);
    text += (count++ > 0 ? ", " : "") + show(item);
  }
  return text.empty() ? "none" : text;
}

std::string chosen_cell(const GdsLibrary& library, const MeshRequest& request) {
  const std::string& name = request.layout.cell;
  if (library.cells.empty()) refuse_geometry(request, "the file has no cells. Export the layout again.");
  if (!name.empty() && library.cells.contains(name)) return name;
  const std::vector<std::string> tops = top_cells(library);
  if (!name.empty()) {
    throw InputError(fmt::format("{}: {} has no such cell. Letter case counts, and its top cells are {}.",
                                 request.cite(kCellKey), request.file.string(), first_few(tops, quoted_cell)));
  }
  if (tops.empty()) refuse_geometry(request, "its cells hold each other in a circle. Remove one of those references.");
  if (tops.size() > 1) {
    refuse_geometry(request, fmt::format("it has {} top cells: {}. Choose one with {}.", tops.size(),
                                         first_few(tops, quoted_cell), kCellKey));
  }
  return tops.front();
}

/// In database units, each of which has the length `unit` in the case.
double fit_tolerance(const GdsLibrary& library, const MeshRequest& request) {
  constexpr double kUsualTolerance = 0.002;  // micrometres
  const double unit = library.unit * request.scale;
  const std::optional<double> given = request.layout.tolerance;
  if (given && *given > request.wavelength / 20) {
    throw InputError(fmt::format("{}: that is {:.2g} wavelengths, and would change the cavity. Keep it below 0.05.",
                                 request.cite(kFitToleranceKey), *given / request.wavelength));
  }
  // In single precision, so that 2 nm is two units of 1 nm exactly.
  return static_cast<float>(
      given ? *given / unit
            : std::min(std::max(kUsualTolerance / library.unit, 2.0), request.wavelength / (100 * unit)));
}

std::vector<Patch> patches_of_region(const GdsLibrary& library, const std::string& cell, const LayoutRegion& region,
                                     const MeshRequest& request, double most_corners) {
  const auto matches = [](const auto& wanted, const std::pair<int, int>& layer) {
    return wanted.first == layer.first && wanted.second.value_or(layer.second) == layer.second;
  };
  const std::string citation = request.cite("region." + region.name + ".layer");
  const auto present = naming_layout(request, [&] { return layers_in(library, cell); });
  for (const auto& wanted : region.layers) {
    if (std::ranges::any_of(present, [&](const auto& layer) { return matches(wanted, layer); })) continue;
    throw InputError(fmt::format(
        "{}: the cell {} of {} has nothing on the layer {}{}. Choose from {}.", citation, quoted_cell(cell),
        request.file.string(), wanted.first, wanted.second ? fmt::format("/{}", *wanted.second) : "",
        first_few(present, [](const auto& layer) { return fmt::format("{}/{}", layer.first, layer.second); })));
  }
  const auto is_chosen = [&](const GdsShape& shape) {
    return std::ranges::any_of(region.layers, [&](const auto& wanted) {
      return matches(wanted, {shape.layer, shape.datatype});
    });
  };
  std::vector<Patch> patches =
      naming_layout(request, [&] { return polygon_union(flattened(library, cell, is_chosen, most_corners)); });
  if (patches.empty()) throw InputError(citation + ": the shapes there have no area. Give the paths a width.");
  return patches;
}

}  // namespace

LayoutShapes read_layout(std::string_view bytes, const MeshRequest& request, double most_corners) {
  const GdsLibrary library = naming_layout(request, [&] { return parse_gds(bytes); });
  const std::string cell = chosen_cell(library, request);
  const double tolerance = fit_tolerance(library, request);
  LayoutShapes layout{library.unit, {}};
  std::vector<Patch> drawn;
  for (std::size_t region = 0; region < request.layout.regions.size(); ++region) {
    for (Patch& patch : patches_of_region(library, cell, request.layout.regions[region], request, most_corners)) {
      drawn.push_back(std::move(patch));
      layout.shapes.push_back({region, {}});
    }
  }
  std::vector<Patch> joined = drawn;
  const Joints joints = join_outlines(joined, tolerance);
  for (std::size_t i = 0; i < joined.size(); ++i) {
    for (std::size_t k = 0; k < joined[i].size(); ++k) {
      if (const double kept = signed_area(joined[i][k]) / signed_area(drawn[i][k]); !(kept > 0.8 && kept < 1.25)) {
        const Xy at = library.unit * drawn[i][k].front();
        throw InputError(
            fmt::format("{}: a shape of \"{}\" at ({:.6g}, {:.6g}) um is so thin that joining it to its "
                        "neighbours would change it. Lower this tolerance, or set it to 0.",
                        request.cite(kFitToleranceKey), request.layout.regions[layout.shapes[i].region].name, at.real(),
                        at.imag()));
      }
      layout.shapes[i].area += (k == 0 ? 1 : -1) * std::abs(signed_area(joined[i][k]));
      layout.shapes[i].area_tolerance += (tolerance + 0.01) * perimeter(joined[i][k]);
      layout.shapes[i].outlines.push_back(fit_outline(std::move(joined[i][k]), joints, tolerance));
    }
  }
  return layout;
}

}  // namespace cflase::meshing
