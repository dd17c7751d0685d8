#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "mesh/polygons.hpp"

/// The GDSII stream format. Errors are InputError, with a message that is to follow the file's name.
namespace cflase::meshing {

enum class PathEnds { kFlush = 0, kRound = 1, kHalfWidth = 2, kCustom = 4 };

/// A boundary, a box or a path.
struct GdsShape {
  int layer = 0;
  int datatype = 0;
  std::vector<Xy> points;
  bool is_path = false;
  double width = 0;  ///< negative if no reference magnifies it
  PathEnds ends = PathEnds::kFlush;
  double start_extension = 0;
  double end_extension = 0;
};

/// Copies of a cell, each mirrored in the x axis if asked, then magnified, turned and moved.
struct GdsReference {
  std::string cell;
  Xy origin;
  bool is_mirrored = false;
  bool is_absolute = false;  ///< whether its angle or magnification is to ignore those of the cells around it
  double magnification = 1;
  double degrees = 0;
  int columns = 1;
  int rows = 1;
  Xy column_step;
  Xy row_step;
};

struct GdsCell {
  std::vector<GdsShape> shapes;
  std::vector<GdsReference> references;
};

struct GdsLibrary {
  double unit = 0;  ///< the database unit, in micrometres
  std::map<std::string, GdsCell> cells;
};

/// Texts, nodes and properties are passed over.
GdsLibrary parse_gds(std::string_view bytes);

}  // namespace cflase::meshing
