#pragma once

#include <string>

#include "mesh/request.hpp"

namespace cflase::meshing {

/// A .geo file in the form that Gmsh reads whole. Gmsh drops the last statement of a script that does not end in a
/// newline, lets a comment run on past a carriage return, and stumbles over a byte-order mark, so such a script is
/// mended in memory.
class Script {
 public:
  explicit Script(const MeshRequest& request);
  Script(const Script&) = delete;
  Script& operator=(const Script&) = delete;
  ~Script();

  [[nodiscard]] const std::string& path() const { return path_; }
  /// A message of Gmsh, naming the user's file rather than the mended copy.
  [[nodiscard]] std::string with_own_name(std::string message) const;

 private:
  std::string file_;
  std::string path_;
  int descriptor_ = -1;
};

}  // namespace cflase::meshing
