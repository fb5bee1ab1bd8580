/// \file
/// A packed R-tree. Boost.Geometry has one, but its headers alone would take a fifth of the time
/// that a first program may spend compiling.
#pragma once

#include <polyspline/mesh/measure.hpp>

#include <algorithm>
#include <bit>
#include <numeric>
#include <span>
#include <vector>

namespace polyspline::detail {

/// Node i of a level holds the nodes from `fanout * i` of the level below; the lowest has the
/// items.
template <int Dim> class BoxTree {
public:
  explicit BoxTree(const std::vector<Box<Dim>>& boxes) : items_(boxes.size()) {
    std::iota(items_.begin(), items_.end(), 0);
    split(boxes, items_);
    auto& lowest = levels_.emplace_back(boxes.size());
    std::transform(items_.begin(), items_.end(), lowest.begin(),
                   [&](Index item) { return boxes[item]; });
    while (levels_.back().size() > 1) {
      std::vector<Box<Dim>> parents((levels_.back().size() + fanout - 1) / fanout);
      for (Index i = 0; i < count(levels_.back()); ++i) {
        parents[i / fanout].extend(levels_.back()[i].min);
        parents[i / fanout].extend(levels_.back()[i].max);
      }
      levels_.push_back(std::move(parents));
    }
  }

  /// Calls `visit(item)` on the boxes that hold a point until one call returns true.
  template <class Visit> bool find(const Point<Dim>& point, const Visit& visit) const {
    return find(point, visit, count(levels_) - 1, 0);
  }

private:
  static constexpr Index fanout = 4;

  /// Divides along the longest side at a power of two, so that each node's items are neighbours.
  static void split(const std::vector<Box<Dim>>& boxes, std::span<Index> items) {
    if (items.size() <= fanout) {
      return;
    }
    Box<Dim> centres;
    for (const Index item : items) {
      centres.extend(boxes[item].min + boxes[item].max);
    }
    int axis = 0;
    (centres.max - centres.min).maxCoeff(&axis);
    const std::size_t half = std::bit_floor(items.size() - 1);
    std::nth_element(items.begin(), items.begin() + half, items.end(), [&](Index a, Index b) {
      return boxes[a].min[axis] + boxes[a].max[axis] < boxes[b].min[axis] + boxes[b].max[axis];
    });
    split(boxes, items.first(half));
    split(boxes, items.subspan(half));
  }

  template <class Visit>
  bool find(const Point<Dim>& point, const Visit& visit, int level, Index first) const {
    const std::vector<Box<Dim>>& boxes = levels_[level];
    for (Index i = first; i < std::min(first + fanout, count(boxes)); ++i) {
      const double depth = (point - boxes[i].min).cwiseMin(boxes[i].max - point).minCoeff();
      if (depth >= 0 &&
          (level == 0 ? visit(items_[i]) : find(point, visit, level - 1, fanout * i))) {
        return true;
      }
    }
    return false;
  }

  std::vector<Index> items_;
  std::vector<std::vector<Box<Dim>>> levels_;
};

} // namespace polyspline::detail
