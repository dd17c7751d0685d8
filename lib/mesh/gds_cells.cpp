#include "mesh/gds_cells.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "mesh/gds_paths.hpp"
#include "support/error.hpp"

namespace cflase::meshing {
namespace {

constexpr int kDeepestHierarchy = 200;
/// KLayout keeps the parameters of its cells in this one, which refers to them all.
constexpr std::string_view kContextCell = "$$$CONTEXT_INFO$$$";

/// z goes to origin + factor z, or to origin + factor conj(z).
struct Placement {
  Xy origin;
  Xy factor = 1;
  bool is_mirrored = false;

  [[nodiscard]] Xy turned(Xy z) const { return factor * (is_mirrored ? std::conj(z) : z); }
  [[nodiscard]] Xy operator()(Xy z) const { return origin + turned(z); }
};

/// Exact at right angles, so that cells which abut still do so when they are turned.
Xy turn_by_degrees(double degrees) {
  const Xy turn = std::polar(1.0, std::fmod(degrees, 360) * std::numbers::pi / 180);
  return std::fmod(degrees, 90) == 0 ? Xy(std::round(turn.real()), std::round(turn.imag())) : turn;
}

/// The parts of a hierarchy that lead to chosen shapes. Its size is known before any array is written out.
class ChosenCells {
 public:
  struct Cell {
    std::vector<const GdsShape*> shapes;
    std::vector<std::pair<const GdsReference*, const Cell*>> references;
    double corners = 0;
    int depth = 0;
    bool is_complete = false;
  };

  ChosenCells(const GdsLibrary& library, std::function<bool(const GdsShape&)> is_chosen)
      : library_(library), is_chosen_(std::move(is_chosen)) {}

  const Cell& visit(const std::string& name, int level = 0) {
    const auto [place, is_new] = cells_.try_emplace(name);
    Cell& cell = place->second;
    if (!is_new && !cell.is_complete)
      throw InputError(fmt::format("the cell {} holds itself. Remove that reference.", quoted_cell(name)));
    if (level + cell.depth > kDeepestHierarchy)
      throw InputError(fmt::format("its cells are nested over {} deep. Flatten the layout.", kDeepestHierarchy));
    if (!is_new) return cell;
    const GdsCell& stored = library_.cells.at(name);
    for (const GdsShape& shape : stored.shapes) {
      if (!is_chosen_(shape)) continue;
      cell.shapes.push_back(&shape);
      cell.corners += static_cast<double>(shape.points.size());
    }
    for (const GdsReference& reference : stored.references) {
      if (!library_.cells.contains(reference.cell)) {
        throw InputError(
            fmt::format("the cell {} refers to {}, which the file lacks. Export the layout with all its cells.",
                        quoted_cell(name), quoted_cell(reference.cell)));
      }
      const Cell& inner = visit(reference.cell, level + 1);
      cell.depth = std::max(cell.depth, inner.depth + 1);
      if (inner.corners == 0) continue;
      if (reference.is_absolute) {
        throw InputError(
            fmt::format("the cell {} is placed with an absolute angle or magnification, which layout "
                        "editors do not agree on. Flatten the layout.",
                        quoted_cell(reference.cell)));
      }
      cell.references.emplace_back(&reference, &inner);
      cell.corners += inner.corners * reference.columns * reference.rows;
    }
    cell.is_complete = true;
    return cell;
  }

 private:
  const GdsLibrary& library_;
  std::function<bool(const GdsShape&)> is_chosen_;
  std::map<std::string, Cell> cells_;
};

void place_cell(const ChosenCells::Cell& cell, const Placement& placement, const std::function<void(Polygon)>& add) {
  for (const GdsShape* shape : cell.shapes) {
    GdsShape placed = *shape;
    for (Xy& point : placed.points) point = placement(point);
    const double magnification = std::abs(placement.factor);
    placed.width = shape->width < 0 ? -shape->width : magnification * shape->width;
    placed.start_extension *= magnification;
    placed.end_extension *= magnification;
    add(placed.is_path ? path_outline(placed) : std::move(placed.points));
  }
  for (const auto& [reference, inner] : cell.references) {
    const Xy factor = placement.turned(reference->magnification * turn_by_degrees(reference->degrees));
    if (!(std::abs(factor) < 1e12))
      throw InputError(fmt::format("the cell {} is magnified beyond any chip. Check its references in a layout editor.",
                                   quoted_cell(reference->cell)));
    for (int row = 0; row < reference->rows; ++row) {
      for (int column = 0; column < reference->columns; ++column) {
        const Xy origin = reference->origin + 1.0 * column * reference->column_step + 1.0 * row * reference->row_step;
        place_cell(*inner, {placement(origin), factor, placement.is_mirrored != reference->is_mirrored}, add);
      }
    }
  }
}

}  // namespace

std::string quoted_cell(const std::string& name) {
  constexpr std::size_t kLongest = 80;
  std::string shown = name.substr(0, kLongest);
  std::ranges::replace_if(
      shown, [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
  return '"' + shown + (name.size() > kLongest ? "...\"" : "\"");
}

std::vector<std::string> top_cells(const GdsLibrary& library) {
  std::set<std::string_view> held{kContextCell};
  for (const auto& [name, cell] : library.cells) {
    if (name == kContextCell) continue;
    for (const GdsReference& reference : cell.references)
      if (reference.cell != name) held.insert(reference.cell);
  }
  std::vector<std::string> tops;
  for (const auto& entry : library.cells)
    if (!held.contains(entry.first)) tops.push_back(entry.first);
  return tops;
}

std::set<std::pair<int, int>> layers_in(const GdsLibrary& library, const std::string& cell) {
  std::set<std::pair<int, int>> layers;
  ChosenCells(library, [&](const GdsShape& shape) {
    layers.emplace(shape.layer, shape.datatype);
    return false;
  }).visit(cell);
  return layers;
}

std::vector<Polygon> flattened(const GdsLibrary& library, const std::string& cell,
                               const std::function<bool(const GdsShape&)>& is_chosen, double most_corners) {
  const auto check = [&](double corners) {
    if (corners <= most_corners) return;
    throw InputError(
        fmt::format("a region has over {:.0f} corners in the cell {}. Choose a smaller cell with "
                    "geometry.cell, or one period of an array with geometry.period.",
                    most_corners, quoted_cell(cell)));
  };
  ChosenCells chosen(library, is_chosen);
  const ChosenCells::Cell& top = chosen.visit(cell);
  check(top.corners);
  std::vector<Polygon> polygons;
  double corners = 0;
  place_cell(top, {}, [&](Polygon polygon) {
    check(corners += static_cast<double>(polygon.size()));
    if (!polygon.empty()) polygons.push_back(std::move(polygon));
  });
  return polygons;
}

}  // namespace cflase::meshing
