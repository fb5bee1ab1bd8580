/// \file
/// Finds the points in a box.
#pragma once

#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// A k-d tree without nodes: the middle of each range of the array splits it.
class PointTree {
public:
  struct Entry {
    Point<3> point;
    Index id;
    int axis = 0;
  };

  explicit PointTree(std::vector<Entry> entries) : entries_(std::move(entries)) {
    build(0, count(entries_));
  }

  /// Fills `found` with the ids of the points that are within `margin` of the box along each axis.
  void find(Box<3> box, double margin, std::vector<Index>& found) const {
    box.min.array() -= margin;
    box.max.array() += margin;
    found.clear();
    search(0, count(entries_), box, found);
  }

private:
  static constexpr Index leaf_size = 8;

  void build(Index begin, Index end) {
    if (end - begin <= leaf_size) {
      return;
    }
    Box<3> box;
    for (Index i = begin; i < end; ++i) {
      box.extend(entries_[i].point);
    }
    int axis = 0;
    (box.max - box.min).maxCoeff(&axis);
    const Index middle = begin + (end - begin) / 2;
    std::nth_element(
        entries_.begin() + begin, entries_.begin() + middle, entries_.begin() + end,
        [axis](const Entry& a, const Entry& b) { return a.point[axis] < b.point[axis]; });
    entries_[middle].axis = axis;
    build(begin, middle);
    build(middle + 1, end);
  }

  void search(Index begin, Index end, const Box<3>& box, std::vector<Index>& found) const {
    const auto test = [&](const Entry& entry) {
      if ((entry.point - box.min).cwiseMin(box.max - entry.point).minCoeff() >= 0) {
        found.push_back(entry.id);
      }
    };
    while (end - begin > leaf_size) {
      const Index middle = begin + (end - begin) / 2;
      const Entry& pivot = entries_[middle];
      if (pivot.point[pivot.axis] > box.max[pivot.axis]) {
        end = middle;
        continue;
      }
      if (pivot.point[pivot.axis] >= box.min[pivot.axis]) {
        test(pivot);
        search(begin, middle, box, found);
      }
      begin = middle + 1;
    }
    std::for_each(entries_.begin() + begin, entries_.begin() + end, test);
  }

  std::vector<Entry> entries_;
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
