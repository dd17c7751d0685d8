#pragma once

#include <array>
#include <vector>

namespace cflase {

/// The points (i, j, k) with i + j + k <= order, with i running fastest, and zeros beyond the dimension. Divided by the
/// order they are reference coordinates: vertex 0 of a cell is the origin, and vertex a is the end of axis a.
inline std::vector<std::array<int, 3>> simplex_lattice(int dimension, int order) {
  std::vector<std::array<int, 3>> points;
  for (int k = 0; k <= (dimension > 2 ? order : 0); ++k) {
    for (int j = 0; j <= (dimension > 1 ? order - k : 0); ++j) {
      for (int i = 0; i <= (dimension > 0 ? order - j - k : 0); ++i) points.push_back({i, j, k});
    }
  }
  return points;
}

}  // namespace cflase
