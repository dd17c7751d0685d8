#pragma once

#include <optional>

#include "support/types.hpp"

namespace cflase {

/// A thin film between two claddings.
struct Slab {
  double thickness = 0;
  double above = 1;
  double below = 1;
  bool field_in_plane = false;  ///< E in the slab's plane, or else across it
};

/// The effective index of the slab's fundamental mode, for a core of the given index. A core no denser than its
/// claddings guides nothing and keeps its index, as an etched hole does. Empty if a denser core is below cut-off.
std::optional<Complex> effective_index(const Slab& slab, Complex core, double omega);

}  // namespace cflase
