/// \file
/// Finds the points in a box.
#pragma once

#include <polyspline/mesh/box_tree.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

class PointTree {
public:
  struct Entry {
    Point<3> point;
    Index id;
  };

  explicit PointTree(std::vector<Entry> entries)
      : entries_(std::move(entries)), tree_(count(entries_), [&](Index i) {
          return Box<3>{entries_[i].point, entries_[i].point};
        }) {}

  /// Fills `found` with the ids of the points that are within `margin` of the box along each axis.
  void find(Box<3> box, double margin, std::vector<Index>& found) const {
    box = widened(box, margin);
    found.clear();
    tree_.for_each_in(box, [&](Index i, float /*depth*/) {
      const Point<3>& point = entries_[i].point;
      if ((point - box.min).minCoeff() >= 0 && (box.max - point).minCoeff() >= 0) {
        found.push_back(entries_[i].id);
      }
    });
  }

private:
  std::vector<Entry> entries_;
  BoxTree<3> tree_;
};

/// The tree of those points whose `reach` is finite.
inline PointTree tree_of_reached(std::span<const Point<3>> points, std::span<const double> reach) {
  std::vector<PointTree::Entry> entries;
  for (Index point = 0; point < count(points); ++point) {
    if (std::isfinite(reach[point])) {
      entries.push_back({points[point], point});
    }
  }
  return PointTree(std::move(entries));
}

} // namespace polyspline::detail
