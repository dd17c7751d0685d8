#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace cflase {

/// Real values at the points of a grid.
struct XdmfField {
  std::string name;
  std::string path;    ///< of the dataset
  int components = 1;  ///< 1 or 3
  int bytes = 8;       ///< of one number
};

/// Simplices in an HDF5 file, as the datasets points, cells and regions of one group.
struct XdmfGrid {
  std::string file;  ///< relative to the XDMF file
  std::string group;
  int dimension = 0;
  std::int64_t points = 0;
  std::int64_t cells = 0;
  std::vector<XdmfField> fields;
};

std::string xdmf_text(const XdmfGrid& grid);

}  // namespace cflase
