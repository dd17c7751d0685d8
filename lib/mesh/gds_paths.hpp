#pragma once

#include "mesh/gds.hpp"

namespace cflase::meshing {

/// A polygon that winds around all of a path, and may cross itself. Bends are mitred, but no further than half the
/// width beyond the corner. A path of no width gives nothing.
Polygon path_outline(const GdsShape& path);

}  // namespace cflase::meshing
