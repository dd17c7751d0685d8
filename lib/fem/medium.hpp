#pragma once

#include <functional>
#include <vector>

#include "support/types.hpp"

namespace cflase {

/// What fills a region. The functions may throw InputError.
struct Material {
  std::function<Complex(const Point&)> index;
  std::function<double(const Point&)> pump;        ///< empty where it is zero
  std::function<double(const Point&)> pump_fixed;  ///< likewise

  bool uniform = false;  ///< whether all three are known to be constant

  [[nodiscard]] bool pumped() const { return pump || pump_fixed; }
};

struct Medium {
  std::vector<Material> materials;  ///< in the order of Mesh::region_names
  double background = 1;            ///< the index outside
};

}  // namespace cflase
