#pragma once

#include "mesh/outline_fit.hpp"

namespace cflase::meshing {

/// Where the outlines of different patches run closer than `reach`, gives them the same corners, so that the curves
/// fitted to them leave no slivers. Returns the points at which outlines meet or part.
Joints join_outlines(std::vector<Patch>& patches, double reach);

}  // namespace cflase::meshing
