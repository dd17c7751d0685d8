#pragma once

#include <functional>
#include <set>

#include "mesh/gds.hpp"

/// The hierarchy of a GDSII file. Errors are InputError, with a message that is to follow the file's name.
namespace cflase::meshing {

/// The cells that no other holds.
std::vector<std::string> top_cells(const GdsLibrary& library);

/// The layers and datatypes of the shapes in a cell, and in those that it holds.
std::set<std::pair<int, int>> layers_in(const GdsLibrary& library, const std::string& cell);

/// The polygons of the chosen shapes in a cell, with every reference written out. Paths give their outlines. More than
/// `most_corners` in all are refused.
std::vector<Polygon> flattened(const GdsLibrary& library, const std::string& cell,
                               const std::function<bool(const GdsShape&)>& is_chosen, double most_corners);

/// A cell's name in quotes, short and printable enough for a message.
std::string quoted_cell(const std::string& name);

}  // namespace cflase::meshing
