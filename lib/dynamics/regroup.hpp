#pragma once

#include "dynamics/model.hpp"
#include "support/archive.hpp"

namespace cflase {

/// A model whose grid is whole within each group of ranks.
struct GroupModel {
  Model model;
  Layout cells;
};

/// Deals the grid evenly over the ranks of each group, so that groups can run on their own. `cells` are those of this
/// rank's points, and `group` is this rank's part of a split of the model's ranks. Collective over all groups.
GroupModel regroup(const Model& model, const Layout& cells, MPI_Comm group);

}  // namespace cflase
