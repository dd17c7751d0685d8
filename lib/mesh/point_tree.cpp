#include "mesh/point_tree.hpp"

namespace cflase::meshing {

PointTree::PointTree(std::vector<SizedPoint> points) {
  for (SizedPoint& point : points) entries_.push_back({std::move(point), static_cast<int>(entries_.size()), {}, 0});
  build(0, static_cast<int>(entries_.size()));
}

void PointTree::build(int first, int last) {
  if (first == last) return;
  Box box;
  double least_size = HUGE_VAL;
  for (int i = first; i < last; ++i) {
    box.add(entries_[i].point.at);
    least_size = std::min(least_size, entries_[i].point.size);
  }
  Index axis = 0;
  (box.high - box.low).maxCoeff(&axis);
  const int middle = (first + last) / 2;
  std::nth_element(entries_.begin() + first, entries_.begin() + middle, entries_.begin() + last,
                   [axis](const Entry& a, const Entry& b) { return a.point.at[axis] < b.point.at[axis]; });
  entries_[middle].box = box;
  entries_[middle].least_size = least_size;
  build(first, middle);
  build(middle + 1, last);
}

double PointTree::graded_size(const Vec3& x, double size) const {
  lower_size(0, static_cast<int>(entries_.size()), x, size);
  return size;
}

void PointTree::lower_size(int first, int last, const Vec3& x, double& size) const {
  constexpr double kGrowth = 0.5;  // of the size, for each unit of distance
  if (first == last) return;
  const int middle = (first + last) / 2;
  const Entry& entry = entries_[middle];
  if (entry.least_size + kGrowth * entry.box.distance(x) >= size) return;
  size = std::min(size, entry.point.size + kGrowth * (entry.point.at - x).norm());
  lower_size(first, middle, x, size);
  lower_size(middle + 1, last, x, size);
}

void PointTree::for_each_in(const Box& box, const std::function<void(int)>& visit) const {
  search(0, static_cast<int>(entries_.size()), box, visit);
}

void PointTree::search(int first, int last, const Box& box, const std::function<void(int)>& visit) const {
  if (first == last) return;
  const int middle = (first + last) / 2;
  const Entry& entry = entries_[middle];
  if ((entry.box.low - box.high).maxCoeff() > 0 || (box.low - entry.box.high).maxCoeff() > 0) return;
  if (box.distance(entry.point.at) == 0) visit(entry.index);
  search(first, middle, box, visit);
  search(middle + 1, last, box, visit);
}

}  // namespace cflase::meshing
