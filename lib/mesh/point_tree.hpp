#pragma once

#include <functional>

#include "mesh/simplex.hpp"

namespace cflase::meshing {

/// A point that asks for cells of a size near it.
struct SizedPoint {
  Vec3 at;
  double size = 0;
};

/// A k-d tree of points.
class PointTree {
 public:
  PointTree() = default;
  explicit PointTree(std::vector<SizedPoint> points);

  /// The least of `size` and of the points' sizes, each grown with its distance from x.
  [[nodiscard]] double graded_size(const Vec3& x, double size) const;
  /// Calls visit with the original position in the list of each point in the box.
  void for_each_in(const Box& box, const std::function<void(int)>& visit) const;

 private:
  /// The entries from `first` to `last` form a subtree, whose root is the middle one.
  struct Entry {
    SizedPoint point;
    int index = 0;
    Box box;
    double least_size = 0;
  };
  void build(int first, int last);
  void lower_size(int first, int last, const Vec3& x, double& size) const;
  void search(int first, int last, const Box& box, const std::function<void(int)>& visit) const;

  std::vector<Entry> entries_;
};

}  // namespace cflase::meshing
